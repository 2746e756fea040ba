"""The problem as the algorithms see it: indivisible units, in a canonical order.

A unit is a geo, or a set of geos that must share an arm. A group is the units of one pair.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from supergeo_core.arrays import Bools, Floats, Ints

# A row per group: its units in ascending order, then EMPTY up to the width of the array.
Groups = Ints
EMPTY = -1

_BATCH_CELLS = 1 << 20


@dataclass(frozen=True, eq=False)
class Units:
    """Ordered by region, then from the longest feature row to the shortest.

    A group's first unit, its leader, is therefore its largest. Features are scaled so that the
    largest entry is near 1; a cost times `scale` is in the user's units.
    """

    features: Floats
    scale: float
    region: Ints
    loads: Floats
    max_load: float
    min_size: int
    max_size: int
    min_pairs: int

    def __len__(self) -> int:
        return len(self.features)

    @cached_property
    def regions(self) -> list[Ints]:
        """The units of each region."""
        edges = [0, *(np.flatnonzero(np.diff(self.region)) + 1), len(self)]
        return [np.arange(start, stop) for start, stop in pairwise(edges)]

    @cached_property
    def norms(self) -> Floats:
        norms: Floats = np.sqrt(np.square(self.features).sum(axis=1))
        return norms

    @property
    def few_columns(self) -> bool:
        """Then near-perfect groups exist, though they are rare, and that changes what works."""
        return bool(self.features.shape[1] <= 3)

    def gram(self, units: Ints) -> Floats:
        # BLAS sums in an order that depends on its thread count; einsum does not.
        rows = self.features[units]
        gram: Floats = np.einsum("id,jd->ij", rows, rows)
        return gram

    def allows(self, groups: Groups) -> Bools:
        sizes = group_sizes(groups)
        allowed: Bools = (
            (sizes >= self.min_size)
            & (sizes <= self.max_size)
            & (member_sums(self.loads, groups) <= self.max_load)
            & ((self.region[groups] == self.region[groups[:, :1]]) | (groups == EMPTY)).all(axis=1)
        )
        return allowed

    def pairs_forgone(self, free: int, size: int) -> float:
        """How many fewer groups `free` units can make if one has this size; infinite if none."""
        rest = (free - size) // self.min_size
        if size > free or rest * self.max_size < free - size:
            return math.inf
        return free // self.min_size - 1 - rest

    def is_design(self, groups: Groups) -> bool:
        return (
            len(groups) >= self.min_pairs
            and np.array_equal(np.sort(groups[groups != EMPTY]), np.arange(len(self)))
            and bool(self.allows(groups).all())
        )

    def scores(self, groups: Groups) -> Floats:
        return self.best_splits(groups)[0]

    def loss(self, groups: Groups) -> float:
        return float(np.sort(self.scores(groups)).sum())

    def best_splits(self, groups: Groups) -> tuple[Floats, Ints]:
        """Each group's score, and the signs of its cheapest split into two non-empty sides.

        Works from the features, since Gram arithmetic loses digits near zero.
        """
        scores, signs = np.empty(len(groups)), np.zeros(groups.shape, dtype=np.int64)
        sizes = group_sizes(groups)
        for size in np.unique(sizes):
            splits = 1 - 2 * ((2 * np.arange(1, 2 ** (size - 1))[:, None] >> np.arange(size)) & 1)
            rows = np.flatnonzero(sizes == size)
            cells = len(rows) * len(splits) * self.features.shape[1]
            for batch in np.array_split(rows, 1 + cells // _BATCH_CELLS):
                members = self.features[groups[batch, :size]]
                gaps = np.einsum("sk,gkd->gsd", splits.astype(float), members)
                costs = np.einsum("gsd,gsd->gs", gaps, gaps)
                scores[batch] = costs.min(axis=1)
                signs[batch, :size] = splits[costs.argmin(axis=1)]
        return scores, signs


def group_sizes(groups: Groups) -> Ints:
    sizes: Ints = (groups != EMPTY).sum(axis=1)
    return sizes


def member_sums(values: Floats, groups: Groups) -> Floats:
    sums: Floats = np.append(values, 0.0)[groups].sum(axis=1)
    return sums


def tidy(groups: Groups) -> Groups:
    """Rows put in the form of `Groups`, without the empty ones."""
    # Read as unsigned, EMPTY sorts last.
    ordered = np.sort(np.ascontiguousarray(groups).view(np.uint64), axis=1).view(np.int64)
    kept: Groups = ordered[ordered[:, 0] != EMPTY]
    return kept


def as_groups(members: list[list[int]], width: int) -> Groups:
    rows = [group + [EMPTY] * (width - len(group)) for group in members]
    return tidy(np.array(rows, dtype=np.int64).reshape(-1, width))


def union(*pools: Groups) -> Groups:
    """The distinct groups, in order of first appearance."""
    groups = np.concatenate(pools)
    return groups[np.sort(np.unique(groups, axis=0, return_index=True)[1])]
