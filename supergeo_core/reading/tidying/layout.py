"""Long and wide tables, each brought to one entry per date, geo and value."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.errors import DataError
from supergeo_core.formatting import quoted
from supergeo_core.panel import unify
from supergeo_core.reading.config import ReadConfig
from supergeo_core.reading.formats.cells import Coded, Table, is_blank
from supergeo_core.reading.tidying import labels
from supergeo_core.reading.tidying.amounts import read_numbers
from supergeo_core.reading.tidying.columns import Roles, name_key, usual_role
from supergeo_core.reading.tidying.dates import parse_stamp
from supergeo_core.reading.tidying.filler import (
    drop_filler,
    filter_rows,
    is_total,
    refuse_short_rows,
)
from supergeo_core.reading.tidying.geo_values import Origin
from supergeo_core.reading.tidying.totals import drop_totals


@dataclass(frozen=True)
class PanelRoles(Roles):
    kpis: Sequence[str] = ()

    @classmethod
    def of(cls, config: ReadConfig) -> "PanelRoles":
        stated = {
            "date": config.date_column,
            "geo": config.geo_column,
            "response": config.response_column,
            "spend": config.spend_column,
        }
        return cls(stated | {kpi: (kpi,) for kpi in config.kpi_columns}, config.kpi_columns)

    @property
    def measures(self) -> tuple[str, ...]:
        return ("response", "spend", *self.kpis)

    def numeric(self, header: Sequence[str]) -> Collection[int]:
        return {index for role in self.measures for index in self.candidates(header, role)}


@dataclass(frozen=True)
class Entries:
    """Entry `i` comes from row `i % len(table)`: a wide table's columns follow one another."""

    table: Table
    date: Coded
    geo: Coded
    values: dict[str, Floats]
    # Further columns that may tell rows of one geo and date apart.
    splits: dict[str, Coded]
    description: str
    date_place: Callable[[int], str]
    origin: Origin


def read_entries(table: Table, roles: PanelRoles, config: ReadConfig) -> Entries:
    header = table.header
    has_geo = bool(roles.candidates(header, "geo"))
    if config.layout != "long" and not roles.candidates(header, "date"):
        dated = [index for index, name in enumerate(header) if parse_stamp(name)]
        if 0 not in dated and 2 * len(dated) >= len(header) and not _starts_with_dates(table):
            return _dates_across(table, roles, config, dated)
    wide = not (has_geo or config.geo_column or roles.numeric(header)) and len(header) > 2
    if config.layout == "wide" or (config.layout == "auto" and wide):
        return _geos_across(table, roles, config)
    return _long(table, roles, config)


def _starts_with_dates(table: Table) -> bool:
    texts = [text for text in table.text(0).texts[:20] if not text.strip().isdigit()]
    return bool(texts) and 2 * sum(parse_stamp(text) is not None for text in texts) > len(texts)


def _date_column(table: Table, roles: PanelRoles) -> int:
    found = roles.find(table, "date")
    unnamed = is_blank(table.header[0]) or not parse_stamp(table.header[0])
    if found is None and not roles.stated["date"] and unnamed and _starts_with_dates(table):
        return 0
    return roles.require(table, "date")


