"""One Gaussian process at a time, against dense conditioning and against known limits."""

import numpy as np
import pytest
from scipy import optimize, stats

from supergeo_core.forecast.shares import _covariances, _daily_covariances, _Model, _models
from tests.core.forecast.textbook import kriging, restricted_fit

# Sixty weeks, so that the year repeats, less three that were excluded.
AGES = np.delete(np.arange(60)[::-1], [20, 21, 55])
KNOWN, HORIZON = len(AGES), 4
TIMES = np.array([*-AGES, 1, 2, 3, 4])
LAGS = np.abs(np.subtract.outer(TIMES, TIMES))


@pytest.fixture(scope="module", params=[7, 1], ids=["weekly", "daily"])
def grid(request):
    """Every model of the forecast, with its covariance."""
    covariances = {7: _covariances, 1: _daily_covariances}[request.param](TIMES)
    models = _models(tuple(AGES.tolist()), HORIZON, request.param)
    assert len(models) == {7: 96, 1: 48}[request.param]
    return list(zip(models, covariances, strict=True))


def test_every_mix_is_a_valid_covariance(grid):
    for _, covariance in grid:
        assert np.array_equal(covariance, covariance.T)
        assert np.linalg.eigvalsh(covariance).min() > 0.01


def test_weights_and_variance_solve_the_kriging_equations(grid):
    for model, covariance in grid:
        weights, variance = kriging(covariance, KNOWN)
        np.testing.assert_allclose(model.weights, weights, rtol=0, atol=1e-10)
        assert model.variance == pytest.approx(variance, rel=1e-9)


def test_each_step_is_the_conditional_gaussian_under_a_vague_prior_for_the_mean(grid):
    for model, covariance in grid:
        vague = covariance + 1e7
        gain = np.linalg.solve(vague[:KNOWN, :KNOWN], vague[:KNOWN, KNOWN:])
        left = vague[KNOWN:, KNOWN:] - vague[KNOWN:, :KNOWN] @ gain
        np.testing.assert_allclose(model.by_step, gain, rtol=0, atol=1e-5)
        np.testing.assert_allclose(model.step_errors, left, rtol=0, atol=1e-5)


def test_the_evidence_is_the_normal_density_of_the_contrasts(grid):
    series = np.random.default_rng(0).normal(size=(3, KNOWN)).cumsum(axis=1)
    series -= series.mean(axis=1, keepdims=True)
    # The same under every model, so the posterior does not need it.
    constant = (np.log(KNOWN) - (KNOWN - 1) * np.log(2 * np.pi * np.e)) / 2
    for model, covariance in grid:
        scales, density = restricted_fit(covariance, series)
        weights, variance = kriging(covariance, KNOWN)
        expected = [density - constant, series @ weights, scales * variance]
        np.testing.assert_allclose(model.fit(series), expected, rtol=1e-8, atol=1e-9)


def test_the_scale_is_the_one_that_maximises_the_likelihood():
    covariance = 0.6**LAGS + 0.5 * (LAGS == 0)
    series = np.random.default_rng(0).normal(0, 3, KNOWN)
    steps = np.diff(np.eye(KNOWN), axis=0)
    shape = steps @ covariance[:KNOWN, :KNOWN] @ steps.T
    best = optimize.minimize_scalar(
        lambda scale: -stats.multivariate_normal(cov=scale * shape).logpdf(steps @ series),
        bounds=(0.1, 100),
    )
    model = _Model.of(covariance, KNOWN)
    assert model.fit(series[None])[2] / model.variance == pytest.approx([best.x], rel=1e-5)


def test_white_noise_gives_the_mean_and_its_usual_standard_error():
    series = np.random.default_rng(0).normal(5, 2, (1, KNOWN))
    _, forecast, variance = _Model.of(np.eye(KNOWN + HORIZON), KNOWN).fit(series)[:, 0]
    assert forecast == pytest.approx(series.mean(), rel=1e-12)
    assert variance == pytest.approx(series.var(ddof=1) * (1 / KNOWN + 1 / HORIZON), rel=1e-12)


def test_a_random_walk_gives_its_last_value():
    model = _Model.of(np.minimum.outer(TIMES, TIMES) + 100.0, KNOWN)
    assert model.weights == pytest.approx(np.eye(KNOWN)[-1], abs=1e-10)
    # The first step to come counts in all four weeks, the second in three, and so on.
    assert model.variance == pytest.approx((16 + 9 + 4 + 1) / 16, rel=1e-9)
    assert model.step_errors == pytest.approx(np.minimum.outer(TIMES, TIMES)[KNOWN:, KNOWN:])


@pytest.mark.parametrize("memory", [0.6, -0.4])
def test_a_swing_decays_from_its_last_value_to_the_mean(memory):
    series = np.random.default_rng(0).normal(size=20)
    model = _Model.of(memory ** np.abs(np.subtract.outer(range(24), range(24))), 20)
    # Generalised least squares for the mean of an AR(1) series.
    mean = np.average(series, weights=[1, *[1 - memory] * 18, 1])
    expected = mean + memory ** np.arange(1, 5) * (series[-1] - mean)
    assert series @ model.by_step == pytest.approx(expected, abs=1e-12)


def test_a_pattern_that_repeats_each_year_gives_last_years_weeks():
    model = _Model.of((LAGS % 52 == 0) + 1e-7 * (LAGS == 0), KNOWN)
    assert model.by_step == pytest.approx(1.0 * (LAGS[:KNOWN, KNOWN:] == 52), abs=1e-5)


def test_errors_over_their_standard_errors_follow_students_t():
    known, draws = 8, 40_000
    covariance = next(_covariances(np.arange(known + HORIZON)))
    series = np.random.default_rng(0).multivariate_normal(
        np.full(known + HORIZON, 50), 9 * covariance, draws, method="cholesky"
    )
    _, forecast, variance = _Model.of(covariance, known).fit(series[:, :known])
    scores = (series[:, known:].mean(axis=1) - forecast) / np.sqrt(variance)
    assert stats.kstest(scores, stats.t(known - 1).cdf).pvalue > 0.001
