"""A source's rows once they are understood, and before any are added up."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from supergeo_core.arrays import Bools, Dates, Floats, Ints
from supergeo_core.panel import geo_key
from supergeo_core.reading.formats.cells import Coded, Codes

# Where some rows are, by their `positions`: "lines 9 and 86".
Locate = Callable[[Sequence[int]], str]


@dataclass(frozen=True)
class Rows:
    """`days` and `seconds`, the time of day, have an entry for each code of `date`."""

    date: Codes
    days: Dates
    seconds: Ints
    geo: Coded
    values: dict[str, Floats]
    splits: dict[str, Coded]
    # Each row's measure, where a row holds only one.
    stack: Coded | None = None
    positions: Ints | None = None

    def __len__(self) -> int:
        return len(self.date)

    def position(self, row: int) -> int:
        return int(row if self.positions is None else self.positions[row])

    def take(self, kept: Bools) -> Self:
        if kept.all():
            return self
        rows = np.flatnonzero(kept)
        return replace(
            self,
            date=self.date[rows],
            geo=self.geo.take(rows),
            values={name: values[rows] for name, values in self.values.items()},
            splits={name: cells.take(rows) for name, cells in self.splits.items()},
            stack=self.stack and self.stack.take(rows),
            positions=rows if self.positions is None else self.positions[rows],
        )

    def reported(self) -> Bools:
        reported = np.zeros(len(self), dtype=bool)
        for values in self.values.values():
            reported |= ~np.isnan(values)
        return reported


def join_rows(parts: Sequence[Rows]) -> Rows:
    """One below the other. A column that a part lacks is empty there."""

    def joined(columns: Sequence[Coded | None]) -> Coded:
        filled = [
            cells or Coded(np.zeros(len(part), dtype=np.int32), [""])
            for cells, part in zip(columns, parts, strict=True)
        ]
        codes, texts = pd.factorize(np.array([t for c in filled for t in c.texts], dtype=object))
        found = _renumbered([c.codes for c in filled], [len(c.texts) for c in filled])
        return Coded(codes.astype(np.int32)[found], texts.tolist())

    measures = dict.fromkeys(name for part in parts for name in part.values)
    splits = dict.fromkeys(name for part in parts for name in part.splits)
    return Rows(
        _renumbered([part.date for part in parts], [len(part.days) for part in parts]),
        np.concatenate([part.days for part in parts]),
        np.concatenate([part.seconds for part in parts]),
        joined([part.geo for part in parts]),
        {
            name: np.concatenate([p.values.get(name, np.full(len(p), np.nan)) for p in parts])
            for name in measures
        },
        {name: joined([part.splits.get(name) for part in parts]) for name in splits},
        joined([part.stack for part in parts]) if any(part.stack for part in parts) else None,
    )


def _renumbered(codes: Sequence[Codes], sizes: Sequence[int]) -> Codes:
    starts = np.cumsum([0, *sizes], dtype=np.int32)
    return np.concatenate([own + start for own, start in zip(codes, starts, strict=False)])


def folded(cells: Coded) -> Coded:
    """Labels that differ only by case or spacing are one, under the first spelling."""
    codes = pd.factorize(np.array([geo_key(text) for text in cells.texts], dtype=object))[0]
    first = np.unique(codes, return_index=True)[1]
    if len(first) == len(codes):
        return cells
    return Coded(codes[cells.codes], [cells.texts[code] for code in first.tolist()])


def refine(group: Codes, codes: Codes) -> Ints:
    """Each group divided by a further column, and numbered from 0."""
    return pd.factorize(group.astype(np.int64) * (int(codes.max(initial=0)) + 1) + codes)[0]
