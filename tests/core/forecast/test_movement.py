"""The rows whose dot products are the covariances of the forecast's errors."""

import numpy as np
import pytest

from supergeo_core.forecast import Forecast, movement
from tests.core.forecast.textbook import history_of

ERRORS = np.array([1.0, 2, 3, 4])


def covariance(totals, shares):
    rows = movement(history_of(totals), Forecast(np.array(shares), ERRORS))
    return rows @ rows.T


def test_geos_that_move_as_one_have_the_covariance_of_a_single_shock():
    signs, shares = np.array([1, 1, -1, -1]), np.array([0.1, 0.2, 0.3, 0.4])
    totals = 1000 * shares[:, None] + np.outer(signs, np.random.default_rng(0).normal(size=30))
    # The delta method for shares, which must sum to one.
    jacobian = np.eye(4) - shares[:, None]
    expected = jacobian @ np.outer(signs * ERRORS, signs * ERRORS) @ jacobian.T
    assert covariance(totals, shares) == pytest.approx(expected, rel=1e-9)


def test_the_errors_of_all_geos_cancel():
    totals = np.random.default_rng(0).lognormal(size=(4, 30))
    found = covariance(totals, [0.1, 0.2, 0.3, 0.4])
    assert found.sum(axis=0) == pytest.approx(np.zeros(4), abs=1e-12)
    assert np.linalg.matrix_rank(found, tol=1e-9) == 3


def test_correlations_come_from_the_history_and_variances_from_the_forecast():
    rng = np.random.default_rng(0)
    region = np.repeat([0, 1], 100)
    shock = np.outer(1 - 2 * region, rng.normal(size=52))
    errors = rng.uniform(1, 2, 200)
    history = history_of(1000 + shock + rng.normal(size=(200, 52)))
    rows = movement(history, Forecast(np.full(200, 1 / 200), errors))
    assert np.linalg.norm(rows, axis=1) == pytest.approx(errors, rel=0.05)
    # The shock is half of the variance. Damping its largest weeks leaves a little less.
    correlations = np.corrcoef(rows)
    assert correlations[:50, 50:100].mean() == pytest.approx(0.45, abs=0.15)
    assert correlations[:100, 100:].mean() == pytest.approx(-0.45, abs=0.15)
