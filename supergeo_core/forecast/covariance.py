"""How geos' forecast errors move together."""

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.forecast.history import History
from supergeo_core.forecast.shares import Forecast

MATCHED_WEEKS = 52
_HALF_LIFE = 26
_RECENT_HALF_LIFE = 4


def movement(history: History, forecast: Forecast) -> Floats:
    """A row per geo, whose dot products are the covariances of the errors in its share.

    The rows' directions give the correlations, from the history. Their lengths are the errors.
    """
    shares, weeks = history.shares, history.ages * history.step_days / 7
    weights = 0.5 ** ((weeks - weeks.min()) / _HALF_LIFE) * (weeks < weeks.min() + MATCHED_WEEKS)
    deviations = shares - (shares @ weights / weights.sum())[:, None]
    # Deviations show who shares slow movements, and surprises who shares sudden ones.
    rows = np.hstack([_directions(series, weights) for series in (deviations, _surprises(history))])
    rows *= forecast.errors[:, None] / np.sqrt(2)
    # Shares sum to one, so what some geos gain the rest lose.
    rows -= np.outer(forecast.shares, rows.sum(axis=0))
    return rows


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
