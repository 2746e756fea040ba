"""Spend by channel, from a column that names each row's channel."""

from collections.abc import Sequence

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.errors import DataError
from supergeo_core.panel import channel_measure, channel_of, unify
from supergeo_core.reading.formats.cells import Table, is_blank
from supergeo_core.reading.tidying.columns import named


def spend_by_channel(table: Table, names: Sequence[str], spend: Floats) -> dict[str, Floats]:
    """Each channel's measure, which is NaN in the rows of the others."""
    if not (columns := named(table.header, names)):
        raise DataError(
            f"{table.name} has spend, and no column {names[0]!r} to say of which channel. Add "
            "it, or list this file's name for it under channel_column."
        )
    cells = table.text(columns[0])
    if (blank := cells.where(is_blank) & (np.nan_to_num(spend) != 0)).any():
        raise DataError(
            f"{table.place(int(blank.argmax()), columns[0])} is empty. Name the channel."
        )
    spelling = unify(text for text in cells.texts if not is_blank(text))
    # Case makes no difference, also between files.
    labels = np.array([spelling.get(text, "").casefold() for text in cells.texts], dtype=object)
    return {
        channel_measure(label): np.where((labels == label)[cells.codes], spend, np.nan)
        for label in sorted(set(labels) - {""})
    }


def completed(grids: dict[str, Floats]) -> dict[str, Floats]:
    """Grids of dates by geos, without the total.

    On a date that a channel has rows for, it spent nothing in a geo that only others have one for.
    """
    channels = {name: cells for name, cells in grids.items() if channel_of(name)}
    if not channels:
        return grids
    reported = ~np.isnan([*channels.values()]).all(axis=0)
    others = {name: cells for name, cells in grids.items() if name not in (*channels, "spend")}
    return others | {
        name: np.where(
            reported & ~np.isnan(cells).all(axis=1, keepdims=True), np.nan_to_num(cells), np.nan
        )
        for name, cells in channels.items()
        if not np.isnan(cells).all()
    }
