"""Turns a fractional solution into designs, by settling a few of its groups at a time."""

import numpy as np

from supergeo_core.arrays import Bools
from supergeo_core.solver.model.incumbent import Incumbent
from supergeo_core.solver.model.units import EMPTY, Groups
from supergeo_core.solver.search.fractional import rounded
from supergeo_core.solver.search.pricing import Pricer
from supergeo_core.solver.search.relaxation import Relaxation

_WHOLE = 1 - 1e-6
# A step settles one doubtful group for each of this many free units.
_UNITS_PER_GROUP = 60
_PRICING_ROUNDS = 2
# The spread of the random factor on a group's weight, which makes each dive differ.
_JITTER = 0.2


def dive(best: Incumbent, relaxation: Relaxation, rng: np.random.Generator) -> list[Groups]:
    """The rounded solution after each step. It proves nothing, as it prices only free units.

    Large units go first: they have few good partners, and the small can make do with the rest.
    """
    units, designs = best.units, []
    settled, free = relaxation.groups[:0], np.ones(len(units), dtype=bool)
    relaxation.restrict(())
    while _solve(best, relaxation, free):
        groups, weights = relaxation.support()
        if (design := rounded(groups, weights, units)) is not None:
            designs.append(design)
        is_open = free[groups[:, 0]]
        groups, weights = groups[is_open], weights[is_open]
        if relaxation.value >= best.loss or (weights > _WHOLE).all():
            break
        merit = weights * units.norms[groups[:, 0]] * rng.lognormal(0, _JITTER, len(weights))
        doubtful = 1 + free.sum() // _UNITS_PER_GROUP
        for row in np.argsort(-merit, kind="stable"):
            members = groups[row][groups[row] != EMPTY]
            if doubtful and free[members].all():
                free[members] = False
                settled = np.vstack([settled, groups[row]])
                doubtful -= weights[row] <= _WHOLE
        relaxation.settle(settled)
    return designs


def _solve(best: Incumbent, relaxation: Relaxation, free: Bools) -> bool:
    """Whether there is a solution to read. Before any unit is settled, pricing is done already."""
    pricer = Pricer(best, free)
    for _ in range(0 if free.all() else _PRICING_ROUNDS):
        duals = relaxation.solve(best.clock.remaining())
        if duals is None or (priced := pricer.improving(duals, ())) is None:
            return False
        if not relaxation.add_groups(priced[0]):
            return True
    return not best.done() and relaxation.solve(best.clock.remaining()) is not None
