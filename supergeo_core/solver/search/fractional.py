"""What a fractional solution suggests: cuts to add, units to branch on, and a design."""

import numpy as np

from supergeo_core.arrays import Floats, Ints
from supergeo_core.solver.model.packing import neighbours
from supergeo_core.solver.model.units import EMPTY, Groups, Units

_MIN_VIOLATION = 0.02
_CUTS_PER_UNIT = 4


def _together(groups: Groups, weights: Floats, units: int) -> Floats:
    """The weight of the groups that hold both of two units."""
    together = np.zeros((units + 1, units + 1))
    np.add.at(together, (groups[:, :, None], groups[:, None, :]), weights[:, None, None])
    return together[:-1, :-1]


def broken_cuts(groups: Groups, weights: Floats, units: Units) -> Ints:
    """Triples of which groups with a total weight above 1 hold two or more, best first."""
    holds = (groups[:, :, None] == np.arange(len(units))).any(axis=1).astype(float)
    together = _together(groups, weights, len(units))
    found = []
    for first in range(len(units)):
        near = first + 1 + np.flatnonzero(together[first, first + 1 :])
        if len(near) < 2:
            continue
        rows = np.flatnonzero(holds[:, first])
        inside = holds[np.ix_(rows, near)]
        all_three = np.einsum("g,gi,gj->ij", weights[rows], inside, inside)
        pairs = together[first, near]
        excess = pairs[:, None] + pairs + together[np.ix_(near, near)] - 2 * all_three - 1
        for second, third in np.argwhere(np.triu(excess, 1) > _MIN_VIOLATION).tolist():
            cut = (first, int(near[second]), int(near[third]))
            # Cuts among large units move the bound most.
            found.append((-excess[second, third] * units.norms[cut[1]], cut))
    uses = np.zeros(len(units), dtype=np.int64)
    cuts = []
    for _, cut in sorted(found):
        if uses[list(cut)].max() < _CUTS_PER_UNIT:
            uses[list(cut)] += 1
            cuts.append(cut)
    return np.array(cuts, dtype=np.int64).reshape(-1, 3)


def undecided(groups: Groups, weights: Floats, units: Units) -> list[tuple[int, int]]:
    """Each two units that are partly in one group, those with the most at stake first."""
    together = np.triu(_together(groups, weights, len(units)), 1)
    doubt = np.minimum(together, 1 - together)
    first, second = np.nonzero(doubt > 1e-5)
    stakes = doubt[first, second] * units.norms[first] * units.norms[second]
    return [(int(first[k]), int(second[k])) for k in np.argsort(-stakes, kind="stable")]


def rounded(groups: Groups, weights: Floats, units: Units) -> Groups | None:
    """The heaviest groups that do not overlap, with the units left over grouped by size."""
    free = np.ones(len(units), dtype=bool)
    left = np.bincount(units.region)
    spare_pairs = (left // units.min_size).sum() - units.min_pairs
    kept = []
    for row in np.argsort(-weights, kind="stable"):
        members, region = groups[row][groups[row] != EMPTY], units.region[groups[row, 0]]
        cost = units.pairs_forgone(left[region], len(members))
        if free[members].all() and cost <= spare_pairs:
            free[members] = False
            left[region] -= len(members)
            spare_pairs -= cost
            kept.append(row)
    rest = [
        neighbours(units, region[free[region]]) for region in units.regions if free[region].any()
    ]
    design = np.concatenate([groups[kept], *rest])
    return design if units.allows(design).all() else None
