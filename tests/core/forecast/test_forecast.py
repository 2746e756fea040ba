"""The forecast that averages the models, against Bayes' rule and against simulated truth."""

import numpy as np
import pytest
from scipy import special

from supergeo_core.forecast import forecast_shares, forecast_weeks, shares
from tests.core.forecast.textbook import history_of, kriging, restricted_fit

# Forecasts are rounded to 24 bits, so that every processor gives the same.
ROUNDED = 1e-6


def market(geos=6, weeks=30):
    rng = np.random.default_rng(0)
    noise, steps = rng.normal(size=(2, geos, weeks))
    drift = np.linspace(0, 1, geos)[:, None] * steps.cumsum(axis=1)
    return rng.lognormal(size=(geos, 1)) * (100 + noise + drift)


def misses(totals):
    """The error of the forecast for the last four weeks, and of two plain rules."""
    actual = totals / totals.sum(axis=0)
    truth, past = actual[:, -4:].mean(axis=1), actual[:, :-4]
    forecast = forecast_shares(history_of(totals[:, :-4]), 4)
    guesses = {"model": forecast.shares, "mean": past.mean(axis=1), "last": past[:, -1]}
    errors = {name: np.linalg.norm(guess - truth) for name, guess in guesses.items()}
    return errors | {"stated": np.linalg.norm(forecast.errors)}


@pytest.mark.parametrize(("walk", "best"), [(False, "mean"), (True, "last")])
def test_forecast_comes_close_to_the_best_rule_for_noise_and_for_a_random_walk(walk, best):
    steps = np.random.default_rng(0).normal(size=(300, 56))
    errors = misses(1000 + (steps.cumsum(axis=1) if walk else steps))
    assert errors["model"] < 1.12 * errors[best]
    assert errors["stated"] == pytest.approx(errors["model"], rel=0.25)


def test_a_yearly_season_is_foreseen():
    rng = np.random.default_rng(1)
    season = 20 * np.sin(2 * np.pi * (np.arange(108) / 52 + rng.random((100, 1))))
    errors = misses(1000 + season + rng.normal(size=(100, 108)))
    assert errors["model"] < 0.6 * errors["last"]


@pytest.mark.parametrize("weeks", [1, 3, 20])
def test_steady_shares_are_returned_as_they_are(weeks):
    totals = np.outer([0.0, 1.0, 3.0], 1 + np.arange(weeks))
    assert forecast_shares(history_of(totals), 4).shares == pytest.approx([0, 0.25, 0.75])


@pytest.mark.parametrize(
    ("step_days", "covariances", "tempering"),
    [(7, shares._covariances, 0.4), (1, shares._daily_covariances, 0.7)],
    ids=["weekly", "daily"],
)
def test_models_are_averaged_by_bayes_rule_under_a_shared_prior(step_days, covariances, tempering):
    totals, ages = market(), np.delete(np.arange(33)[::-1], [9, 10, 31])
    past, fits = totals / totals.sum(axis=0), []
    for covariance in covariances(np.array([*-ages, 1, 2, 3])):
        weights, variance = kriging(covariance, len(ages))
        scales, density = restricted_fit(covariance, past)
        fits.append([density, past @ weights, scales * variance])
    density, means, variances = np.transpose(fits, (1, 2, 0))
    prior = np.ones(len(fits))
    for _ in range(4):
        posterior = special.softmax(tempering * density + np.log(prior), axis=1)
        prior = np.average(posterior, axis=0, weights=past.std(axis=1)) + 1e-6
    mean, variance = (np.average(each, axis=1, weights=posterior) for each in (means, variances))

    forecast = forecast_shares(history_of(totals, ages, step_days), 3)
    assert forecast.shares == pytest.approx(mean / mean.sum(), rel=ROUNDED)
    assert forecast.errors == pytest.approx(np.sqrt(variance), rel=ROUNDED)


