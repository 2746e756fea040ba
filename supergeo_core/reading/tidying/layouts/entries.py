"""What every layout comes down to, and the steps that they share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.formatting import quoted
from supergeo_core.reading.config import ReadConfig
from supergeo_core.reading.formats.cells import Coded, Table, is_blank
from supergeo_core.reading.tidying.columns import named
from supergeo_core.reading.tidying.filler import drop_filler, filter_rows, refuse_short_rows
from supergeo_core.reading.tidying.geo_values import Origin
from supergeo_core.reading.tidying.totals import drop_totals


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
    # Each entry's measure, where an entry holds only one.
    stack: Coded | None = None
    # The other end of the days that each entry covers.
    end: Coded | None = None


def data_rows(
    table: Table,
    config: ReadConfig,
    date: int | None,
    geo: int | None,
    others: Sequence[int],
    amounts: Sequence[int],
) -> tuple[Table, tuple[str, ...]]:
    """Without filler, filtered rows and totals. Also the names of the filters that applied."""
    keys = [key for key in (date, geo) if key is not None]
    table, filters = filter_rows(drop_filler(table, keys), config.where)
    table = drop_totals(
        table, date=date, geo=geo, labels=others, amount=amounts[0], decimal=config.decimal
    )
    own = [key for key in (*keys, *amounts) if table.header[key] not in table.partition]
    refuse_short_rows(table, max(own, default=0))
    return table, filters


def geo_cells(table: Table, geo: int, config: ReadConfig) -> Coded:
    """The geos, as 'Portland, OR' if `geo_within` names a column of states."""
    cells = table.text(geo)
    for index in named(table.header, config.geo_within):
        within = table.text(index)
        pairs = cells.codes.astype(np.int64) * len(within.texts) + within.codes
        _, first, codes = np.unique(pairs, return_index=True, return_inverse=True)
        names = [(cells[row].strip(), within[row].strip()) for row in first.tolist()]
        cells = Coded(codes, [", ".join(pair) if all(pair) else pair[0] for pair in names])
    return cells


def unused_names(table: Table, columns: Sequence[int]) -> tuple[str, ...]:
    return tuple(str(table.header[i]).strip() for i in columns if not is_blank(table.header[i]))


def not_read(names: Sequence[str]) -> str:
    return f"; not read as values: {quoted(names, 8)}" if names else ""
