"""Features whose pair differences predict the error of a test that has yet to run."""

import numpy as np

from supergeo_core.arrays import Floats, steadied
from supergeo_core.forecast import Forecast, History

MATCHED_WEEKS = 52
# The adjusted estimator removes a mismatch in level and the plain one does not. Half weight
# leaves the solver freedom to match movement while keeping the plain estimator precise.
LEVEL_WEIGHT = 0.5
_HALF_LIFE = 26
_RECENT_HALF_LIFE = 4


def trajectory_features(history: History, forecast: Forecast, test_days: int) -> Floats:
    """The forecast level, then the movement around it, in units of the test's response.

    The directions of two geos' movement rows give their correlation, from the history. The
    lengths are their forecast errors, so a pair's cost is the variance that it adds to the test.
    """
    shares, ages = history.shares, history.ages
    weights = 0.5 ** ((ages - ages.min()) / _HALF_LIFE) * (ages < ages.min() + MATCHED_WEEKS)
    deviations = shares - (shares @ weights / weights.sum())[:, None]
    # Deviations show who shares slow movements, and surprises who shares sudden ones.
    movement = np.hstack(
        [_directions(series, weights) for series in (deviations, _surprises(history))]
    )
    movement *= forecast.errors[:, None] / np.sqrt(2)
    # Shares sum to one, so what some geos gain the rest lose.
    movement -= np.outer(forecast.shares, movement.sum(axis=0))
    test_total = history.totals[:, -4:].sum(axis=0).mean() * test_days / 7
    return steadied(np.column_stack([LEVEL_WEIGHT * forecast.shares, movement]) * test_total)


def _surprises(history: History) -> Floats:
    """Each week's shares less the recent average before it."""
    lead = history.ages[:, None] - history.ages[None, :]
    earlier = np.where(lead > 0, 0.5 ** (np.abs(lead) / _RECENT_HALF_LIFE), 0.0)
    earlier[0, 0] = 1.0
    shares = history.shares
    surprises: Floats = shares - shares @ (earlier / earlier.sum(axis=0))
    return surprises


def _directions(series: Floats, weights: Floats) -> Floats:
    """Rows of length one, with wild weeks damped so that one holiday cannot decide the match."""
    series, weights = series[:, weights > 0], weights[weights > 0]
    turbulence = np.linalg.norm(series / np.sqrt(_lengths(series)), axis=0)
    damped = series * np.sqrt(weights / np.maximum(turbulence, 1e-30))
    directions: Floats = damped / _lengths(damped)
    return directions


def _lengths(rows: Floats) -> Floats:
    lengths: Floats = np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-30)
    return lengths