@pytest.mark.parametrize("horizon", [1, 8])
@pytest.mark.parametrize(
    ("noise", "memory", "drift"),
    [(1, 0, 0), (1, 0.6, 0), (1, -0.4, 0), (1, 0, 0.3), (0, 0, 1)],
    ids=["noise", "swing", "alternating", "noisy walk", "walk"],
)
def test_standard_errors_are_about_the_size_of_the_errors(horizon, noise, memory, drift):
    swing, steps = np.random.default_rng(0).normal(size=(2, 1000, 52 + horizon))
    for week in range(1, 52 + horizon):
        swing[:, week] += memory * swing[:, week - 1]
    totals = 1000 + noise * swing + drift * steps.cumsum(axis=1)
    forecast = forecast_shares(history_of(totals[:, :52]), horizon)
    truth = (totals / totals.sum(axis=0))[:, 52:].mean(axis=1)
    scores = (truth - forecast.shares) / forecast.errors
    # None of these series is one of the models, so the match is not exact.
    assert 3 / 4 < np.sqrt(np.mean(scores**2)) < 4 / 3


def test_each_geos_own_weekdays_are_foreseen():
    rng = np.random.default_rng(0)
    usual = np.tile(rng.uniform(50, 150, (8, 7)), 9)
    totals = usual[:, :56] + rng.normal(0, 0.1, (8, 56))
    forecast = forecast_shares(history_of(totals, step_days=1), 2)
    truth = (usual / usual.sum(axis=0))[:, 56:58].mean(axis=1)
    assert forecast.shares == pytest.approx(truth, rel=0.01)


def test_the_unit_and_the_markets_own_movement_change_nothing():
    totals = market()
    level = 1e9 * np.random.default_rng(1).lognormal(size=totals.shape[1])
    plain, scaled = (forecast_shares(history_of(each), 4) for each in (totals, totals * level))
    assert scaled.shares == pytest.approx(plain.shares, rel=ROUNDED)
    assert scaled.errors == pytest.approx(plain.errors, rel=ROUNDED)


def test_the_order_of_the_geos_changes_nothing_even_across_batches():
    totals = market(geos=shares._CACHED_GEOS + 30, weeks=12)
    order = np.random.default_rng(1).permutation(len(totals))
    plain, moved = (forecast_shares(history_of(each), 4) for each in (totals, totals[order]))
    assert moved.shares == pytest.approx(plain.shares[order], rel=ROUNDED)
    assert moved.errors == pytest.approx(plain.errors[order], rel=ROUNDED)


def test_three_weeks_give_their_mean_and_their_spread():
    history = history_of(np.array([[1.0, 4, 12], [9, 16, 28]]))
    forecast = forecast_shares(history, 4)
    assert forecast.shares == pytest.approx([0.2, 0.8])
    assert forecast.errors == pytest.approx([np.sqrt(0.02 / 3)] * 2)
    assert forecast_weeks(history, 4) is None


def test_a_geo_that_has_been_negative_keeps_its_sign():
    totals = market()
    totals[0] *= -0.1
    forecast = forecast_shares(history_of(totals), 4)
    assert forecast.shares[0] == pytest.approx(totals[0].sum() / totals.sum(), rel=0.05)
    assert forecast.shares.sum() == pytest.approx(1)


def test_a_geo_that_was_never_negative_is_not_forecast_below_zero():
    past = np.array([[0.0, 0.1], [-0.1, 0.1], [1.1, 0.8]])
    assert shares._normalised(np.array([-0.25, -0.25, 1.5]), past) == pytest.approx([0, -0.2, 1.2])


def test_the_weeks_average_to_the_forecast_of_the_whole_test():
    history = history_of(market())
    whole, weekly = forecast_shares(history, 4), forecast_weeks(history, 4)
    assert weekly.shares.sum(axis=0) == pytest.approx(np.ones(4))
    assert weekly.shares.mean(axis=1) == pytest.approx(whole.shares, rel=ROUNDED)
    assert weekly.covariance.mean() == pytest.approx(whole.errors @ whole.errors, rel=ROUNDED)
    assert (np.diff(np.diag(weekly.covariance)) > 0).all()
