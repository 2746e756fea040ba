"""Prices every group of the full problem, which is what makes a bound valid."""

from dataclasses import replace

import numpy as np

from supergeo_core.solver.model.incumbent import Incumbent
from supergeo_core.solver.model.units import Groups
from supergeo_core.solver.search.enumeration import Branches, Duals, Scanner

_KEPT_PER_LEADER = 5
# The time that calling a scan takes, in splits.
_CALL_WORK = 60_000


class Pricer:
    """Skips groups that score more than the best design, since no better design holds one."""

    def __init__(self, best: Incumbent) -> None:
        self.best, units = best, best.units
        self._scanners = [Scanner(units, region) for region in units.regions]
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
        found, lowered = [], duals.per_unit - self._error
        for scanner in self._scanners:
            scanner.charge(duals, branches)
            for position, leader in enumerate(scanner.members):
                if self.best.clock.expired():
                    return None
                max_score = self.best.loss + self._error[leader]
                groups, prices = scanner.cheapest(position, _KEPT_PER_LEADER, 0.0, max_score)
                lowered[leader] += prices.min(initial=0.0)
                found.append(groups[prices < -self._error[leader] - 1e-11 * self.best.loss])
        return np.concatenate(found), replace(duals, per_unit=lowered)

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
