"""Builds a design from the largest unit down, giving each the best partners still free.

On totals, a large geo has few near-perfect groups among millions, and random moves miss them.
"""

import numpy as np

from supergeo_core.arrays import Ints
from supergeo_core.solver.model.budget import Clock
from supergeo_core.solver.model.units import EMPTY, Groups, Units
from supergeo_core.solver.search.enumeration import Scanner, scan_work
from supergeo_core.solver.search.fractional import rounded

_MOST_PARTNERS = 200
_LEAST_SPLITS, _MOST_SPLITS = 100_000, 4_000_000
# Leaders after this many get a shrinking share of the work; their gaps matter less.
_FAVOURED_LEADERS = 30


def build_greedily(units: Units, rng: np.random.Generator, clock: Clock) -> Groups | None:
    """None when the cap on shares leaves the last units without partners."""
    free = list(units.regions)
    taken = np.zeros(len(units), dtype=bool)
    spare_pairs = sum(len(region) // units.min_size for region in free) - units.min_pairs
    work = np.array([scan_work(partners, units) for partners in range(_MOST_PARTNERS + 1)])
    groups: list[Groups] = []
    for leader in np.argsort(-units.norms, kind="stable"):
        if taken[leader]:
            continue
        if groups and clock.expired():
            return rounded(np.concatenate(groups), np.ones(len(groups)), units)
        region = units.region[leader]
        members = free[region]
        sizes = _allowed_sizes(len(members), spare_pairs, units)
        splits = max(_LEAST_SPLITS, _MOST_SPLITS * min(1, _FAVOURED_LEADERS / (len(groups) + 1)))
        partners = _sample(members[members != leader], int(np.sum(work <= splits)) - 1, units, rng)
        scanner = Scanner(units, np.append(leader, partners), sizes)
        group = scanner.cheapest(0, keep=1)[0]
        if not len(group):
            return None
        taken[group[group != EMPTY]] = True
        free[region] = members[~taken[members]]
        spare_pairs -= int(units.pairs_forgone(len(members), len(members) - len(free[region])))
        groups.append(group)
    return np.concatenate(groups)


def _allowed_sizes(free: int, spare_pairs: int, units: Units) -> tuple[int, int]:
    """A range of sizes, any of which leaves units that can still make enough groups."""
    allowed = [
        size
        for size in range(units.min_size, units.max_size + 1)
        if units.pairs_forgone(free, size) <= spare_pairs
    ]
    smallest = allowed[-1]
    while smallest - 1 in allowed:
        smallest -= 1
    return smallest, allowed[-1]


def _sample(members: Ints, most: int, units: Units, rng: np.random.Generator) -> Ints:
    """Favours the largest. A few are always left out, so that each build differs."""
    most = max(units.max_size - 1, min(most, int(0.9 * len(members))))
    if len(members) <= most:
        return members
    if len(members) > 10 * most:
        skipped = np.sort((len(members) - most) ** rng.random(most)).astype(np.int64) - 1
        return np.take(members, skipped + np.arange(most))
    keys = rng.exponential(size=len(members)) * (3 + np.arange(len(members)))
    return members[np.sort(np.argsort(keys, kind="stable")[:most])]
