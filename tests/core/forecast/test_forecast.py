import numpy as np
import pytest

from supergeo_core.forecast.history import History
from supergeo_core.forecast.shares import forecast_shares


def history_of(totals):
    ages = np.arange(totals.shape[1])[::-1]
    return History(np.datetime64("2024-01-01") - 7 * ages, ages, totals)


def misses(totals):
    """The error of the forecast for the last four weeks, and of two plain rules."""
    shares = totals / totals.sum(axis=0)
    truth, past = shares[:, -4:].mean(axis=1), shares[:, :-4]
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
