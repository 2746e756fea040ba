"""Rows that add up other rows, and would count everything twice."""

from collections.abc import Sequence

import numpy as np

from supergeo_core.arrays import Bools
from supergeo_core.errors import DataError
from supergeo_core.panel import geo_key
from supergeo_core.reading.formats.cells import Table
from supergeo_core.reading.tidying.amounts import read_numbers
from supergeo_core.reading.tidying.filler import is_total, leave_out, mentions_total

_MOST_LABELS = 10_000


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
    totals = keys[0].where(is_total if date is None else mentions_total) | keys[-1].where(is_total)
    if unnamed[0].any():
        for cells in (keys[-1], *map(table.text, labels)):
            totals |= cells.where(mentions_total, unnamed[0])
        bare = unnamed[0] & unnamed[-1] & ~totals
        if bare.sum() == 1 and _adds_up(table.without(totals), bare[~totals], amount, decimal):
            totals |= bare
    table = leave_out(table, totals, "total_rows", "total row")
    if not len(table):
        raise DataError(f"{table.name} holds only totals. Export it by geo and day.")
    for index in labels:
        if 1 < len(table.text(index).texts) < _MOST_LABELS:
            table = _drop_subtotals(table, index, amount, decimal)
    return table


def _drop_subtotals(table: Table, column: int, amount: int, decimal: str) -> Table:
    """'Total' or 'All' among campaigns. A real audience can be called 'All', so the sums decide."""
    cells = table.text(column)
    rows = cells.where(lambda text: is_total(text) or geo_key(text) in ("all", "all campaigns"))
    if not rows.any() or rows.all():
        return table
    if _adds_up(table, rows, amount, decimal):
        return leave_out(table, rows, "total_rows", "subtotal row")
    first = int(rows.argmax())
    if is_total(cells[first]):
        raise DataError(
            f"{table.place(first, column)}: the {cells[first]!r} rows are not the sum of the "
            "others. Set where to the values of that column that should count."
        )
    message = (
        f"Rows with {cells[first]!r} in {table.header[column]!r} are not the sum of the others, "
        "so they count too. If they should not, set where to the values that should."
    )
    return table.noting("possible_totals", message, warn=True)


def _adds_up(table: Table, rows: Bools, column: int, decimal: str) -> bool:
    (values,), _ = read_numbers(table, [column], decimal)
    return bool(np.isclose(np.nansum(values[rows]), np.nansum(values[~rows]), rtol=0.005))
