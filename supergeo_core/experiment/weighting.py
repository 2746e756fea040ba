"""Weights for a test's dates, by generalized least squares.

Any weights that are fixed before the test keep it exact. These make it precise, given how the
errors of the baseline go together from week to week.
"""

from dataclasses import dataclass

import numpy as np

from supergeo_core.arrays import Bools, Floats
from supergeo_core.experiment.schedule import DateWeights
from supergeo_core.forecast import WeeklyForecast

# Variances, in units of a week's own. With no forecast, geos drift from a level that is a bit off.
_DRIFT_PER_WEEK, _LEVEL = 0.05, 0.1
# Geos have weekdays of their own, which no baseline allows for.
_WEEKDAYS = 50.0
# A crossover is meant to cancel any gap in level, also where there is no baseline.
_LEVEL_WITH_SWAP = 1e6


@dataclass(frozen=True, eq=False)
class DatesRead:
    """All `rows` of a test and its cooldown, those that are `read`, and its weeks' forecast."""

    rows: DateWeights
    read: Bools
    period_days: int
    forecast: WeeklyForecast | None = None

    def best_weights(self, profile: Floats) -> Floats:
        """Those of the rows that are read, for an effect that follows `profile` over all rows.

        They are scaled so that the profile weighs as much as the rows with spend would, at 1 each.
        """
        solved = np.linalg.solve(self._covariance(), profile[self.read])
        scale = self.rows.spending[self.read].sum() / (solved @ profile[self.read] or np.inf)
        weights: Floats = solved * scale
        return weights

    def drift(self, shares: Floats | None) -> Floats | None:
        """By geo and row that is read, how far its week's forecast lies from these shares."""
        if shares is None or self.forecast is None:
            return None
        weeks = np.flatnonzero(self.read) * self.period_days // 7
        drift: Floats = self.forecast.shares[:, weeks] - shares[:, None]
        return drift

    def _covariance(self) -> Floats:
        per_week = 7 // self.period_days
        week, weekday = np.divmod(np.flatnonzero(self.read), per_week)
        same_week, same_weekday = np.equal.outer(week, week), np.equal.outer(weekday, weekday)
        weekly = same_week + _DRIFT_PER_WEEK * (np.minimum.outer(week, week) + 1) + _LEVEL
        if self.forecast:
            weekly = self.forecast.covariance[np.ix_(week, week)] / self.forecast.covariance[0, 0]
        covariance: Floats = (
            weekly
            + (per_week * np.eye(len(week)) - same_week)
            + _WEEKDAYS * (same_weekday - 1 / per_week)
            + _LEVEL_WITH_SWAP * self.rows.swapped.any()
        )
        return covariance


def without_drift(values: Floats, drift: Floats | None) -> Floats:
    """Values by geo and date, less each geo's `drift` as a share of the date's total."""
    return values if drift is None else values - drift * values.sum(axis=0)
