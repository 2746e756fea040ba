"""The synthetic control's weights and scores, against constrained least squares."""

import numpy as np
import pytest
from scipy import linalg

from supergeo_core.inference.weighted_controls import WindowForecast

TARGET = np.arange(9) < 2
# One geo is on neither side.
CONTROLS = np.arange(9) > 2


def market(seed=0):
    """Shares, and a row per geo of its exposure to independent shocks."""
    rng = np.random.default_rng(seed)
    return rng.dirichlet(np.full(9, 5)), 1e-3 * (rng.normal(size=(9, 20)) + rng.normal(size=20))


def best_weights(shares, rows, target, controls):
    """Least squares among the weights that reproduce the target's share, and the error left."""
    start = np.full(controls.sum(), shares[target].sum() / shares[controls].sum())
    free, own = linalg.null_space(shares[None, controls]), rows[target].sum(axis=0)
    step = linalg.lstsq(rows[controls].T @ free, own - start @ rows[controls])[0]
    weights = start + free @ step
    return weights, np.linalg.norm(own - weights @ rows[controls])


@pytest.mark.parametrize("seed", range(3))
def test_weights_and_error_are_those_of_constrained_least_squares(seed):
    shares, rows = market(seed)
    weights, error = WindowForecast(shares, rows @ rows.T, 0 * rows).predict(TARGET, CONTROLS)
    expected, least = best_weights(shares, rows, TARGET, CONTROLS)
    assert weights == pytest.approx(expected, abs=1e-10)
    assert error == pytest.approx(least, rel=1e-10)


def test_independent_counts_give_the_plain_ratio_estimator():
    shares, rows = market()
    own, rest = shares[TARGET].sum(), shares[CONTROLS].sum()
    weights, error = WindowForecast(shares, np.diag(shares), 0 * rows).predict(TARGET, CONTROLS)
    assert weights == pytest.approx(np.full(6, own / rest), rel=1e-12)
    assert error**2 == pytest.approx(own + own**2 / rest, rel=1e-12)


def test_the_error_is_at_least_what_the_history_shows():
    shares, rows = market()
    _, error = WindowForecast(shares, rows @ rows.T, 3 * rows).predict(TARGET, CONTROLS)
    assert error == pytest.approx(3 * best_weights(shares, rows, TARGET, CONTROLS)[1], rel=1e-10)


def test_a_controls_surprise_is_its_error_when_it_is_left_out_and_predicted():
    shares, rows = market()
    totals = 5000 * (shares + rows @ np.random.default_rng(1).normal(size=20))
    level, expected = totals[CONTROLS].sum() / shares[CONTROLS].sum(), []
    for one in np.eye(9, dtype=bool)[CONTROLS]:
        weights, error = best_weights(shares, rows, one, CONTROLS & ~one)
        expected.append((totals[one][0] - weights @ totals[CONTROLS & ~one]) / level / error)
    found = WindowForecast(shares, rows @ rows.T, rows).surprises(totals, CONTROLS)
    assert found == pytest.approx(expected, abs=1e-9)
