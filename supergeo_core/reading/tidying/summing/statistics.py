"""Members of a set that are the mean, median or another statistic of the others."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from supergeo_core.arrays import Bools, Floats
from supergeo_core.reading.tidying.filler import statistic_in
from supergeo_core.reading.tidying.summing.sums import Siblings, Sum, says_total

# Without a name, a mean must match this many different values, to this share of their size.
_LEAST_VALUES, _CLOSE = 7, 1e-3
_SPELLED = {"min": "minimum", "max": "maximum", "std": "standard deviation"}


def find_statistic(
    names: Sequence[str], sample: Siblings, whole: Callable[[Bools], Siblings]
) -> Sum | None:
    """One that is named so and matches, or else a member that is the others' mean throughout."""
    said = {at: kind for at, name in enumerate(names) if (kind := statistic_in(name))}
    members = np.arange(len(names))
    named = np.isin(members, [*said])
    totals = np.array([says_total(name) for name in names]) if said else named
    # A real place may be called Max, and a spreadsheet's average may take in its total.
    for at, kind in said.items():
        for parts in (~named & ~totals, ~totals & (members != at), ~named):
            if parts.sum() > 1 and _is(kind, members == at, parts, sample, whole):
                return Sum(members == at, parts, "total", True, _SPELLED.get(kind, kind))
    if len(names) > 3 and sample.values and (mean := _unnamed_mean(sample, len(names))) is not None:
        own = members == mean
        if _is("mean", own, ~own, sample, whole) and _is_beyond_chance(whole(own | ~own), mean):
            return Sum(own, ~own, "total", False, "mean")
    return None


def _is(
    kind: str, own: Bools, parts: Bools, sample: Siblings, whole: Callable[[Bools], Siblings]
) -> bool:
    return _matches(kind, own, parts, sample) and _matches(kind, own, parts, whole(own | parts))


def _matches(kind: str, own: Bools, parts: Bools, siblings: Siblings) -> bool:
    """In nine groups of ten, to the digits that are shown."""
    agree = []
    for values in siblings.values:
        rows = parts[siblings.member]
        wanted = pd.Series(values[rows]).groupby(siblings.group[rows]).agg(kind)
        found, reported, _ = siblings.sums(own, values)
        wanted_all = wanted.reindex(range(siblings.groups)).to_numpy()
        both = (reported > 0) & ~np.isnan(wanted_all) & ((found != 0) | (wanted_all != 0))
        agree += [np.abs(found - wanted_all)[both] <= _rounding(found[both])]
    every = np.concatenate(agree)
    return bool(len(every) and every.mean() >= 0.9)


def _rounding(values: Floats) -> Floats:
    digits = next((d for d in range(6) if np.allclose(values, values.round(d), 1e-12, 0)), 6)
    return 1.001 * 10.0**-digits + 1e-9 * np.abs(values)


def _unnamed_mean(sample: Siblings, size: int) -> int | None:
    """The mean of the others is also the mean of all."""
    values = max(sample.values, key=lambda each: np.count_nonzero(np.nan_to_num(each)))
    sums, reported, _ = sample.sums(np.ones(size, dtype=bool), values)
    mean = (sums / np.maximum(reported, 1))[sample.group]
    is_mean = np.isclose(values, mean, _CLOSE, 0) & (values != 0)
    hits = np.bincount(sample.member, is_mean, size)
    return int(hits.argmax()) if 2 * hits.max() > np.count_nonzero(sums) else None


def _is_beyond_chance(siblings: Siblings, member: int) -> bool:
    """Members of fixed sizes, such as 10, 20 and 30 times a trend, have a mean among them."""
    values = max(siblings.values, key=lambda each: np.count_nonzero(np.nan_to_num(each)))
    own = values[siblings.member == member]
    rows = (siblings.member < 20) & (siblings.group < 200)
    grid = np.full((200, min(20, siblings.member.max() + 1)), np.nan)
    grid[siblings.group[rows], siblings.member[rows]] = values[rows]
    # A missing cell would add to the rank.
    grid = grid[~np.isnan(grid).any(axis=1)]
    if min(len(np.unique(own)), len(grid)) < _LEAST_VALUES:
        return False
    return bool(np.linalg.matrix_rank(grid, 10 * _rounding(grid).max()) > 2)
