"""Turns a fractional solution into designs, by settling a few of its groups at a time."""

import numpy as np

from supergeo_core.arrays import Floats, Ints
from supergeo_core.solver.model.incumbent import Incumbent
from supergeo_core.solver.model.units import EMPTY, Groups
from supergeo_core.solver.search.fractional import rounded
from supergeo_core.solver.search.pricing import Pricer
from supergeo_core.solver.search.relaxation import Relaxation

_WHOLE = 1 - 1e-6
# A step settles one doubtful group for each of this many free units.
_UNITS_PER_GROUP = 60
_PRICING_ROUNDS = 2
# The time of a split priced, beside one that stands for work on the linear program.
_PRICING_RATE = 0.4
# The spread of the random factor on a group's merit, which makes each dive differ.
_JITTER = 0.2
# A step is taken back if it costs this share of the value, and this share of what is left to gain.
_COSTLY_OF_VALUE, _COSTLY_OF_GAIN = 0.005, 0.25
_RETRIES = 3


class Diver:
    """Its dives share `allowance`, in splits. They prove nothing, as they price only free units."""

    def __init__(self, best: Incumbent, relaxation: Relaxation, allowance: float) -> None:
        self._best, self._relaxation = best, relaxation
        self._end, self._priced = relaxation.work + allowance, 0.0

    @property
    def work_left(self) -> float:
        return self._end - self._relaxation.work - self._priced

    def dive(self, rng: np.random.Generator) -> list[Groups]:
        """The rounded solution after each step.

        Large units go first: they have few good partners, and the small can do with the rest.
        """
        best, relaxation, units = self._best, self._relaxation, self._best.units
        designs: list[Groups] = []
        settled, retries = relaxation.groups[:0], _RETRIES
        if not self._solve(settled):
            return designs
        while True:
            (groups, weights), value = relaxation.support(), relaxation.value
            if (design := rounded(groups, weights, units)) is not None:
                designs.append(design)
            is_open = ~np.isin(groups, settled[settled != EMPTY]).any(axis=1)
            groups, weights = groups[is_open], weights[is_open]
            if value >= best.loss or (weights > _WHOLE).all():
                return designs
            merit = weights**4 * units.norms[groups[:, 0]] * rng.lognormal(0, _JITTER, len(weights))
            doubtful = 1 + (len(units) - int((settled != EMPTY).sum())) // _UNITS_PER_GROUP
            costly = value + max(_COSTLY_OF_VALUE * value, _COSTLY_OF_GAIN * (best.loss - value))
            while True:
                chosen = _choose(groups, weights, merit, doubtful)
                step = np.concatenate([settled, groups[chosen]])
                if not self._solve(step):
                    return designs
                if not retries or relaxation.value <= costly:
                    break
                if doubtful == 1:
                    merit[chosen[-1]] = 0.0
                retries, doubtful = retries - 1, max(1, doubtful // 2)
            settled = step

    def _solve(self, settled: Groups) -> bool:
        """Whether there is a solution to read. With nothing settled, pricing is done already."""
        best, relaxation = self._best, self._relaxation
        if self.work_left < 0 or best.done():
            return False
        relaxation.settle(settled)
        for _ in range(_PRICING_ROUNDS if len(settled) else 0):
            pricer = Pricer(best, ~np.isin(np.arange(len(best.units)), settled))
            duals = relaxation.solve(best.clock.remaining())
            if duals is None or (priced := pricer.improving(duals, ())) is None:
                return False
            self._priced += _PRICING_RATE * pricer.work
            if not relaxation.add_groups(priced[0]):
                return True
        return relaxation.solve(best.clock.remaining()) is not None


def _choose(groups: Groups, weights: Floats, merit: Floats, doubtful: int) -> Ints:
    """Rows that do not overlap, best first, until this many of them are fractional."""
    chosen: list[int] = []
    taken: set[int] = set()
    for row in np.argsort(-merit, kind="stable").tolist():
        members = set(groups[row].tolist()) - {EMPTY}
        if doubtful and taken.isdisjoint(members):
            chosen.append(row)
            taken |= members
            doubtful -= bool(weights[row] <= _WHOLE)
    return np.array(chosen, dtype=np.int64)
