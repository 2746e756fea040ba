"""The permutation test with arms of any size, against scipy and every possible split."""

import itertools

import numpy as np
import pytest
from scipy import stats

from supergeo_core.inference import ArmRerandomizations, Mixture, Restored, invert, p_value_of
from tests.core.inference.brute_force import assert_spans, every_swap, share_as_extreme


def every_split(geos, treated):
    chosen = itertools.combinations(range(geos), treated)
    return np.array([np.isin(range(geos), each) for each in chosen])


def gaps(values, first, second, sizes):
    """For each split, the difference between its arms' values per unit of size."""
    return values @ first.T / (first @ sizes) - values @ second.T / (second @ sizes)


@pytest.mark.parametrize("treated", [2, 3, 4])
def test_geos_of_one_size_give_scipys_two_sample_test(treated):
    y, first = np.random.default_rng(0).normal(size=8), every_split(8, treated)
    expected = stats.permutation_test(
        (y[:treated], y[treated:]), lambda a, b: abs(a.mean() - b.mean()), alternative="greater"
    )
    splits = ArmRerandomizations(first, ~first, np.ones(8))
    assert p_value_of(y, splits) == pytest.approx(expected.pvalue)
    assert invert(y, 1.0 * first[0], 0.9, splits).p_value == pytest.approx(expected.pvalue)
    # Only with equal arms is the mirror image among the splits.
    assert splits.least_p_value == (2 if treated == 4 else 1) / len(first)


@pytest.mark.parametrize("seed", range(3))
def test_the_interval_spans_what_a_grid_of_tests_accepts(seed):
    rng, first, grid = np.random.default_rng(seed), every_split(9, 3), np.linspace(-4, 8, 6001)
    sizes = rng.uniform(1, 3, 9)
    x = sizes * first[0]
    y = 50 * sizes + 2 * x + rng.normal(size=9)
    result = invert(y, x, 0.9, ArmRerandomizations(first, ~first, sizes))
    p_values = share_as_extreme(gaps(y - np.outer(grid, x), first, ~first, sizes))
    assert_spans(result, grid, p_values > 0.1)
    assert result.estimate == pytest.approx(gaps(y, first, ~first, sizes)[0], rel=1e-12)


def test_over_all_splits_p_values_are_uniform_and_coverage_is_exact():
    rng, first = np.random.default_rng(0), every_split(8, 3)
    sizes = rng.uniform(1, 3, 8)
    untreated, p_values, missed = 50 * sizes + rng.standard_t(2, 8), [], 0
    for drawn in range(56):
        listed = np.roll(first, -drawn, axis=0)
        splits, x = ArmRerandomizations(listed, ~listed, sizes), sizes * listed[0]
        p_values.append(p_value_of(untreated, splits))
        result = invert(untreated + 2 * x, x, 0.9, splits)
        missed += not result.low <= 2 <= result.high
    assert sorted(p_values) == pytest.approx(np.arange(1, 57) / 56)
    assert missed == 5


def test_a_mixture_of_cells_is_the_weighted_sum_of_their_gaps_to_the_control():
    cells = np.array(sorted(set(itertools.permutations([0, 0, 1, 1, 2, 2]))))
    y, sizes = np.random.default_rng(0).uniform(1, 3, (2, 6))
    parts = tuple(ArmRerandomizations(cells == cell, cells == 0, sizes) for cell in (1, 2))
    expected = sum(
        factor * sizes[cells[0] == cell].sum() * gaps(y, cells == cell, cells == 0, sizes)
        for cell, factor in ((1, 0.7), (2, -0.2))
    )
    assert Mixture(parts, (0.7, -0.2)).statistics(y) == pytest.approx(expected, abs=1e-12)


def test_every_assignment_regains_the_variance_that_a_fitted_effect_took():
    rng, swaps = np.random.default_rng(0), every_swap(5)
    spend, variances = rng.normal(size=(1, 5)), rng.uniform(1, 3, 5)
    estimator = np.linalg.pinv(spend.T)
    # A row per independent source of noise, once its least-squares fit is subtracted.
    noise = np.diag(np.sqrt(variances))
    left = noise - np.linalg.lstsq(spend.T, noise)[0].T @ spend
    before = np.square(swaps.statistics(left)).sum(axis=0)
    after = np.square(Restored.of(swaps, spend, estimator, variances).statistics(left)).sum(axis=0)
    assert before.min() < 0.9 * before.max()
    assert after == pytest.approx(np.full(32, before[0]), rel=1e-9)