def _long(table: Table, roles: PanelRoles, config: ReadConfig) -> Entries:
    date, geo = _date_column(table, roles), roles.require(table, "geo")
    stacked = _stacked(table)
    found = {} if stacked else {role: roles.find(table, role) for role in roles.measures}
    amounts = {role: index for role, index in found.items() if index is not None}
    columns = [stacked[1]] if stacked else list(amounts.values())
    if not columns:
        raise roles.lacking(table, "response")
    main = [date, geo, *(amounts[role] for role in ("response", "spend") if role in amounts)]
    if len(set(main)) < len(main):
        raise DataError(f"{table.name}: one column is given two roles. Check the column settings.")
    used = {date, geo, *columns, *(stacked or ())}
    others = [index for index in range(len(table.header)) if index not in used]
    table, filters = _data_rows(table, config, date, geo, others, columns)
    if table.blank(geo).all() and len(table):
        raise DataError(f"{table.name}, column {table.header[geo]!r} is empty. Fill in the geos.")
    for index in others:
        if index > max(used) and is_blank(table.header[index]) and not table.blank(index).all():
            message = (
                f"Column {index + 1} has no name and is not read, but {table.unit} "
                f"{table.line(int(table.blank(index).argmin()))} has a value there. "
                "Check that the row's cells have not shifted."
            )
            table = table.noting("unnamed_column", message, warn=True)
    numbers, table = read_numbers(table, columns, config.decimal)
    if stacked:
        names, values = _unstack(table, roles, stacked[0], numbers[0])
    else:
        names = {role: table.header[index].strip() for role, index in amounts.items()}
        values = dict(zip(amounts, numbers, strict=True))
    sources = {"date": table.header[date].strip(), "geo": table.header[geo].strip(), **names}
    splits = labels.find_splits(table, others)
    return Entries(
        table,
        table.text(date),
        table.text(geo),
        values,
        splits,
        ", ".join(f"{role} from {name!r}" for role, name in sources.items())
        + _unused(table, others),
        lambda code: table.place(table.text(date).first_row(code), date),
        Origin(
            columns=names,
            campaigns=labels.campaigns(splits),
            filters=filters,
            header=tuple(map(str, table.header)),
        ),
    )


def _data_rows(
    table: Table,
    config: ReadConfig,
    date: int | None,
    geo: int | None,
    others: list[int],
    amounts: list[int],
) -> tuple[Table, tuple[str, ...]]:
    keys = [key for key in (date, geo) if key is not None]
    table, filters = filter_rows(drop_filler(table, keys), config.where)
    table = drop_totals(
        table, date=date, geo=geo, labels=others, amount=amounts[0], decimal=config.decimal
    )
    refuse_short_rows(table, max(*keys, *amounts))
    labels.refuse_mixed_units(table, others)
    return table, filters


def _unused(table: Table, columns: list[int]) -> str:
    names = [table.header[index] for index in columns if not is_blank(table.header[index])]
    return f"; not read as values: {quoted(names, 8)}" if names else ""


def _stacked(table: Table) -> tuple[int, int] | None:
    """The columns `metric` and `value` of a table that has a row per measure."""
    metric = [index for index, name in enumerate(table.header) if labels.is_metric(name)]
    value = [i for i, name in enumerate(table.header) if name_key(name) in ("value", "amount")]
    if len(metric) == len(value) == 1 and labels.holds_text(table.text(metric[0])):
        return metric[0], value[0]
    return None


def _unstack(
    table: Table, roles: PanelRoles, metric: int, numbers: Floats
) -> tuple[dict[str, str], dict[str, Floats]]:
    cells = table.text(metric)
    spelling = unify(cells.texts)
    metrics = replace(table, header=list(dict.fromkeys(spelling.values())))
    found = {role: roles.find(metrics, role) for role in roles.measures}
    names = {role: metrics.header[index] for role, index in found.items() if index is not None}
    if len(table) and not names:
        raise roles.lacking(metrics, "response")
    row_metric = np.array([spelling[text] for text in cells.texts], dtype=object)
    rows = {role: (row_metric == name)[cells.codes] for role, name in names.items()}
    return names, {role: np.where(own, numbers, np.nan) for role, own in rows.items()}


def _geos_across(table: Table, roles: PanelRoles, config: ReadConfig) -> Entries:
    date = _date_column(table, roles)
    rest = [index for index in range(len(table.header)) if index != date]
    others = [index for index in rest if _is_label(table.header[index], index)]
    across = [index for index in rest if index not in others]
    texts = [index for index in across if labels.holds_only_words(table.text(index))]
    # A long table whose columns have unknown names repeats each date.
    repeats = 2 * len(table.text(date).texts) <= len(table) - table.blank(date).sum()
    is_long = (repeats and (texts or not others)) or len(across) - len(texts) < 2
    if config.layout == "auto" and is_long:
        raise roles.lacking(table, "geo")
    if texts:
        message = f"Did not take {quoted(table.header[i] for i in texts)} for geos: no numbers."
        table = table.noting("text_columns", message, warn=True)
        others, across = others + texts, [index for index in across if index not in texts]
    return _unpivot(table, config, across, others, date=date)


