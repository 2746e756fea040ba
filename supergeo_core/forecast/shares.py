"""Each geo's share of the response in the coming test, and how unsure that is.

A share is modelled as noise + a short-lived swing + a drifting level, part of which repeats each
year. Every mix of these on a small grid is a Gaussian process with its own best linear forecast.
A geo averages those forecasts by how well each mix explains its history, and geos lend each other
evidence through a common prior over the mixes. Weeks may be missing.
"""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from supergeo_core.arrays import Floats, Ints, steadied
from supergeo_core.forecast.history import History

_NOISE = (1.0, 0.3, 0.05)
# Sizes, and the share that is left a week later. A negative one is stock that is bought in turns.
_SWINGS = ((0.0, 0.6), (0.3, 0.6), (1.5, 0.6), (1.0, -0.4))
_DRIFT = (0.003, 0.03, 0.2, 1.0)
_SEASONAL = (0.2, 0.7)
_YEAR = 365.25 / 7
_SEASON = 13
# Real shares have heavier tails than a Gaussian, so the likelihood overstates its evidence.
_TEMPERING = {7: 0.4, 1: 0.7}
_PRIOR_ROUNDS = 4
_LEAST_WEEKS = 4
# The weeks of this many geos stay in the processor's cache.
_CACHED_GEOS = 1024
# A daily history has no year to repeat, but each geo may have weekdays of its own.
_DAY_MEMORY = (0.0, 0.3, 0.6, 0.85)
_DAY_DRIFT = (0.0, 0.003, 0.03, 0.3)
_WEEKDAYS = (0.0, 1.0, 10.0)


@dataclass(frozen=True, eq=False)
class Forecast:
    """`shares` sum to one. `errors` are their standard errors."""

    shares: Floats
    errors: Floats


@dataclass(frozen=True, eq=False)
class WeeklyForecast:
    """`shares` have a column per coming week, which sums to one.

    `covariance` is that of their errors between the weeks, summed over the geos.
    """

    shares: Floats
    covariance: Floats


def forecast_shares(history: History, horizon: int) -> Forecast:
    """Of the next `horizon` weeks, or days if the history is daily."""
    shares = history.shares
    if (mixture := _Mixture.of(history, horizon)) is None:
        mean = shares.mean(axis=1)
        return Forecast(_normalised(mean, shares), (shares - mean[:, None]).std(axis=1))
    change, variance = ((mixture.posterior * each).sum(axis=1) for each in mixture.forecasts)
    return Forecast(
        shares=_normalised(steadied(shares.mean(axis=1) + change), shares),
        errors=steadied(np.sqrt(variance)),
    )


def forecast_weeks(history: History, horizon: int) -> WeeklyForecast | None:
    """Of each of the next `horizon` weeks. None if the history shows no movement to go by."""
    if (mixture := _Mixture.of(history, horizon)) is None:
        return None
    shares, posterior, models = history.shares, mixture.posterior, mixture.models
    forecast = shares.mean(axis=1, keepdims=True) + sum(
        posterior[:, [k]] * (mixture.centred @ model.by_step) for k, model in enumerate(models)
    )
    scales = (posterior * mixture.forecasts[1]).sum(axis=0) / [each.variance for each in models]
    covariance = np.tensordot(scales, [each.step_errors for each in models], 1)
    by_week = [_normalised(steadied(week), shares) for week in forecast.T]
    return WeeklyForecast(np.transpose(by_week), steadied(covariance[None])[0])


@dataclass(frozen=True, eq=False)
class _Mixture:
    """Each geo's `posterior` over the models, and its change and variance under each."""

    centred: Floats
    models: tuple["_Model", ...]
    posterior: Floats
    forecasts: tuple[Floats, Floats]

    @classmethod
    def of(cls, history: History, horizon: int) -> Self | None:
        shares = history.shares
        centred = np.ascontiguousarray(shares - shares.mean(axis=1)[:, None])
        spread = centred.std(axis=1)
        if len(history) < _LEAST_WEEKS or not spread.any():
            return None
        models = _models(tuple(history.ages.tolist()), horizon, history.step_days)
        evidence, changes, variances = fits = np.empty((3, len(centred), len(models)))
        for first in range(0, len(centred), _CACHED_GEOS):
            rows = slice(first, first + _CACHED_GEOS)
            fits[:, rows] = np.stack([model.fit(centred[rows]) for model in models], axis=-1)
        posterior = _posterior(_TEMPERING[history.step_days] * evidence, spread / spread.sum())
        return cls(centred, models, posterior, (changes, variances))


