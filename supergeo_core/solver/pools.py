"""The paper's candidate pools: exhaustive, the partition heuristic and the per-geo heuristic."""

import math

import numpy as np

from supergeo_core.arrays import Ints
from supergeo_core.parallel import end_if_stopped
from supergeo_core.solver.model.units import EMPTY, Groups, Units
from supergeo_core.solver.search.enumeration import Scanner, group_count
from supergeo_core.solver.strategies import Strategy, part_counts

# Per-geo pools give the other geos their cheapest smallest groups, among this many next in size.
_NEIGHBOURS, _KEPT_PER_UNIT = 16, 6


def candidates(units: Units, strategy: Strategy, rng: np.random.Generator) -> Groups:
    """Only groups that meet every rule. They may repeat."""
    parts = [
        np.sort(part)
        for region, count in zip(
            units.regions, part_counts(units, strategy.partitions), strict=True
        )
        for part in np.array_split(rng.permutation(region), count)
    ]
    if strategy.kind == "per_geo":
        largest = np.argsort(-units.norms, kind="stable")[: strategy.beta]
        pools = [pool for part in parts for pool in _per_geo(units, part, largest, strategy.alpha)]
    else:
        sizes = range(units.min_size, units.max_size + 1)
        pools = [_every_group(part, size, units.max_size) for part in parts for size in sizes]
    groups = np.concatenate([np.empty((0, units.max_size), dtype=np.int64), *pools])
    return groups[units.allows(groups)]


def _every_group(members: Ints, size: int, width: int) -> Groups:
    groups = members[_subsets(len(members), size)]
    return np.pad(groups, ((0, 0), (0, width - size)), constant_values=EMPTY)


def _subsets(members: int, size: int) -> Ints:
    """Every ascending row of `size` numbers below `members`, grown a column at a time."""
    rows = np.arange(members)[:, None]
    for _ in range(size - 1):
        options = members - 1 - rows[:, -1]
        rows = np.repeat(rows, options, axis=0)
        steps = np.arange(len(rows)) - np.repeat(np.cumsum(options) - options, options)
        rows = np.column_stack([rows, rows[:, -1] + 1 + steps])
    return rows


def _per_geo(units: Units, part: Ints, largest: Ints, alpha: float) -> list[Groups]:
    pools = []
    keep = max(1, math.ceil(alpha * group_count(len(part) - 1, units)))
    for unit in np.intersect1d(part, largest):
        end_if_stopped()
        pools.append(Scanner(units, np.append(unit, part[part != unit])).cheapest(0, keep)[0])
    smallest = (units.min_size, units.min_size)
    for first in range(len(part)):
        scanner = Scanner(units, part[first : first + 1 + _NEIGHBOURS], smallest)
        pools.append(scanner.cheapest(0, _KEPT_PER_UNIT)[0])
    return pools
