"""Prices every group of the full problem, which is what makes a bound valid."""

from dataclasses import replace
from functools import partial

import numpy as np

from supergeo_core.arrays import Bools, Floats
from supergeo_core.parallel import in_parallel
from supergeo_core.solver.model.incumbent import Incumbent
from supergeo_core.solver.model.units import Groups
from supergeo_core.solver.search.enumeration import Branches, Duals, Scanner, scan_work

_KEPT_PER_LEADER = 5
# The time that calling a scan takes, in splits.
_CALL_WORK = 60_000
# Below this many splits a leader, scans are too short to share between threads.
_SHARED_WORK = 1e6


class Pricer:
    """Skips groups that score more than the best design, since no better design holds one."""

    def __init__(self, best: Incumbent, among: Bools | None = None) -> None:
        """With `among`, only those units' groups are priced, and no bound follows."""
        self.best, units = best, best.units
        regions = units.regions if among is None else [r[among[r]] for r in units.regions]
        self._scanners = [Scanner(units, region) for region in regions if len(region)]
        # The most that rounding can move the score of a group, by its leader.
        operations = units.features.shape[1] + units.max_size**2
        self._error = operations * np.finfo(float).eps * np.square(units.max_size * units.norms)

    @property
    def work(self) -> int:
        return sum(scanner.work + _CALL_WORK * scanner.calls for scanner in self._scanners)

    def improving(self, duals: Duals, branches: Branches) -> tuple[Groups, Duals] | None:
        """Each leader's cheapest groups with a negative price, and duals under which none has one.

        Those duals' base is a bound. None if time runs out.
        """
        units, lowered = self.best.units, duals.per_unit - self._error
        found = [np.empty((0, units.max_size), dtype=np.int64)]
        for scanner in self._scanners:
            scanner.charge(duals, branches)
            count, cheapest = len(scanner.members), partial(self._cheapest, scanner)
            each = in_parallel if scan_work(count - 1, units) > _SHARED_WORK else map
            for leader, scan in zip(scanner.members, each(cheapest, range(count)), strict=True):
                if scan is None:
                    return None
                groups, prices = scan
                lowered[leader] += prices.min(initial=0.0)
                found.append(groups[prices < -self._error[leader] - 1e-11 * self.best.loss])
        return np.concatenate(found), replace(duals, per_unit=lowered)

    def _cheapest(self, scanner: Scanner, position: int) -> tuple[Groups, Floats] | None:
        if self.best.clock.expired():
            return None
        max_score = self.best.loss + self._error[scanner.members[position]]
        return scanner.cheapest(position, _KEPT_PER_LEADER, 0.0, max_score)

    def below(self, duals: Duals, limit: float, most: int) -> tuple[Groups, float] | None:
        """Every group priced under a limit, which is lowered as needed to keep to `most` groups."""
        units = self.best.units
        pool, prices = np.empty((0, units.max_size), dtype=np.int64), np.empty(0)
        for scanner in self._scanners:
            scanner.charge(duals)
            # Small leaders first: they have few groups, all cheap, so the limit falls early.
            for position, leader in reversed(list(enumerate(scanner.members))):
                if self.best.clock.expired():
                    return None
                error = self._error[leader]
                groups, rough = scanner.cheapest(
                    position, most, limit + error, self.best.loss + error
                )
                if len(groups) == most:
                    limit = min(limit, rough[-1] - error)
                pool = np.concatenate([pool, groups])
                prices = np.append(prices, rough - error)
                if len(prices) > most:
                    limit = min(limit, np.partition(prices, most)[most])
                    pool, prices = pool[prices < limit], prices[prices < limit]
        return pool, limit
