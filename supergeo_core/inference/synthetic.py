"""A synthetic control, with an interval that placebos calibrate.

The model gives a standard error that allows for autocorrelation, the target's size and the test's
length. Placebos then correct it: the same method on the control geos in the test, which shows how
turbulent those weeks were, and on the target in earlier windows, which shows how well the model
suits it.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from supergeo_core.arrays import Bools, Floats
from supergeo_core.forecast import History
from supergeo_core.inference.weighted_controls import WindowForecast

_WINDOWS = 8
_MOST_TREATED, _MOST_CONTROLS = 200, 400
_LEAST_TRAINING = {1: 14, 7: 4}
# How many placebos' worth of trust the model, or the other geos, are given beforehand.
_PRIOR_GEOS, _PRIOR_WINDOWS = 12.0, 10.0
# The power to which a window's turbulence among the controls carries over to the target.
_TURBULENCE = 0.6
# A squared score counts for at most this, so that one closed store does not set the interval.
_WILDEST = 16.0
_LEAST_FREEDOM = 12


@dataclass(frozen=True, eq=False)
class Placebo:
    """The method on the target in the window after `age`. `error` is a share of the forecast."""

    age: int
    error: float
    score: float
    control_scores: Floats
    control_sizes: Floats

    @property
    def turbulence(self) -> float:
        """The controls' mean squared score, which is 1 if the model is right."""
        squares = np.minimum(self.control_scores**2, _WILDEST)
        return float(np.average(squares, weights=self.control_sizes))


@dataclass(frozen=True, eq=False)
class Synthetic:
    """A fitted synthetic control. `shares` and `errors` are per geo, and `weights` per control.

    `standard_error` is a share of the forecast, and has `freedom` degrees of freedom.
    """

    shares: Floats
    errors: Floats
    weights: Floats
    standard_error: float
    # The same for a window as turbulent as the placebos were on average.
    usual_error: float
    freedom: float
    now: Placebo
    # The newest first. Their scores are in the calibrated errors of their own windows.
    placebos: tuple[Placebo, ...]

    def reach(self, confidence: float) -> float:
        from scipy.special import stdtrit

        return float(stdtrit(self.freedom, (1 + confidence) / 2) * self.standard_error)

    def p_value(self, error: float) -> float:
        from scipy.special import stdtr

        if not error:
            return 1.0
        return float(2 * stdtr(self.freedom, -abs(error) / max(self.standard_error, 1e-300)))


def fit_synthetic(history: History, totals: Floats, target: Bools, horizon: int) -> Synthetic:
    """Predicts `target` from the other geos' `totals` in the `horizon` steps after `history`."""
    if np.sum(~target) <= _MOST_CONTROLS and target.sum() <= _MOST_TREATED:
        return _fit(history, totals, target, horizon)
    # The work grows with the cube of the geos, so the smallest are pooled.
    sizes = np.abs(history.totals).sum(axis=1)
    group = np.empty(len(target), dtype=np.int64)
    for arm, most, first in ((target, _MOST_TREATED, 0), (~target, _MOST_CONTROLS, _MOST_TREATED)):
        rank = np.argsort(np.argsort(-sizes[arm], kind="stable"))
        group[arm] = first + np.where(rank < most, rank, most // 2 + rank % (most // 2))
    kinds, group = np.unique(group, return_inverse=True)
    pooled = np.zeros((len(kinds), len(history)))
    np.add.at(pooled, group, history.totals)
    is_target = kinds < _MOST_TREATED
    fit = _fit(
        replace(history, totals=pooled),
        np.bincount(group, totals).astype(float),
        is_target,
        horizon,
    )
    part = sizes / np.maximum(np.bincount(group, sizes)[group], 1e-300)
    return replace(
        fit,
        shares=fit.shares[group] * part,
        errors=fit.errors[group] * np.sqrt(part),
        weights=fit.weights[group[~target] - is_target.sum()],
    )


def _fit(history: History, totals: Floats, target: Bools, horizon: int) -> Synthetic:
    forecast = WindowForecast.of(history, horizon)
    weights, now, model_error = _predict(forecast, totals, target, 0)
    placebos = []
    for age in _ages(history, horizon):
        window = history.select((history.ages < age) & (history.ages >= age - horizon))
        past = history.before(age)
        if 2 * len(window) > horizon and len(past) >= _LEAST_TRAINING[history.step_days]:
            then = WindowForecast.of(past, horizon)
            if min(then.shares[target].sum(), then.shares[~target].sum()) > 0:
                placebos.append(_predict(then, window.totals.sum(axis=1), target, age)[1])
    level, *levels = _levels(now, placebos)
    scores = np.array([each.score for each in placebos]) / np.sqrt(levels)
    misfit = (np.minimum(scores**2, _WILDEST).sum() + _PRIOR_WINDOWS) / (
        len(scores) + _PRIOR_WINDOWS
    )
    least = 0.0 if placebos else _random_walk_error(history, weights, target, horizon)
    return Synthetic(
        forecast.shares,
        np.sqrt(np.diag(forecast.covariance)),
        weights,
        standard_error=max(math.sqrt(level * misfit) * model_error, least),
        usual_error=math.sqrt(np.mean(levels or [level]) * misfit) * model_error,
        freedom=_LEAST_FREEDOM + len(placebos),
        now=now,
        placebos=tuple(replace(p, score=s) for p, s in zip(placebos, scores.tolist(), strict=True)),
    )


def _random_walk_error(history: History, weights: Floats, target: Bools, horizon: int) -> float:
    """With no placebo to show that a gap closes again, every weekly change is taken to last."""
    week = history.ages * history.step_days // 7
    own, forecast = (
        np.bincount(week, values)[np.bincount(week) * history.step_days > 3]
        for values in (history.totals[target].sum(axis=0), weights @ history.totals[~target])
    )
    if len(own) < 2 or not (forecast > 0).all():
        return 0.0
    weeks = horizon * history.step_days / 7
    return math.sqrt(
        np.mean(np.diff(own / forecast) ** 2) * (weeks + 1) * (2 * weeks + 1) / 6 / weeks
    )


def _levels(now: Placebo, placebos: list[Placebo]) -> list[float]:
    """By how much the controls say that the model's variance is off, in each window."""
    geos = now.control_sizes.sum() ** 2 / np.square(now.control_sizes).sum()
    seen = [each.turbulence for each in placebos or [now]]
    usual = (geos * sum(seen) + _PRIOR_GEOS) / (geos * len(seen) + _PRIOR_GEOS)
    return [
        usual
        * ((geos * each.turbulence / usual + _PRIOR_GEOS) / (geos + _PRIOR_GEOS)) ** _TURBULENCE
        for each in (now, *placebos)
    ]


def _ages(history: History, horizon: int) -> list[int]:
    """Windows that follow each other back from the test, and overlap only if they must."""
    oldest = int(history.ages.max()) + 1 - _LEAST_TRAINING[history.step_days]
    step = max(1, min(horizon, (oldest - horizon) // 3))
    return list(range(horizon, oldest + 1, step))[:_WINDOWS]


def _predict(
    forecast: WindowForecast, totals: Floats, target: Bools, age: int
) -> tuple[Floats, Placebo, float]:
    weights, deviation = forecast.predict(target, ~target)
    expected = weights @ totals[~target]
    error = totals[target].sum() / expected - 1 if expected > 0 else 0.0
    relative = max(deviation / forecast.shares[target].sum(), 1e-12)
    scores, sizes = forecast.surprises(totals, ~target), np.diag(forecast.covariance)[~target]
    return weights, Placebo(age, error, error / relative, scores, np.sqrt(sizes)), relative
