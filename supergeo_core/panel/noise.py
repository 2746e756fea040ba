"""How far a series strays from its recent level when nothing is done to it."""

import math

import numpy as np

from supergeo_core.arrays import Bools, Floats

USUAL_DAYS = 28
# How often chance may give a panel of counts one run of zeros that is reported, whatever its size.
FALSE_ALARMS = 0.01
_LEAST_ORIGINS = 4


def is_whole(values: Floats) -> Bools:
    """Whether each series holds only whole numbers, as counts do. Dates are on the last axis."""
    return np.asarray((values == values.round()).all(axis=-1))


def forecast_error(past: Floats, rows: int, period_days: int) -> Floats:
    """The standard error with which four weeks' mean foretells the sum of the next `rows`.

    Dates are on the last axis. Quantiles stand in for variances, so that one earlier fault does
    not hide the next. With less than two weeks of history the error is zero.
    """
    week, known = 7 // period_days, past.shape[-1]
    if known < 2 * week:
        return np.zeros(past.shape[:-1])
    weekly = past[..., known % week :].reshape(*past.shape[:-1], -1, week).sum(axis=-1)
    weeks, base = rows / week, USUAL_DAYS // 7
    # As if weeks were independent, which is all that a short history can show.
    step = np.quantile(np.abs(np.diff(weekly)), 0.75, axis=-1) / 1.15
    error: Floats = step * math.sqrt((weeks + weeks**2 / base) / 2)
    length = max(1, min(round(weeks), (weekly.shape[-1] - base) // 2))
    origins = np.arange(base, weekly.shape[-1] - length + 1)
    if len(origins) < _LEAST_ORIGINS:
        return error
    sums = np.concatenate([np.zeros_like(weekly[..., :1]), weekly.cumsum(axis=-1)], axis=-1)
    before = (sums[..., origins] - sums[..., origins - base]) / base
    after = (sums[..., origins + length] - sums[..., origins]) / length
    seen: Floats = np.quantile(np.abs(after - before), 0.9, axis=-1) / 1.645 * weeks
    return np.maximum(error, seen)
