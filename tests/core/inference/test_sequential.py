"""Early stopping, against its definition and over every assignment."""

import math

import numpy as np
import pytest
from scipy import stats

from supergeo_core.inference import allowance, rejection_looks, sequential_test
from tests.core.inference.brute_force import assert_spans, every_sign, share_as_extreme

SIGNS = every_sign(7)


def running_totals(looks, seed=0):
    """Noise and spend, with a row per look and a column per pair."""
    rng = np.random.default_rng(seed)
    return rng.normal(size=(looks, 7)).cumsum(axis=0), rng.uniform(1, 3, (looks, 7)).cumsum(axis=0)


def by_assignment(values):
    # Summed in one order, so that mirror images tie exactly.
    return (values[:, None] * SIGNS).sum(axis=-1)


def slow_looks(statistics, alpha, planned):
    """Each look rejects the most extreme that are left, while the alpha spent allows it."""
    looks, rows = statistics.shape
    rejected_at = np.full(rows, looks)
    for look, sizes in enumerate(np.abs(statistics)):
        left = rejected_at == looks
        as_extreme = (sizes[left] >= sizes[:, None]).sum(axis=1)
        spent = alpha * ((look + 1) / planned) ** 2.5
        rejected_at[left & ((np.sum(~left) + as_extreme) / rows <= spent)] = look
    return rejected_at


def test_alpha_is_spent_late():
    # 100 times (1/4, 2/4, 3/4, 1) to the power 2.5 is 3.1, 17.7, 48.7 and 100.
    assert allowance(0.1, 1000, 4, 4).tolist() == [3, 17, 48, 100]
    assert allowance(0.1, 1000, 2, 4).tolist() == [3, 17]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("whole", [False, True], ids=["distinct", "tied"])
def test_rejections_equal_the_definition(seed, whole):
    a, b = (by_assignment(each.round() if whole else each) for each in running_totals(4, seed))
    expected = slow_looks(a - 0.5 * b, 0.3, 4)
    assert len(set(expected)) > 2
    assert rejection_looks(a, b, 0.5, allowance(0.3, 128, 4, 4)).tolist() == expected.tolist()


def test_over_all_assignments_four_looks_together_err_no_more_than_one():
    noise, x = running_totals(4)
    errors = naive_errors = 0
    # The other half are mirror images, which give the same p-values.
    for drawn in SIGNS[:64]:
        a = by_assignment(drawn * noise)
        errors += sequential_test(a, by_assignment(x), 0.8, 4).p_value <= 0.2
        naive_errors += share_as_extreme(a).min() <= 0.2
    assert errors == math.floor(0.2 * 64) < naive_errors


@pytest.mark.parametrize("seed", range(3))
def test_a_single_look_is_the_plain_permutation_test(seed):
    noise, x = running_totals(1, seed)
    y, grid = noise + 0.3 * x, np.linspace(-3, 3, 601)
    result = sequential_test(by_assignment(y), by_assignment(x), 0.9, 1)
    expected = stats.permutation_test((y[0],), np.sum, permutation_type="samples").pvalue
    assert result.p_value == pytest.approx(expected, abs=2**-16)
    assert result.estimate == pytest.approx(y.sum() / x.sum(), rel=1e-12)
    assert_spans(result, grid, share_as_extreme(by_assignment(y - np.outer(grid, x))) > 0.1)


@pytest.mark.parametrize("looks", [3, 4])
def test_the_interval_spans_the_values_that_no_look_rejected(looks):
    noise, x = running_totals(looks)
    a, b, grid = by_assignment(noise + 0.3 * x), by_assignment(x), np.linspace(-1, 2, 301)
    result = sequential_test(a, b, 0.8, 4)
    assert_spans(result, grid, [slow_looks(a - t * b, 0.2, 4)[0] == looks for t in grid])
    assert slow_looks(a, result.p_value + 1e-9, 4)[0] < looks
    assert slow_looks(a, result.p_value - 1e-4, 4)[0] == looks


def test_a_look_with_too_little_alpha_rejects_nothing():
    _, x = running_totals(1)
    result = sequential_test(by_assignment(x + 100), by_assignment(x), 0.9, 4)
    assert (result.low, result.high) == (-math.inf, math.inf)
    # The least p-value is 2/128, and the first of four looks may spend 1/32 of alpha.
    assert result.p_value == pytest.approx(0.5, abs=2**-16)
