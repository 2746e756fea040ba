"""Weights for a test's dates, by generalized least squares.

Any weights that are fixed before the test keep it exact. These make it precise if the gap between
the arms has noise of the covariance below, which is in units of one week's own variance.
"""

import numpy as np

from supergeo_core.arrays import Bools, Floats
from supergeo_core.experiment.schedule import DateWeights

# Geos drift from their forecast as a random walk, and the forecast's level is a little off.
_DRIFT_PER_WEEK, _LEVEL = 0.12, 0.1
# Geos have weekdays of their own, which no baseline allows for.
_WEEKDAYS = 50.0
# A crossover is meant to cancel any gap in level, also where there is no baseline.
_LEVEL_WITH_SWAP = 1e6


def best_weights(profile: Floats, rows: DateWeights, read: Bools, period_days: int) -> Floats:
    """The weights of the rows that are `read`, for an effect that follows `profile` over all rows.

    They are scaled so that the profile weighs as much as the rows with spend would, at 1 each.
    """
    row, per_week = np.flatnonzero(read), 7 // period_days
    week = (row + 0.5) / per_week + 0.5
    level = _LEVEL_WITH_SWAP if rows.swapped.any() else _LEVEL
    covariance = (
        per_week * np.eye(len(row)) + _DRIFT_PER_WEEK * np.minimum.outer(week, week) + level
    )
    covariance += _WEEKDAYS * (np.equal.outer(row % per_week, row % per_week) - 1 / per_week)
    solved = np.linalg.solve(covariance, profile[read])
    weights: Floats = solved * (rows.spending[read].sum() / (solved @ profile[read] or np.inf))
    return weights
