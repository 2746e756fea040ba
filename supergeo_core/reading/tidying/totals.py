"""Total rows that stand outside the data: they have no date, or no geo of their own."""

from collections.abc import Mapping, Sequence

import numpy as np

from supergeo_core.arrays import Bools, Floats
from supergeo_core.errors import DataError
from supergeo_core.reading.formats.cells import Coded, Table
from supergeo_core.reading.tidying.amounts import read_numbers
from supergeo_core.reading.tidying.filler import is_summary, is_total, leave_out


def drop_totals(
    table: Table,
    *,
    date: int | None,
    geo: int | None,
    labels: Sequence[int],
    amount: int,
    decimal: str,
) -> Table:
    """A wide table has only one of `date` and `geo`. `amount` is a column that totals add up."""
    if not len(table):
        return table
    keys = [table.text(key) for key in (date, geo) if key is not None]
    unnamed = [cells.where(lambda text: text.strip() in ("", "-", "--")) for cells in keys]
    totals = keys[0].where(is_total if date is None else is_summary) | keys[-1].where(is_total)
    if len(keys) == 2 and unnamed[1].any():
        # A word for a date, and no geo, may be a total in any language.
        unnamed[0] |= keys[0].where(lambda text: not any(map(str.isdigit, text)), unnamed[1])
    if unnamed[0].any():
        for cells in (keys[-1], *map(table.text, labels)):
            totals |= cells.where(is_summary, unnamed[0])
        bare = unnamed[0] & ~totals
        if bare.sum() == 1 and _adds_up(table.without(totals), bare[~totals], amount, decimal):
            totals |= bare
    table = leave_out(table, totals, "total_rows", "total row")
    if not len(table):
        raise DataError(f"{table.name} holds only totals. Export it by geo and day.")
    return table


def grand_total(geo: Coded, values: Mapping[str, Floats]) -> int | None:
    """The first or last row, if it is the only one of its geo and the sum of all the others."""
    amounts = [cells for name, cells in values.items() if name in ("response", "spend")]
    for row in (0, len(geo.codes) - 1) if len(geo.codes) > 3 else ():
        own = [cells for cells in amounts if cells[row] and not np.isnan(cells[row])]
        # Among the rows of a single day, one may be as large as the rest by chance.
        is_alone = np.count_nonzero(geo.codes == geo.codes[row]) == 1
        if not (own and is_alone and len(geo.codes) > len(geo.texts)):
            continue
        slack = 1e-4 if geo[row].strip() else 0.005
        if all(np.isclose(2 * cells[row], np.nansum(cells), rtol=slack / 2) for cells in own):
            return row
    return None


def _adds_up(table: Table, rows: Bools, column: int, decimal: str) -> bool:
    (values,), _ = read_numbers(table, [column], decimal)
    return bool(np.isclose(np.nansum(values[rows]), np.nansum(values[~rows]), rtol=0.005))
