"""The t interval, against Fieller's theorem and scipy."""

import math

import numpy as np
import pytest
from scipy import stats

from supergeo_core.inference import t_test


def untrimmed(y, x, confidence=0.9):
    return t_test(y, x, confidence, y.sum() / x.sum())


def fieller(y, x, confidence):
    """The ends, and g, which is below 1 if the mean of x differs significantly from zero."""
    (yy, xy), (_, xx) = np.cov(y, x) / len(y)
    quantile, ratio = stats.t.ppf((1 + confidence) / 2, len(y) - 1), y.mean() / x.mean()
    g = quantile**2 * xx / x.mean() ** 2
    variance = yy - 2 * ratio * xy + ratio**2 * xx - g * (yy - xy**2 / xx)
    reach = quantile / x.mean() * math.sqrt(variance)
    return sorted((ratio - g * xy / xx + side * reach) / (1 - g) for side in (-1, 1)), g


def test_untrimmed_t_with_equal_spend_is_the_paired_t_test():
    y = np.random.default_rng(0).normal(1, 1, 9)
    expected = stats.ttest_1samp(y / 2, 0)
    result = t_test(y, np.full(9, 2.0), 0.9, y.mean() / 2)
    assert (result.low, result.high) == pytest.approx(expected.confidence_interval(0.9))
    assert result.p_value == pytest.approx(expected.pvalue)


@pytest.mark.parametrize("direction", [1, -1], ids=["heavy-up", "go-dark"])
@pytest.mark.parametrize(("pairs", "confidence"), [(3, 0.8), (8, 0.9), (40, 0.99)])
def test_the_interval_is_fiellers(pairs, confidence, direction):
    rng = np.random.default_rng(0)
    x = direction * rng.uniform(1, 3, pairs)
    y = 1.5 * x + rng.normal(size=pairs)
    result, (ends, g) = untrimmed(y, x, confidence), fieller(y, x, confidence)
    assert g < 1
    assert [result.low, result.high] == pytest.approx(ends, rel=1e-10)
    assert result.p_value == pytest.approx(stats.ttest_1samp(y, 0).pvalue, rel=1e-9, abs=0)
    assert not result.has_hole


@pytest.mark.parametrize(("y", "hole"), [([9, 10, 11, 10, 9], True), ([1, 2, -3, -1, 2], False)])
def test_spend_that_may_not_differ_gives_two_rays_or_the_whole_line(y, hole):
    result = untrimmed(np.array(y, dtype=float), np.array([2.0, -1, 1, -2, 1]))
    assert (result.low, result.high, result.has_hole) == (-math.inf, math.inf, hole)


def test_normal_errors_are_covered_as_often_as_stated():
    rng, trials = np.random.default_rng(0), 3000
    x = np.array([1.0, 2, 2, 3])
    results = [untrimmed(2 * x + noise, x, 0.8) for noise in rng.normal(size=(trials, 4))]
    covered = sum(each.low <= 2 <= each.high for each in results)
    assert stats.binomtest(covered, trials, 0.8).pvalue > 0.001


@pytest.mark.parametrize("cut", [1, 2, 4])
def test_trimming_with_equal_spend_gives_tukey_and_mclaughlins_interval(cut):
    y, kept = np.random.default_rng(0).standard_t(2, 16), 16 - 2 * cut
    mean = stats.trim_mean(y, cut / 16)
    winsorised = np.asarray(stats.mstats.winsorize(y, (cut / 16, cut / 16)))
    error = math.sqrt(16 * winsorised.var() / (kept * (kept - 1)))
    student = stats.t(kept - 1, mean, error)
    result = t_test(y, np.ones(16), 0.9, mean, cut)
    assert (result.low, result.high) == pytest.approx(student.interval(0.9), rel=1e-9)
    assert result.p_value == pytest.approx(2 * min(student.cdf(0), student.sf(0)), rel=1e-9)
