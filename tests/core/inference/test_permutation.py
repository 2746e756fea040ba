import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from supergeo_core.assignment.balance import BalanceRule, all_signs
from supergeo_core.assignment.rerandomizations import rerandomize_pairs
from supergeo_core.errors import DataError
from supergeo_core.inference.permutation import invert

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
    with pytest.raises(DataError, match="breaks its own balance rule"):
        permutation_test(Y, X, rule=rule)
