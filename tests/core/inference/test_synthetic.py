"""The synthetic control, on markets whose truth is known."""

import numpy as np
import pytest
from scipy import stats

from supergeo_core.inference import fit_synthetic
from tests.core.forecast.textbook import history_of


def market(geos=20, weeks=20, seed=0):
    """Each geo has 2% of noise a week, in a market that moves far more."""
    rng = np.random.default_rng(seed)
    usual = np.outer(rng.uniform(50, 150, geos), rng.lognormal(0, 0.3, weeks))
    return usual * (1 + rng.normal(0, 0.02, usual.shape))


def fit(totals, lift=0.0):
    """The first five geos are the target, and the last four weeks the test."""
    target = np.arange(len(totals)) < 5
    during = totals[:, -4:].sum(axis=1) * (1 + lift * target)
    return fit_synthetic(history_of(totals[:, :-4]), during, target, 4)


def test_a_lift_moves_the_estimate_and_nothing_else():
    plain, lifted = fit(market()), fit(market(), lift=0.1)
    assert (1 + lifted.now.error) / (1 + plain.now.error) == pytest.approx(1.1, rel=1e-12)
    assert lifted.weights == pytest.approx(plain.weights, rel=1e-12)
    assert lifted.standard_error == pytest.approx(plain.standard_error, rel=1e-12)


def test_the_standard_error_is_that_of_the_noise_and_of_the_estimates():
    ratios, scores = [], []
    for seed in range(50):
        totals = market(geos=40, weeks=44, seed=seed)
        found, sizes = fit(totals), totals.sum(axis=1)
        # A weighted mean of independent errors on each side, in 4 weeks of test and 40 of history.
        sides = sum(np.square(side / side.sum()).sum() for side in (sizes[:5], sizes[5:]))
        ratios.append(found.standard_error / (0.02 * np.sqrt(sides * (1 / 4 + 1 / 40))))
        scores.append(found.now.error / found.standard_error)
    assert np.mean(ratios) == pytest.approx(1, abs=0.1)
    low, high = stats.chi2(50).interval(0.999)
    assert low < np.square(scores).sum() < high


def test_the_interval_and_the_p_value_are_students():
    found = fit(market())
    student = stats.t(found.freedom, scale=found.standard_error)
    assert found.reach(0.9) == pytest.approx(student.ppf(0.95), rel=1e-9)
    assert found.p_value(-0.01) == pytest.approx(2 * student.sf(0.01), rel=1e-9)


def test_a_placebo_is_the_result_that_a_test_in_its_weeks_would_have_had():
    placebos = fit(market()).placebos
    # The oldest must leave four of the 16 weeks to learn from.
    assert [each.age for each in placebos] == [4, 6, 8, 10, 12]
    for each in placebos:
        then = fit(market()[:, : 20 - each.age])
        assert each.error == pytest.approx(then.now.error, abs=1e-9)


@pytest.mark.parametrize("geos", [20, 450], ids=["apart", "pooled"])
def test_the_weights_reproduce_the_targets_share(geos):
    found = fit(market(geos, weeks=10))
    assert found.weights @ found.shares[5:] == pytest.approx(found.shares[:5].sum(), rel=1e-9)
    assert found.shares.sum() == pytest.approx(1, rel=1e-12)
