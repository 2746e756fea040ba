"""The best linear prediction of some geos' total from the other geos' totals in the same window.

Each geo's total is the market's level, which is unknown, times its forecast share plus an error.
The weights reproduce the target's forecast share, and cancel as much of its error as they can.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from supergeo_core.arrays import Bools, Floats
from supergeo_core.forecast import History, forecast_shares, movement

# Correlations from a year of weeks are mostly noise, so only this much of them is believed.
_BELIEVED = 0.3
# No geo is trusted to be steadier, for its size, than this share of the typical one.
_STEADIEST = 0.1
_LEAST_REST = 0.5


@dataclass(frozen=True, eq=False)
class WindowForecast:
    """Forecast shares for one window, and their errors' covariance. `movement` is not shrunk."""

    shares: Floats
    covariance: Floats
    movement: Floats

    @classmethod
    def of(cls, history: History, horizon: int) -> Self:
        forecast = forecast_shares(history, horizon)
        rows, size = movement(history, forecast), np.abs(forecast.shares)
        typical = np.median(forecast.errors[size > 0] / size[size > 0])
        # A geo's own error moves the market's total too, so its share shows only part of it.
        errors = forecast.errors / np.maximum(1 - size, _LEAST_REST)
        own = np.maximum(errors, _STEADIEST * typical * size) ** 2 + (1e-9 * size.max()) ** 2
        # A history that is short beside its geos shows even less of how they move together.
        believed = _BELIEVED * min(1.0, len(history) * history.step_days / 182)
        return cls(forecast.shares, believed * rows @ rows.T + (1 - believed) * np.diag(own), rows)

    def predict(self, target: Bools, controls: Bools) -> tuple[Floats, float]:
        """Weights for the controls, and the error's standard deviation as a share of the market."""
        within = self.covariance[np.ix_(controls, controls)]
        cross, shares = self.covariance[np.ix_(controls, target)].sum(axis=1), self.shares[controls]
        free, per_share = np.linalg.solve(within, np.column_stack([cross, shares])).T
        weights = free + per_share * (self.shares[target].sum() - free @ shares) / (
            per_share @ shares
        )
        own = self.covariance[np.ix_(target, target)].sum()
        variance = own - 2 * weights @ cross + weights @ within @ weights
        # Geos that were picked for being alike do move together, as much as the history shows.
        seen = np.square(
            self.movement[target].sum(axis=0) - weights @ self.movement[controls]
        ).sum()
        return weights, float(np.sqrt(max(variance, seen, 0.0)))

    def surprises(self, totals: Floats, controls: Bools) -> Floats:
        """Each control's error when the other controls predict it, in standard deviations."""
        shares, found = self.shares[controls], totals[controls]
        inverse = np.linalg.inv(self.covariance[np.ix_(controls, controls)])
        to_level = inverse @ shares
        precision = inverse - np.outer(to_level, to_level) / (to_level @ shares)
        level = found.sum() / shares.sum()
        scores: Floats = precision @ found / level / np.sqrt(np.maximum(np.diag(precision), 1e-300))
        return scores
