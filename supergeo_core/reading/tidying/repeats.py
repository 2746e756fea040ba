"""Several rows for one geo and date: parts to add, copies to drop, or a conflict."""

import numpy as np
import pandas as pd

from supergeo_core.arrays import Floats, Ints
from supergeo_core.errors import DataError
from supergeo_core.formatting import count, quoted
from supergeo_core.panel import clean_name, geo_key
from supergeo_core.reading.formats.cells import Coded, Codes, Table
from supergeo_core.reading.tidying.labels import is_part
from supergeo_core.reading.tidying.layout import Entries


def fill_cells(
    entries: Entries, cell: Ints, size: int, seconds: list[int], policy: str
) -> tuple[dict[str, Floats], Table]:
    """Each measure as a flat grid of `size` cells. `cell` says where each entry belongs."""
    table = entries.table
    taken = np.zeros(size, dtype=bool)
    taken[cell] = True
    if np.count_nonzero(taken) == len(cell):
        grids = {name: np.full(size, np.nan) for name in entries.values}
        for name, values in entries.values.items():
            grids[name][cell] = values
        return grids, table

    splits = sorted(entries.splits.items(), key=lambda split: not is_part(split[0]))
    labels = {repr(name): _label_codes(cells) for name, cells in splits}
    labels["time of day"] = pd.factorize(np.array(seconds))[0][entries.date.codes]
    part, used = pd.factorize(cell)[0], []
    for name, codes in labels.items():
        finer = pd.factorize(part * (int(codes.max()) + 1) + codes)[0]
        if finer.max() > part.max():
            part = finer
            used.append(name)
    if used:
        message = f"Summed rows split by {' and '.join(used)}."
        if unusual := not all(map(is_part, used)):
            message += " If they are not parts of one geo's day, set where or geo_column."
        table = table.noting("rows_summed", message, warn=unusual)

    grids, repeated = {}, np.zeros(len(cell), dtype=bool)
    for name, values in entries.values.items():
        rows = np.flatnonzero(~np.isnan(values))
        last = np.full(part.max() + 1, -1)
        np.maximum.at(last, part[rows], rows)
        earlier = last[part[rows]] != rows
        repeated[rows[earlier]] = True
        if policy == "auto":
            clashes = rows[values[rows] != values[last[part[rows]]]]
            if len(clashes):
                raise _conflict(entries, name, clashes, int(last[part[clashes[0]]]))
        if policy != "sum":
            rows = rows[~earlier]
        sums = np.bincount(cell[rows], values[rows], size).astype(np.float64, copy=False)
        sums[np.bincount(cell[rows], minlength=size) == 0] = np.nan
        grids[name] = sums
    if repeated.any():
        table = _repeat_note(table, np.flatnonzero(repeated), policy)
    return grids, table


def _label_codes(cells: Coded) -> Codes:
    return pd.factorize(np.array([geo_key(t) for t in cells.texts], dtype=object))[0][cells.codes]


def _repeat_note(table: Table, entries: Ints, policy: str) -> Table:
    rows = np.unique(entries % len(table))
    found = f"{count(len(rows), 'row')} (the first on {table.unit} {table.line(rows[0])})"
    if policy == "sum":
        return table.noting("rows_summed", f"Added {found} to others of the same geo and date.")
    if policy == "last":
        return table.noting("duplicates", f"Replaced {found} by a later one of that geo and date.")
    message = (
        f"Left out {found} that a later row duplicates exactly. "
        "If they are separate sales, set duplicates to 'sum'."
    )
    return table.noting("duplicates", message, warn=True)


def _conflict(entries: Entries, measure: str, clashes: Ints, other: int) -> DataError:
    table, first, values = entries.table, int(clashes[0]), entries.values[measure]
    lines = [table.line(entry % len(table)) for entry in (first, other)]
    where = f"{table.unit}s {lines[0]} and {lines[1]} give"
    if lines[0] == lines[1]:
        where = f"{table.unit} {lines[0]}: two columns give"
    geos = dict.fromkeys(clean_name(entries.geo[entry]) for entry in (first, other))
    more = f" {count(len(clashes) - 1, 'more row')} like this." if len(clashes) > 1 else ""
    return DataError(
        f"{table.name}, {where} {quoted(geos)} on {entries.date[first].strip()} two values of "
        f"{measure}, {values[first]:.12g} and {values[other]:.12g}, and no column tells them "
        f"apart.{more} Remove the wrong one, or set duplicates to 'sum' to add them or to 'last' "
        "to keep the later."
    )
