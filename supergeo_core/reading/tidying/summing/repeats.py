"""Rows that no column tells apart: copies to drop, or a conflict."""

from dataclasses import replace

import numpy as np

from supergeo_core.arrays import Ints
from supergeo_core.errors import DataError
from supergeo_core.formatting import count
from supergeo_core.reading.formats.cells import remark
from supergeo_core.reading.tidying.summing.rows import Locate, Rows
from supergeo_core.results import Finding


def drop_repeats(
    source: str, rows: Rows, part: Ints, policy: str, locate: Locate
) -> tuple[Rows, list[Finding]]:
    """Leaves one value per `part` and measure, unless `policy` is to add them."""
    if part.max() + 1 == len(part):
        return rows, []
    kept, repeated = {}, np.zeros(len(rows), dtype=bool)
    for name, values in rows.values.items():
        filled = np.flatnonzero(~np.isnan(values))
        last = np.full(part.max() + 1, -1)
        np.maximum.at(last, part[filled], filled)
        earlier = filled[last[part[filled]] != filled]
        repeated[earlier] = True
        clashes = earlier[values[earlier] != values[last[part[earlier]]]]
        if policy == "auto" and len(clashes):
            raise _conflict(source, rows, name, clashes, int(last[part[clashes[0]]]), locate)
        kept[name] = values.copy()
        kept[name][earlier] = np.nan
    if not repeated.any():
        return rows, []
    first = locate([rows.position(int(repeated.argmax()))])
    found = f"{count(int(repeated.sum()), 'row')} (the first on {first})"
    if policy == "sum":
        message = f"Added {found} to others of the same geo and date."
        return rows, [remark(source, "rows_summed", message)]
    message = f"Replaced {found} by a later one of that geo and date."
    if policy == "auto":
        message = (
            f"Left out {found} that a later row duplicates exactly. "
            "If they are separate sales, set duplicates to 'sum'."
        )
    finding = remark(source, "duplicates", message, warn=policy == "auto")
    return replace(rows, values=kept), [finding]


def _conflict(
    source: str, rows: Rows, measure: str, clashes: Ints, other: int, locate: Locate
) -> DataError:
    first, values = int(clashes[0]), rows.values[measure]
    more = f" {count(len(clashes) - 1, 'more row')} like this." if len(clashes) > 1 else ""
    return DataError(
        f"{source}, {locate([rows.position(first), rows.position(other)])} give "
        f"{rows.geo[first]!r} on {rows.days[rows.date[first]]} two values of {measure}, "
        f"{values[first]:.12g} and {values[other]:.12g}, and no column tells them apart.{more} "
        "Remove the wrong one, or set duplicates to 'sum' to add them or to 'last' to keep the "
        "later."
    )
