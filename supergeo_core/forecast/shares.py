"""Each geo's share of the response in the coming test, and how unsure that is.

A share is modelled as noise + a short-lived swing + a drifting level, part of which repeats each
year. Every mix of these on a small grid is a Gaussian process with its own best linear forecast.
A geo averages those forecasts by how well each mix explains its history, and geos lend each other
evidence through a common prior over the mixes. Weeks may be missing.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from supergeo_core.arrays import Floats, Ints, steadied
from supergeo_core.forecast.history import History

_NOISE = (1.0, 0.3, 0.05)
_SWING = (0.0, 0.3, 1.5)
_DRIFT = (0.003, 0.03, 0.2, 1.0)
_SEASONAL = (0.2, 0.7)
_SWING_MEMORY = 0.6
_YEAR = 52
_SEASON = 13
# Real shares have heavier tails than a Gaussian, so the likelihood overstates its evidence.
_TEMPERING = 0.7
_PRIOR_ROUNDS = 4
_LEAST_WEEKS = 4


@dataclass(frozen=True, eq=False)
class Forecast:
    """`shares` sum to one. `errors` are their standard errors."""

    shares: Floats
    errors: Floats


def forecast_shares(history: History, test_weeks: int) -> Forecast:
    shares = history.shares
    mean = shares.mean(axis=1)
    centred = shares - mean[:, None]
    spread = centred.std(axis=1)
    if len(history) < _LEAST_WEEKS or not spread.any():
        return Forecast(_normalised(mean), spread)

    times = np.concatenate([-history.ages, np.arange(1, test_weeks + 1)])
    fits = [_fit(centred, covariance) for covariance in _covariances(times)]
    evidence, changes, variances = np.stack(fits, axis=-1)
    weights = _posterior(_TEMPERING * evidence, spread / spread.sum())
    return Forecast(
        shares=_normalised(steadied(mean + (weights * changes).sum(axis=1))),
        errors=steadied(np.sqrt((weights * variances).sum(axis=1))),
    )


def _covariances(times: Ints) -> Iterator[Floats]:
    lag = np.abs(times[:, None] - times[None, :])
    yearly_lag = np.minimum(lag % _YEAR, -lag % _YEAR)
    # Both levels are scaled to move by a variance of one a week.
    level = np.exp(-lag / _YEAR) * _YEAR / 2
    yearly_level = np.exp(-np.sin(np.pi * yearly_lag / _YEAR) * _YEAR / np.pi / _SEASON)
    yearly_level *= _SEASON / 2
    for noise, swing, drift, seasonal in itertools.product(_NOISE, _SWING, _DRIFT, _SEASONAL):
        yield (
            noise * ((lag == 0) + 0.5 * seasonal * (yearly_lag == 0))
            + swing * (_SWING_MEMORY**lag + seasonal * _SWING_MEMORY**yearly_lag)
            + drift * ((1 - seasonal) * level + seasonal * yearly_level)
        )


def _fit(centred: Floats, covariance: Floats) -> Floats:
    """Per geo: log likelihood, forecast and its variance, with the mean and scale unknown."""
    weeks = centred.shape[1]
    past, cross = covariance[:weeks, :weeks], covariance[:weeks, weeks:].mean(axis=1)
    inverse = np.linalg.inv(past)
    to_mean = inverse.sum(axis=1)
    precision = inverse - np.outer(to_mean, to_mean) / to_mean.sum()
    # Ordinary kriging of the test weeks' average, and the restricted likelihood.
    weights = precision @ cross + to_mean / to_mean.sum()
    variance = covariance[weeks:, weeks:].mean() - 2 * weights @ cross + weights @ past @ weights
    scale = np.maximum(((centred @ precision) * centred).sum(axis=1), 1e-60) / (weeks - 1)
    log_volume = np.linalg.slogdet(past).logabsdet + np.log(to_mean.sum())
    evidence = -0.5 * ((weeks - 1) * np.log(scale) + log_volume)
    return np.array([evidence, centred @ weights, scale * variance])


def _posterior(evidence: Floats, votes: Floats) -> Floats:
    """Empirical Bayes by a few EM steps. Geos that move more get more say in the prior."""
    likelihood = np.exp(evidence - evidence.max(axis=1, keepdims=True))
    posterior: Floats = likelihood / likelihood.sum(axis=1, keepdims=True)
    for _ in range(_PRIOR_ROUNDS - 1):
        posterior = likelihood * (votes @ posterior + 1e-6)
        posterior /= posterior.sum(axis=1, keepdims=True)
    return posterior


def _normalised(shares: Floats) -> Floats:
    positive = np.maximum(shares, 0.0)
    normalised: Floats = positive / positive.sum()
    return normalised
