"""Solves parts of a design as problems of their own: each region, or a few costly groups."""

from dataclasses import replace

import numpy as np

from supergeo_core.arrays import Bools
from supergeo_core.solver.model.budget import Budget
from supergeo_core.solver.model.incumbent import Incumbent
from supergeo_core.solver.model.units import EMPTY, Groups, Units, group_sizes
from supergeo_core.solver.search.annealing import Annealer
from supergeo_core.solver.search.column_generation import generate_columns
from supergeo_core.solver.search.enumeration import full_scan_work, total_groups

# A part with this many possible groups is usually solved exactly in a twentieth of a second.
_REPAIR_GROUPS = 100_000


def are_independent(units: Units) -> bool:
    """Regions are separate problems, unless min_pairs ties them together."""
    fewest_pairs = sum(-(-len(region) // units.max_size) for region in units.regions)
    return len(units.regions) > 1 and fewest_pairs >= units.min_pairs


def generate_by_region(best: Incumbent, rng: np.random.Generator) -> None:
    """One search tree over all regions would be the product of their trees, not the sum."""
    units, bound, candidates = best.units, 0.0, 0
    scan_work = full_scan_work(units)
    for number in range(len(units.regions)):
        inside = units.region[best.groups[:, 0]] == number
        share = max(
            len(units.regions[number]) / len(units),
            full_scan_work(_part(units, best.groups[inside], 1)) / scan_work,
            units.loss(best.groups[inside]) / (best.loss or 1.0),
        )
        budget = best.budget
        budget = replace(
            budget, splits=share * budget.splits, exact_visits=share * budget.exact_visits
        )
        part = _solve_part(best, inside, 1, budget, rng)
        bound += part.bound
        candidates += part.candidates
    best.prove(bound)
    best.count(candidates)


def repair(best: Incumbent, rounds: int, rng: np.random.Generator) -> None:
    """Regroups the units of a few groups, mostly costly ones, as well as they can be."""
    units = best.units
    most = max(count for count in range(2, 100) if total_groups(count, units) <= _REPAIR_GROUPS)
    budget = replace(best.budget, splits=1e8, exact_groups=10_000, exact_visits=2e7, nodes=1)
    for _ in range(min(rounds, len(best.groups))):
        if best.done():
            return
        scores = units.scores(best.groups)
        weights = scores + scores.mean() / 10
        drawn = np.argsort(rng.exponential(size=len(scores)) / weights, kind="stable")
        regions = units.region[best.groups[drawn, 0]]
        drawn = drawn[regions == regions[0]]
        drawn = drawn[np.cumsum(group_sizes(best.groups[drawn])) <= most]
        min_pairs = max(1, units.min_pairs - len(scores) + len(drawn))
        part = _solve_part(best, np.isin(np.arange(len(scores)), drawn), min_pairs, budget, rng)
        if len(part.units) == len(units):
            best.prove(part.bound)
            return


def _part(units: Units, groups: Groups, min_pairs: int) -> Units:
    members = np.sort(groups[groups != EMPTY])
    return replace(
        units,
        features=units.features[members],
        region=np.zeros(len(members), dtype=np.int64),
        loads=units.loads[members],
        min_pairs=min_pairs,
    )


def _solve_part(
    best: Incumbent, inside: Bools, min_pairs: int, budget: Budget, rng: np.random.Generator
) -> Incumbent:
    """`inside` marks groups of the best design, all in one region."""
    groups = best.groups[inside]
    members, units = np.sort(groups[groups != EMPTY]), _part(best.units, groups, min_pairs)
    start = np.where(groups == EMPTY, EMPTY, np.searchsorted(members, groups))
    part = Incumbent(units, start, budget, best.clock)
    if not part.done():
        generate_columns(part, start, Annealer(units, rng, best.clock))
    found = np.where(part.groups == EMPTY, EMPTY, members[part.groups])
    best.offer(np.concatenate([best.groups[~inside], found]))
    return part