@dataclass(frozen=True, eq=False)
class _Model:
    """Ordinary kriging of the test's average under one covariance, with mean and scale unknown.

    `by_step` are the weights for each coming week alone, and `step_errors` their covariance.
    """

    precision: Floats
    weights: Floats
    variance: float
    log_volume: float
    by_step: Floats
    step_errors: Floats

    @classmethod
    def of(cls, covariance: Floats, known: int) -> Self:
        past, cross = covariance[:known, :known], covariance[:known, known:].mean(axis=1)
        inverse = np.linalg.inv(past)
        to_mean = inverse.sum(axis=1)
        precision = inverse - np.outer(to_mean, to_mean) / to_mean.sum()
        weights = precision @ cross + to_mean / to_mean.sum()
        variance = (
            covariance[known:, known:].mean() - 2 * weights @ cross + weights @ past @ weights
        )
        log_volume = np.linalg.slogdet(past).logabsdet + np.log(to_mean.sum())
        by_step = precision @ covariance[:known, known:] + (to_mean / to_mean.sum())[:, None]
        errors = np.vstack([-by_step, np.eye(len(covariance) - known)])
        step_errors = errors.T @ covariance @ errors
        return cls(precision, weights, variance, log_volume, by_step, step_errors)

    def fit(self, centred: Floats) -> Floats:
        """Per geo: the restricted log likelihood, the forecast and its variance."""
        freedom = centred.shape[1] - 1
        scale = (
            np.maximum(np.einsum("gw,gw->g", centred @ self.precision, centred), 1e-60) / freedom
        )
        evidence = -0.5 * (freedom * np.log(scale) + self.log_volume)
        return np.array([evidence, centred @ self.weights, scale * self.variance])


# Backtests and placebos ask for the same calendar again and again. An entry is about 12 MB.
@functools.lru_cache(maxsize=12)
def _models(ages: tuple[int, ...], horizon: int, step_days: int) -> tuple[_Model, ...]:
    times = np.concatenate([-np.array(ages), np.arange(1, horizon + 1)])
    covariances = _covariances(times) if step_days == 7 else _daily_covariances(times)
    return tuple(_Model.of(covariance, len(ages)) for covariance in covariances)


def _daily_covariances(times: Ints) -> Iterator[Floats]:
    lag = np.abs(times[:, None] - times[None, :])
    level = np.exp(-lag / 364) * 364 / 2
    for memory, drift, weekdays in itertools.product(_DAY_MEMORY, _DAY_DRIFT, _WEEKDAYS):
        yield 0.1 * (lag == 0) + memory**lag + drift * level + weekdays * (lag % 7 == 0)


def _covariances(times: Ints) -> Iterator[Floats]:
    lag = np.abs(times[:, None] - times[None, :])
    yearly_lag = np.minimum(lag % _YEAR, -lag % _YEAR)
    # Both levels are scaled to move by a variance of one a week.
    level = np.exp(-lag / _YEAR) * _YEAR / 2
    yearly_level = np.exp(-np.sin(np.pi * yearly_lag / _YEAR) * _YEAR / np.pi / _SEASON)
    yearly_level *= _SEASON / 2
    for noise, (swing, memory), drift, seasonal in itertools.product(
        _NOISE, _SWINGS, _DRIFT, _SEASONAL
    ):
        yield (
            noise * ((lag == 0) + 1.5 * seasonal * np.maximum(1 - yearly_lag, 0))
            + swing * (memory**lag + seasonal * abs(memory) ** yearly_lag)
            + drift * ((1 - seasonal) * level + seasonal * yearly_level)
        )


def _posterior(evidence: Floats, votes: Floats) -> Floats:
    """Empirical Bayes by a few EM steps. Geos that move more get more say in the prior."""
    likelihood = np.exp(evidence - evidence.max(axis=1, keepdims=True))
    posterior: Floats = likelihood / likelihood.sum(axis=1, keepdims=True)
    for _ in range(_PRIOR_ROUNDS - 1):
        posterior = likelihood * (votes @ posterior + 1e-6)
        posterior /= posterior.sum(axis=1, keepdims=True)
    return posterior


def _normalised(forecast: Floats, past: Floats) -> Floats:
    """Only a geo that has been negative, as profit can be, may be forecast so."""
    kept = np.where((past < 0).any(axis=1), forecast, np.maximum(forecast, 0.0))
    normalised: Floats = kept / kept.sum()
    return normalised
