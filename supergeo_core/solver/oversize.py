"""Geos that no partners can balance: the loss that they force, and what to do about them."""

import numpy as np

from supergeo_core.formatting import amount, count, percent
from supergeo_core.results import Finding
from supergeo_core.solver.model.units import Units
from supergeo_core.solver.problem import Problem

# A smaller shortfall, as a share of the geo, is ordinary mismatch.
_MATERIAL = 0.05


def forced_loss(units: Units) -> float:
    """A bound on every design, at any size of problem.

    Along the direction of a region's largest unit, its partners can cancel only so much.
    """
    loss = 0.0
    rounding = 16 * np.finfo(float).eps * (units.features.shape[1] + units.max_size)
    for region in units.regions:
        if length := units.norms[region[0]]:
            pulls = np.einsum("gd,d->g", units.features[region[1:]], units.features[region[0]])
            cancelled = np.sort(np.abs(pulls))[1 - units.max_size :].sum() / length
            loss += max(0.0, length * (1 - rounding) - cancelled) ** 2
    return float(loss)


def oversized_geos(problem: Problem) -> list[Finding]:
    """About the worst case, by pretest totals. Each region has at most one."""
    units, cases = problem.units, []
    for region in units.regions:
        ranked = region[np.argsort(-np.abs(units.loads[region]), kind="stable")]
        size, reach = abs(units.loads[ranked[0]]), np.cumsum(np.abs(units.loads[ranked[1:8]]))
        shortfall = size - min(reach[: units.max_size - 1][-1], units.max_load - size)
        if shortfall > _MATERIAL * size:
            cases.append((shortfall, size, ranked[:1], reach))
    if not cases:
        return []
    shortfall, size, unit, reach = max(cases, key=lambda case: case[0])
    rules, raised = [], []
    if reach[: units.max_size - 1][-1] < size:
        rules.append(f"max_size {units.max_size}")
        raised.append(f"max_size to {2 + np.searchsorted(reach, size)}")
    if (share := problem.config.max_pair_share) and units.max_load < 2 * size:
        rules.append(f"max_pair_share {share:g}")
        raised.append(f"max_pair_share to {np.ceil(200 * size * share / units.max_load) / 100:g}")
    fixes = "split it into smaller geos, or leave it out of the experiment with exclude_geos"
    if reach[-1] >= size:
        fixes = f"raise {' and '.join(raised)}, {fixes}"
    where = " in its region" if len(units.regions) > 1 else ""
    message = (
        f"{problem.name(unit)} is too large for any partners: its pretest total is {amount(size)}, "
        f"and under {' and '.join(rules)} partners{where} add up to at most "
        f"{percent(1 - shortfall / size)} of that. Its pair stays unbalanced, which widens the "
        f"interval. To avoid that, {fixes}."
    )
    if len(cases) > 1:
        others = problem.name(np.concatenate([case[2] for case in cases if case[2] is not unit]))
        message += f" The same holds in {count(len(cases) - 1, 'more region')}, for {others}."
    return [Finding(code="oversized_geo", message=message[0].upper() + message[1:])]