def _dates_across(table: Table, roles: PanelRoles, config: ReadConfig, dated: list[int]) -> Entries:
    geo = roles.find(table, "geo")
    if geo is None:
        geo = roles.require(table, "geo") if config.geo_column or dated[0] > 1 else 0
    others = [index for index in range(dated[0]) if index != geo]
    across = [index for index in range(dated[0], len(table.header)) if index != geo]
    return _unpivot(table, config, across, others, geo=geo)


def _is_label(name: str, index: int) -> bool:
    if index == 0 and name_key(name) in ("", "unnamed0", "index"):
        return True
    calendar = name_key(name) in ("weekday", "dayofweek", "month", "year", "notes", "note")
    return (
        calendar or usual_role(name) == "date" or labels.is_metric(name) or labels.is_campaign(name)
    )


def _unpivot(
    table: Table,
    config: ReadConfig,
    across: list[int],
    others: list[int],
    *,
    date: int | None = None,
    geo: int | None = None,
) -> Entries:
    """One of `date` and `geo` is a column. The other is in the header of the columns `across`."""
    key = date or geo or 0
    for index in across:
        if is_blank(table.header[index]) and not table.blank(index).all():
            raise DataError(f"{table.name}: column {index + 1} has values and no name. Name it.")
    if totals := [name for index in across if is_total(name := table.header[index])]:
        table = table.noting("total_rows", f"Left out the total column {quoted(totals)}.")
    across = [i for i in across if not (is_blank(table.header[i]) or is_total(table.header[i]))]
    if not across:
        raise DataError(f"{table.name} has no column of values. Check the layout setting.")
    table, filters = _data_rows(table, config, date, geo, others, across)
    numbers, table = read_numbers(table, across, config.decimal)

    def tiled(cells: Coded) -> Coded:
        return Coded(np.tile(cells.codes, len(across)), cells.texts)

    def date_place(code: int) -> str:
        if date is None:
            return f"{table.name}, header of column {across[code] + 1}"
        return table.place(table.text(key).first_row(code), key)

    down = tiled(table.text(key))
    heads = Coded(
        np.repeat(np.arange(len(across), dtype=np.int32), len(table)),
        [table.header[index] for index in across] if len(table) else [],
    )
    measure, splits = _wide_measure(table, others, config), labels.find_splits(table, others)
    return Entries(
        table,
        *((heads, down) if date is None else (down, heads)),
        {measure: np.concatenate(numbers)},
        {name: tiled(cells) for name, cells in splits.items()},
        f"a column per {'date' if date is None else 'geo'}, holding {measure}"
        + _unused(table, others),
        date_place,
        Origin(columns={measure: ""}, campaigns=labels.campaigns(splits), filters=filters),
    )


def _wide_measure(table: Table, others: list[int], config: ReadConfig) -> str:
    """No column name says what a wide table holds, so its metric, sheet or file name does."""
    metrics = [table.text(i).texts for i in others if labels.is_metric(table.header[i])]
    sheet = table.format.partition("sheet ")[2]
    for name in (
        *(t for texts in metrics for t in texts),
        sheet,
        re.split(r"[/\\]", table.name)[-1],
    ):
        if kpis := [kpi for kpi in config.kpi_columns if name_key(kpi) in name_key(name)]:
            return kpis[0]
        found = {usual_role(word) for word in re.findall(r"[^\W\d_]{3,}", name)}
        if "response" in found or "spend" in found:
            return "response" if "response" in found else "spend"
    return "response"
