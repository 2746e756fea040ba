"""A first design that meets every rule, whatever its loss."""

import heapq
from collections.abc import Callable

import numpy as np

from supergeo_core.arrays import Floats, Ints
from supergeo_core.errors import ConfigError
from supergeo_core.formatting import count
from supergeo_core.solver.model.scip import optimize
from supergeo_core.solver.model.units import EMPTY, Groups, Units, as_groups, member_sums, tidy

_MAX_EXACT_UNITS = 120
_MAX_NODES = 5_000


def feasible_design(units: Units, share: float | None, name: Callable[[Ints], str]) -> Groups:
    """As many groups as `min_size` allows, which suits both `min_pairs` and the cap on shares."""
    parts = []
    for region in units.regions:
        groups = neighbours(units, region)
        if not units.allows(groups).all():
            assert share is not None
            groups = _pack(units, region, share, name)
        parts.append(groups)
    design = np.concatenate(parts)
    if len(design) < units.min_pairs:
        raise ConfigError(
            f"min_pairs is {units.min_pairs}, but the search found at most "
            f"{count(len(design), 'pair')} within max_pair_share {share:g}. "
            "Lower the first or raise the second."
        )
    return design


def neighbours(units: Units, region: Ints) -> Groups:
    """As many groups as there can be, of units that are next to each other in size."""
    runs = np.array_split(region, len(region) // units.min_size)
    return as_groups([run.tolist() for run in runs], units.max_size)


def _pack(units: Units, region: Ints, share: float, name: Callable[[Ints], str]) -> Groups:
    """Bin packing, which is hard in general: simple proofs, a heuristic, then SCIP."""
    order = region[np.argsort(-units.loads[region], kind="stable")]
    loads, pairs = units.loads[order], len(order) // units.min_size
    shares = loads * share / units.max_load
    rule = f"max_pair_share is {share:g}"

    lightest_partners = np.cumsum(shares[:0:-1])[units.min_size - 2 : units.max_size - 1].min()
    heavy = shares + lightest_partners > share
    if heavy[0]:
        heavy[1:] &= shares[1:] > shares[-units.min_size]
        raise ConfigError(
            f"{rule}, but no pair that small can hold {name(order[heavy])}: with its smallest "
            f"partners, {name(order[:1])} makes {shares[0] + lightest_partners:.4g} of the total. "
            "Raise max_pair_share above that, or leave such geos out with exclude_geos."
        )
    if shares.sum() > pairs * share:
        raise ConfigError(
            f"{rule}, but {name(order)} make at most {count(pairs, 'pair')}, so one pair holds "
            f"at least {shares.sum() / pairs:.4g} of the total. Raise max_pair_share above that."
        )

    groups = _level(units, _deal(units, order))
    if units.allows(groups).all():
        return groups
    exact, proven = _pack_exactly(units, order) if len(order) <= _MAX_EXACT_UNITS else (None, False)
    if exact is not None:
        return exact
    reached = member_sums(units.loads, groups).max() * share / units.max_load
    verdict = "there is no way" if proven else "the search found no way"
    raise ConfigError(
        f"{rule}, and {verdict} to divide {name(order)} into pairs that small. "
        f"Raise max_pair_share; {np.ceil(reached * 1e4) / 1e4:g} is enough for these geos."
    )


def _deal(units: Units, order: Ints) -> Groups:
    """Heaviest first, each to the lightest group that can take it."""
    pairs = len(order) // units.min_size
    spare = len(order) - pairs * units.min_size
    members: list[list[int]] = [[] for _ in range(pairs)]
    lightest = [(0.0, group) for group in range(pairs)]
    for unit in order.tolist():
        load, group = heapq.heappop(lightest)
        while len(members[group]) >= (units.max_size if spare else units.min_size):
            load, group = heapq.heappop(lightest)
        spare -= len(members[group]) >= units.min_size
        members[group].append(unit)
        heapq.heappush(lightest, (load + float(units.loads[unit]), group))
    return as_groups(members, units.max_size)


def _level(units: Units, groups: Groups) -> Groups:
    """Swaps units out of the heaviest group for as long as that lightens it."""
    for _ in range(min(10 * len(groups), 2_000)):
        totals = member_sums(units.loads, groups)
        worst = totals.argmax()
        if totals[worst] <= units.max_load:
            break
        given = units.loads[groups[worst][groups[worst] != EMPTY]]
        relief: Floats = given[:, None, None] - units.loads[groups]
        peak = np.maximum(totals[worst] - relief, totals[:, None] + relief)
        peak[:, groups == EMPTY] = np.inf
        slot, other, place = np.unravel_index(peak.argmin(), peak.shape)
        if peak.min() >= totals[worst]:
            break
        groups[worst, slot], groups[other, place] = groups[other, place], groups[worst, slot]
    return tidy(groups)


def _pack_exactly(units: Units, order: Ints) -> tuple[Groups | None, bool]:
    """A packing if SCIP finds one, and whether it proved that none exists."""
    from pyscipopt import Model, quicksum

    model = Model()
    model.hideOutput()
    model.setParam("limits/nodes", _MAX_NODES)
    model.setParam("numerics/feastol", 1e-9)
    loads = units.loads[order] / units.max_load
    # A group is named after its heaviest unit, which removes the symmetry between groups.
    joins = [[model.addVar(vtype="B") for _ in order[head:]] for head in range(len(order))]
    for head, row in enumerate(joins):
        model.addCons(quicksum(joins[first][head - first] for first in range(head + 1)) == 1)
        model.addCons(quicksum(row) >= units.min_size * row[0])
        model.addCons(quicksum(row) <= units.max_size * row[0])
        model.addCons(
            quicksum(load * x for load, x in zip(loads[head:].tolist(), row, strict=True)) <= row[0]
        )
    # Negative loads can make fewer groups fit where the most do not.
    groups_made = quicksum(row[0] for row in joins)
    model.addCons(groups_made <= len(order) // units.min_size)
    model.setObjective(groups_made, "maximize")
    optimize(model)
    if not model.getNSols():
        return None, model.getStatus() == "infeasible"
    members = [
        [int(order[head + offset]) for offset, x in enumerate(row) if model.getVal(x) > 0.5]
        for head, row in enumerate(joins)
    ]
    groups = as_groups(members, units.max_size)
    return (groups if units.allows(groups).all() else None), False
