"""How many days a row covers, where a range or a second column of dates says so."""

from collections.abc import Callable

import numpy as np

from supergeo_core.arrays import Dates, Ints
from supergeo_core.errors import DataError
from supergeo_core.formatting import count, listing


def check_spans(starts: Dates, lengths: Ints, place: Callable[[int], str]) -> str | None:
    """Refuses rows that are neither days nor weeks. Returns a warning if some weeks are short."""
    if not len(starts):
        return None
    steps = np.diff(np.unique(starts)).astype(np.int64)
    # Some exports give the first day that is not covered as the end.
    if lengths.max() in (2, 8) and (steps == lengths.max() - 1).any():
        lengths = np.maximum(lengths - 1, 1)
    if (lengths == 1).all():
        return None
    at_edge = (starts == starts.min()) | (starts == starts.max())
    short = (lengths > 0) & (lengths < 7) & at_edge & (lengths == 7).any()
    # A working week has five or six days.
    is_week = (lengths == 7) | ((lengths >= 5) & (lengths == lengths[0]).all() & (lengths < 7))
    if (odd := ~(is_week | short)).any():
        row = int(np.argmax(np.where(odd, np.abs(lengths - 1), -1)))
        monthly = ", as in monthly data" if 28 <= lengths[row] <= 31 else ""
        raise DataError(
            f"{place(row)}: the row covers {count(int(lengths[row]), 'day')} from {starts[row]}"
            f"{monthly}, so the data is neither daily nor weekly. Export it by day or by week."
        )
    if not short.any():
        return None
    return (
        f"The week of {listing(np.unique(starts[short]))} covers fewer than 7 days. "
        "Set first_date or last_date to leave it out."
    )
