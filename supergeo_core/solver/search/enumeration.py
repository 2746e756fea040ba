"""Finds the cheapest groups among millions, without ever holding the rest."""

import math
import threading
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from supergeo_core.arrays import Bools, Floats, Ints
from supergeo_core.solver.model.units import EMPTY, Groups, Units, member_sums, tidy


def group_count(partners: int, units: Units) -> int:
    """How many groups of an allowed size one unit can form with these partners."""
    return sum(math.comb(partners, size - 1) for size in range(units.min_size, units.max_size + 1))


def total_groups(members: int, units: Units) -> int:
    return sum(math.comb(members, size) for size in range(units.min_size, units.max_size + 1))


def scan_work(partners: int, units: Units) -> int:
    """About how many splits a scan of one unit's groups prices, counting its overhead."""
    return sum(
        (math.comb(partners, size - 1) + 24 * math.comb(partners, size - 2)) << (size - 2)
        for size in range(2, units.max_size + 1)
    )


def full_scan_work(units: Units) -> int:
    return sum(
        (math.comb(len(region), size) + 24 * math.comb(len(region), size - 1)) << (size - 2)
        for region in units.regions
        for size in range(2, units.max_size + 1)
    )


class Branch(NamedTuple):
    """Two units are in one group, or they are not."""

    first: int
    second: int
    joined: bool

    def allows(self, groups: Groups) -> Bools:
        present: Ints = ((groups == self.first) | (groups == self.second)).sum(axis=1)
        return np.not_equal(present, 1 if self.joined else 2)


Branches = tuple[Branch, ...]
MAX_BRANCHES = 62


@dataclass(frozen=True, eq=False)
class Duals:
    """Prices on the rules. Any values give a valid bound, if the last two are not negative.

    A cut is three units: at most one group of a design can hold two or more of them.
    """

    per_unit: Floats
    per_group: float = 0.0
    per_cut: Floats = field(default_factory=lambda: np.empty(0))
    cuts: Ints = field(default_factory=lambda: np.empty((0, 3), dtype=np.int64))

    def base(self, min_pairs: int) -> float:
        """A design's loss is at least this plus the prices of its groups."""
        return math.fsum([*self.per_unit, self.per_group * min_pairs, *-self.per_cut])

    def prices(self, groups: Groups, scores: Floats) -> Floats:
        prices = scores - member_sums(self.per_unit, groups) - self.per_group
        if len(self.cuts):
            crossing, cut = crossings(groups, self.cuts, len(self.per_unit))
            prices += np.bincount(crossing, self.per_cut[cut], len(groups))
        return prices


def crossings(groups: Groups, cuts: Ints, units: int) -> tuple[Ints, Ints]:
    """Each (group, cut) where the group holds two or more of the cut's units."""
    from scipy.sparse import csr_array

    def incidence(rows: Ints) -> "csr_array[np.int8, tuple[int, int]]":
        row, slot = np.nonzero(rows != EMPTY)
        return csr_array((np.ones(len(row), np.int8), (row, rows[row, slot])), (len(rows), units))

    shared = (incidence(groups) @ incidence(cuts).T).tocoo()
    return shared.row[shared.data > 1].astype(np.int64), shared.col[shared.data > 1].astype(
        np.int64
    )


class Scanner:
    """Scans the groups within `members`, who share a region."""

    def __init__(self, units: Units, members: Ints, sizes: tuple[int, int] | None = None) -> None:
        from supergeo_core.solver.kernels.scan import BIT_MODULUS, Field

        self.members, self.work, self.calls = members, 0, 0
        self._counting = threading.Lock()
        self._width, self._per_group = units.max_size, 0.0
        self._field = Field(
            gram=units.gram(members),
            duals=np.zeros(len(members)),
            loads=units.loads[members],
            crossing=np.zeros((len(members), 0), dtype=np.int64),
            penalties=np.zeros((0, BIT_MODULUS)),
            branches=np.zeros(len(members), dtype=np.int64),
            joined=0,
            max_score=math.inf,
            max_load=units.max_load,
            min_size=sizes[0] if sizes else units.min_size,
            max_size=sizes[1] if sizes else units.max_size,
        )

    def charge(self, duals: Duals, branches: Branches = ()) -> None:
        from supergeo_core.solver.kernels.scan import BIT_MODULUS, BITS_PER_WORD

        # Dearest first, so that a scan can give up on a group early.
        inside = np.isin(duals.cuts, self.members).sum(axis=1) > 1
        charged = np.flatnonzero((duals.per_cut > 0) & inside)
        charged = charged[np.argsort(-duals.per_cut[charged], kind="stable")]
        word, bit = np.divmod(np.arange(len(charged)), BITS_PER_WORD)
        words = -(-len(charged) // BITS_PER_WORD)
        crossing = np.zeros((len(duals.per_unit), words), dtype=np.int64)
        np.bitwise_or.at(crossing, (duals.cuts[charged], word[:, None]), 1 << bit[:, None])
        penalties = np.zeros((words, BIT_MODULUS))
        penalties[word, (1 << bit) % BIT_MODULUS] = duals.per_cut[charged]
        marks = np.zeros(len(duals.per_unit), dtype=np.int64)
        for depth, branch in enumerate(branches):
            marks[[branch.first, branch.second]] |= 1 << depth
        self._per_group = duals.per_group
        self._field = self._field._replace(
            duals=duals.per_unit[self.members],
            crossing=crossing[self.members],
            penalties=penalties,
            branches=marks[self.members],
            joined=sum(branch.joined << depth for depth, branch in enumerate(branches)),
        )

    def cheapest(
        self, leader: int, keep: int, limit: float = math.inf, max_score: float = math.inf
    ) -> tuple[Groups, Floats]:
        """Up to `keep` groups of `members[leader]` and later members, cheapest first."""
        from supergeo_core.solver.kernels.scan import scan

        kept, prices = np.empty((keep, self._width), dtype=np.int64), np.empty(keep)
        field_ = self._field._replace(max_score=float(max_score))
        found, work = scan(field_, leader, float(limit + self._per_group), kept, prices)
        with self._counting:
            self.work += work
            self.calls += 1
        order = np.argsort(prices[:found], kind="stable")
        groups = tidy(np.where(kept[order] == EMPTY, EMPTY, self.members[kept[order]]))
        return groups, prices[order] - self._per_group
