import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from supergeo_core.assignment.balance import BalanceRule, all_signs
from supergeo_core.assignment.rerandomizations import rerandomize_pairs
from supergeo_core.errors import DataError
from supergeo_core.inference import Ratio, invert, lower_ends, no_surer_than, p_value_of
from tests.core.inference.brute_force import assert_spans, every_sign, share_as_extreme

Y = np.array([31.0, 12, 9, 20, 4, 7, 15, 2])
X = np.array([10.0, 6, 5, 8, 3, 2, 7, 1])


def permutation_test(y, x, confidence=0.9, rule=None, draws=None):
    return invert(y, x, confidence, rerandomize_pairs(len(y), rule, draws))


def slow_test(y, x, alpha, signs):
    """The definition, in exact arithmetic, at and between all the values where it can change."""

    def dot(row, values):
        return sum(int(sign) * value for sign, value in zip(row, values, strict=True))

    sums = [(dot(row, y), dot(row, x)) for row in signs]
    top, bottom = sum(y), sum(x)

    def p(t):
        extreme = sum(abs(a - t * b) >= abs(top - t * bottom) for a, b in sums)
        return Fraction(extreme, len(sums))

    edges = sorted({Fraction(top + a, bottom + b) for a, b in sums if bottom + b})
    middles = [(a + b) / 2 for a, b in itertools.pairwise(edges)]
    points = sorted([edges[0] - 1, *edges, *middles, edges[-1] + 1])
    held = [index for index, t in enumerate(points) if p(t) > alpha]
    low = -math.inf if held[0] == 0 else points[held[0]]
    high = math.inf if held[-1] == len(points) - 1 else points[held[-1]]
    return float(low), float(high), float(p(0)), len(held) <= held[-1] - held[0]


def test_reference_row():
    result = permutation_test(Y, X, 0.9)
    assert (result.estimate, result.low, result.high) == pytest.approx((2.380952, 1.875, 2.789474))
    assert result.p_value == 2 / 256


@pytest.mark.slow
@settings(max_examples=300)
@given(
    st.lists(st.tuples(st.integers(-4, 6), st.integers(-2, 4)), min_size=1, max_size=6).filter(
        lambda pairs: sum(x for _, x in pairs)
    ),
    st.sampled_from([50, 75, 80, 90]),
    st.sampled_from([1, 0.1, 1e9 / 3]),
)
def test_equals_the_definition_despite_ties_zeros_and_rounding(pairs, percent, unit):
    y, x = zip(*pairs, strict=True)
    low, high, p_value, hole = slow_test(y, x, 1 - Fraction(percent, 100), all_signs(len(y)))
    result = permutation_test(unit * np.array(y), unit * np.array(x), percent / 100)
    assert (result.low, result.high) == pytest.approx((low, high), abs=1e-9)
    assert result.p_value == p_value
    assert result.low <= result.estimate <= result.high
    if hole:
        assert result.has_hole


@pytest.mark.parametrize("seed", range(4))
def test_equals_the_definition_within_a_balance_rule(seed):
    rng = np.random.default_rng(seed)
    imbalance = rng.normal(size=(8, 2))
    imbalance -= imbalance.mean(axis=0)
    rule = BalanceRule(imbalance=imbalance.tolist(), threshold=6.0, share=0.4)
    y, x = rng.integers(-20, 40, 8).tolist(), rng.integers(1, 9, 8).tolist()
    expected = slow_test(y, x, Fraction(1, 5), all_signs(8, rule))
    result = permutation_test(np.array(y), np.array(x), 0.8, rule)
    assert len(all_signs(8, rule)) < 200
    assert (result.low, result.high, result.p_value) == pytest.approx(expected[:3])


def test_p_value_and_interval_agree_at_every_value():
    rng = np.random.default_rng(1)
    for _ in range(150):
        pairs, confidence = rng.integers(3, 30), rng.choice([0.8, 0.9, 0.95])
        x = rng.choice([-1, 1]) * rng.lognormal(size=pairs)
        y = 0.5 * x + rng.normal(size=pairs)
        result = permutation_test(y, x, confidence, draws=199)
        ends = [end for end in (result.low, result.high) if math.isfinite(end)]
        for t in [0, *(end + step for end in ends for step in (-1e-7, 1e-7))]:
            p_value = permutation_test(y - t * x, x, confidence, draws=199).p_value
            assert (round(p_value + confidence, 9) > 1) == (result.low <= t <= result.high)


def test_go_dark_and_mirror_give_the_same_answer():
    assert permutation_test(-Y, -X) == permutation_test(Y, X)


def test_a_perfect_fit_gives_a_point():
    x = np.random.default_rng(0).normal(1, 0.7, 12)
    result = permutation_test(0.3 * x, x)
    assert result.low == result.estimate == result.high == pytest.approx(0.3)


@pytest.mark.parametrize(("confidence", "pairs"), [(0.9, 5), (0.95, 6), (0.875, 4)])
def test_the_fewest_pairs_that_bound_an_interval(confidence, pairs):
    assert math.isfinite(permutation_test(Y[:pairs], X[:pairs], confidence).low)
    fewer = permutation_test(Y[: pairs - 1], X[: pairs - 1], confidence)
    assert (fewer.low, fewer.high) == (-math.inf, math.inf)


