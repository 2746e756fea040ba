"""Tables with a row per geo: regions, covariates and the map from fine geos to coarse ones."""

from collections.abc import Sequence
from os import PathLike
from typing import TypeVar

import numpy as np
import pandas as pd

from supergeo_core.arrays import Floats
from supergeo_core.errors import DataError
from supergeo_core.formatting import quoted
from supergeo_core.panel import clean_name, unify
from supergeo_core.reading.formats.cells import Table, is_blank
from supergeo_core.reading.formats.detect import open_table
from supergeo_core.reading.formats.paths import Source
from supergeo_core.reading.tidying.amounts import read_numbers
from supergeo_core.reading.tidying.columns import Roles, name_key, named
from supergeo_core.reading.tidying.filler import drop_filler, is_total, leave_out, refuse_short_rows

Value = TypeVar("Value")
# What a setting may hold in place of a table's values.
TABLES = (str, PathLike, pd.DataFrame)
_FINE = ("zip", "zip code", "postal code", "postcode", "plz", "fips", "county", "store", "from")


def read_regions(source: Source, *, encoding: str | None = None) -> dict[str, str]:
    """Each geo's region, from columns `geo` and `region`, or from any two in that order."""
    return _read_labels(source, "region", encoding)


def read_zones(source: Source, *, encoding: str | None = None) -> dict[str, str]:
    """Each geo's zone, from columns `geo` and `zone`, or from any two in that order."""
    return _read_labels(source, "zone", encoding)


def _read_labels(source: Source, name: str, encoding: str | None) -> dict[str, str]:
    table = open_table(source, Roles({"geo": (), name: (name,)}), encoding)
    label = named(table.header, [name])
    others = [index for index in named_columns(table) if index not in label]
    if len(label) == 1 and others:
        return _labels(table, geo_column(table, others), label[0])
    return _labels(table, *_two_columns(table, f"geo and {name}"))


def read_geo_map(source: Source, *, encoding: str | None = None) -> dict[str, str]:
    """Each fine geo's coarse geo, from two columns in that order, such as `zip` and `dma`."""
    table = open_table(source, Roles({"geo": (), "fine": _FINE}), encoding)
    fine, coarse = _two_columns(table, "the fine geo, then the coarse geo")
    if len(table.text(coarse).texts) > len(table.text(fine).texts):
        fine, coarse = coarse, fine
    return _labels(table, fine, coarse)


def read_covariates(
    source: Source, *, encoding: str | None = None, decimal: str = "auto"
) -> dict[str, dict[str, float]]:
    """Each covariate's value per geo, from a geo column and a column of numbers per covariate."""
    table = open_table(source, Roles({"geo": ()}), encoding)
    geo = geo_column(table, named_columns(table))
    columns = [index for index in named_columns(table) if index != geo]
    names = [clean_name(table.header[index]) for index in columns]
    if not names or len(set(names)) < len(names):
        raise DataError(
            f"{table.name} needs a geo column and a differently named column per covariate. "
            f"It has {quoted(table.header, 12)}."
        )
    numbers, table = filled_numbers(geo_rows(table, geo, columns), columns, decimal)
    return {
        name: one_per_geo(table, geo, values.tolist(), f"values of {name!r}")
        for name, values in zip(names, numbers, strict=True)
    }


def filled_numbers(
    table: Table, columns: Sequence[int], decimal: str = "auto"
) -> tuple[list[Floats], Table]:
    """Each column's numbers. Raises `DataError` for an empty cell."""
    numbers, table = read_numbers(table, columns, decimal)
    for index, values in zip(columns, numbers, strict=True):
        if np.isnan(values).any():
            place = table.place(int(np.isnan(values).argmax()), index)
            raise DataError(f"{place} is empty. Every geo needs a value.")
    return numbers, table


def geo_rows(table: Table, geo: int, columns: Sequence[int]) -> Table:
    """The rows that are about a geo."""
    table = drop_filler(table, [geo, *columns[:1]])
    totals = table.text(geo).where(is_total) | (table.blank(geo) & table.text(0).where(is_total))
    table = leave_out(table, totals, "total_rows", "total row")
    refuse_short_rows(table, max(geo, *columns))
    if (blank := table.blank(geo)).any():
        raise DataError(f"{table.place(int(blank.argmax()), geo)} is empty. Name the geo.")
    return table


def one_per_geo(table: Table, geo: int, values: Sequence[Value], what: str) -> dict[str, Value]:
    """A geo may have many rows, as long as they agree."""
    cells = table.text(geo)
    spelling = unify(cells.texts)
    names = [spelling[text] for text in cells.texts]
    first: dict[str, int] = {}
    for row, code in enumerate(cells.codes.tolist()):
        other = first.setdefault(names[code], row)
        if values[other] != values[row]:
            raise DataError(
                f"{table.name}, {table.unit}s {table.line(other)} and {table.line(row)} give "
                f"{names[code]!r} different {what}: {values[other]!r} and {values[row]!r}. "
                "Keep one."
            )
    return {name: values[row] for name, row in first.items()}


def named_columns(table: Table) -> list[int]:
    """Without the row numbers that pandas and R write, and without empty columns."""
    keys = [name_key(name) for name in table.header]
    return [index for index, key in enumerate(keys) if key not in ("", "unnamed0")]


def geo_column(table: Table, among: Sequence[int]) -> int:
    found = Roles({"geo": ()}).candidates([table.header[index] for index in among], "geo")
    if len(found) == 1 or len(among) == 1:
        return among[found[0] if found else 0]
    if found and found[0] == 0:
        return among[0]
    raise DataError(
        f"{table.name} has the columns {quoted(table.header, 12)}. Name the one with geos 'geo'."
    )


def _two_columns(table: Table, wanted: str) -> tuple[int, int]:
    columns = named_columns(table)
    if len(columns) != 2:
        raise DataError(
            f"{table.name} has the columns {quoted(table.header, 12)}. It needs two: {wanted}."
        )
    if any(table.header[index].strip().isdigit() for index in columns) or (
        table.header[columns[1]] in table.text(columns[1]).texts
        and table.header[columns[0]] not in table.text(columns[0]).texts
    ):
        raise DataError(f"{table.name} starts with data. Add a header row: {wanted}.")
    return columns[0], columns[1]


def _labels(table: Table, geo: int, label: int) -> dict[str, str]:
    table = geo_rows(table, geo, [label])
    cells = table.text(label)
    if (blank := cells.where(is_blank)).any():
        raise DataError(f"{table.place(int(blank.argmax()), label)} is empty. Fill it in.")
    spelling = unify(cells.texts)
    labels = [spelling[cells.texts[code]] for code in cells.codes.tolist()]
    return one_per_geo(table, geo, labels, f"values of {table.header[label]!r}")