def test_a_sampled_p_value_counts_the_observed_assignment():
    result = permutation_test(np.arange(1.0, 41), np.ones(40), draws=99)
    assert result.p_value == 1 / 100


def test_draws_are_seeded_and_obey_the_rule():
    imbalance = np.random.default_rng(0).normal(size=(30, 3))
    imbalance -= imbalance.mean(axis=0)
    rule = BalanceRule(imbalance=imbalance.tolist(), threshold=20.0, share=0.1)
    switched = rerandomize_pairs(30, rule, 500, seed=3).switched
    assert rule.allows(1.0 - 2.0 * switched).all()
    assert np.array_equal(switched, rerandomize_pairs(30, rule, 500, seed=3).switched)
    assert not np.array_equal(switched, rerandomize_pairs(30, rule, 500, seed=4).switched)


def test_an_assignment_outside_its_own_rule_is_refused():
    rule = BalanceRule(imbalance=[[1.0]] * 8, threshold=4.0, share=0.5)
    with pytest.raises(DataError, match="balance rule"):
        permutation_test(Y, X, rule=rule)


def noisy(pairs, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.uniform(1, 3, pairs)
    return 0.3 * x + rng.standard_t(4, pairs), x


def scipy_p_value(e):
    return stats.permutation_test((e,), np.sum, permutation_type="samples").pvalue


@pytest.mark.parametrize("pairs", [2, 5, 8, 11])
def test_p_values_are_those_of_scipy(pairs):
    y, x = noisy(pairs)
    expected = pytest.approx(scipy_p_value(y), rel=1e-12)
    assert permutation_test(y, x).p_value == expected
    assert p_value_of(y, rerandomize_pairs(pairs)) == expected


@pytest.mark.parametrize("confidence", [0.8, 0.9, 0.95])
def test_scipy_accepts_just_inside_each_end_and_rejects_just_outside(confidence):
    y, x = noisy(9)
    result = permutation_test(y, x, confidence)
    for end, outwards in ((result.low, -1e-8), (result.high, 1e-8)):
        inside, outside = (scipy_p_value(y - t * x) for t in (end - outwards, end + outwards))
        assert outside <= 1 - confidence < inside


@pytest.mark.parametrize("seed", range(3))
def test_the_interval_spans_what_a_grid_of_tests_accepts(seed):
    (y, x), grid = noisy(8, seed), np.linspace(-4, 4, 4001)
    p_values = share_as_extreme((y - np.outer(grid, x)) @ every_sign(8).T)
    assert_spans(permutation_test(y, x), grid, p_values > 0.1)


def test_with_equal_spend_the_ends_are_hartigans_subset_means():
    y, _ = noisy(7)
    means = sorted(y[signs > 0].mean() for signs in every_sign(7)[:-1])
    # The 127 means cut the line into 128 equally likely parts, and 8 go from each tail.
    result = permutation_test(y, np.ones(7), 1 - 16 / 128)
    assert (result.low, result.high) == pytest.approx((means[7], means[-8]), rel=1e-12)


def test_over_all_assignments_p_values_are_uniform_and_coverage_is_exact():
    noise, x = noisy(7)
    p_values = [permutation_test(signs * noise, x).p_value for signs in every_sign(7)]
    assert sorted(p_values) == (np.repeat(np.arange(1, 65), 2) / 64).tolist()
    results = [permutation_test(2 * x + signs * noise, x) for signs in every_sign(7)]
    assert sum(not each.low <= 2 <= each.high for each in results) == 2 * math.floor(0.1 * 64)


def test_a_sampled_p_value_is_near_the_binomial_one_of_the_sign_test():
    y, draws = np.repeat([1.0, -1.0], [25, 15]), 20_000
    exact = stats.binomtest(25, 40).pvalue
    error = math.sqrt(exact * (1 - exact) / draws)
    found = permutation_test(y, np.ones(40), draws=draws).p_value
    assert found == pytest.approx(exact, abs=4 * error)


def test_lower_ends_of_simulated_tests_are_those_of_the_definition():
    rng, signs = np.random.default_rng(0), every_sign(6)
    noise, x = rng.integers(-9, 10, 6), rng.integers(1, 6, 6)
    found = lower_ends(signs @ noise, (signs[:10] * x) @ signs.T, 0.8)
    expected = [
        slow_test((drawn * noise).tolist(), x.tolist(), Fraction(1, 5), signs)[0]
        for drawn in signs[:10].astype(int)
    ]
    assert found == pytest.approx(expected, abs=1e-12)


def test_known_errors_widen_an_interval_and_never_narrow_it():
    y, x, errors = (
        np.array([5.0, 3]),
        np.array([1.0, 3]),
        np.arange(1.0, 11) * (-1) ** np.arange(10),
    )
    # Two errors in ten may be larger, so the third largest counts: 8, over a spend of 4.
    assert no_surer_than(Ratio(2, 1, 9, 0.01), y, x, errors, 0.8) == Ratio(2, 0, 9, 0.3)
    assert no_surer_than(Ratio(2, -5, 3, 0.5), y, x, errors, 0.8) == Ratio(2, -5, 4, 0.5)
