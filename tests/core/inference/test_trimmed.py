import itertools
import json
import math

import numpy as np
import pytest
from scipy import optimize, stats

from supergeo_core.assignment.balance import all_signs
from supergeo_core.assignment.rerandomizations import rerandomize_pairs
from supergeo_core.inference.student import t_test
from supergeo_core.inference.trimmed import trimmed_match
from supergeo_core.inference.trimmed_permutation import clip, clipped_test
from tests.core.inference.brute_force import assert_spans, every_sign, every_swap, share_as_extreme


def slow_roots(y, x, cut):
    """(asymmetry, estimate, standard error) of every root, by trying each order of residuals."""
    couples = itertools.combinations(range(len(y)), 2)
    edges = sorted({(y[i] - y[j]) / (x[i] - x[j]) for i, j in couples if x[i] != x[j]}) or [0]
    found = []
    for start, end in itertools.pairwise([-1e9, *edges, 1e9]):
        t = (start + end) / 2
        kept = np.argsort(y - t * x)[cut : len(y) - cut]
        if x[kept].sum() == 0:
            continue
        root = y[kept].sum() / x[kept].sum()
        e = np.sort(y - root * x)[cut : len(y) - cut]
        if start - 1e-9 <= root <= end + 1e-9:
            error = math.sqrt(e @ e + cut * (e[0] ** 2 + e[-1] ** 2)) / abs(x[kept].sum())
            found.append((np.abs(e + e[::-1]).sum(), root, error))
    return sorted(found)


def slow_statistic(e, cut):
    e = np.sort(e)
    kept = len(e) - 2 * cut
    winsorised = np.clip(e, e[cut], e[-1 - cut])
    variance = np.sum((winsorised - winsorised.mean()) ** 2) / kept
    return abs(e[cut : len(e) - cut].mean()) / math.sqrt(variance / (kept - 1))


def sample(seed):
    """Heavy-tailed pairs, with spend that rises, falls, is equal, or goes both ways."""
    rng = np.random.default_rng(seed)
    pairs = rng.integers(4, 18)
    x = [
        rng.lognormal(size=pairs),
        -rng.lognormal(size=pairs),
        np.full(pairs, 2.0),
        rng.normal(0.3, 1, pairs),
    ][seed % 4]
    return 1.5 * x + rng.standard_t(2, pairs), x


def test_reference_cases_of_the_published_library(shared):
    cases = json.loads((shared / "reference" / "trimmed_match_cases.json").read_text())
    assert len(cases) == 40
    for case in cases:
        y, x = np.array(case["delta_response"]), np.array(case["delta_spend"])
        fit = trimmed_match(y, x)
        ends = t_test(y, x, 0.8, fit.estimate, fit.per_tail, case["threshold"])
        expected = [
            case[key] for key in ("trimmed_per_tail", "estimate", "std_error", "low", "high")
        ]
        found = [fit.per_tail, fit.estimate, fit.std_error, ends.low, ends.high]
        assert found == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", range(60))
def test_equals_a_slow_implementation(seed):
    y, x = sample(seed)
    by_cut = [slow_roots(y, x, cut) for cut in range(len(y) // 4 + 1)]
    if any(
        roots[0][0] + 1e-9 > other[0] and abs(other[1] - roots[0][1]) > 1e-9
        for roots in by_cut
        for other in roots
    ):
        # Two kept pairs are symmetric at every root, so any of them will do.
        fit = trimmed_match(y, x)
        assert min(abs(root - fit.estimate) for _, root, _ in by_cut[fit.per_tail]) < 1e-9
        return
    errors = np.array([roots[0][2] for roots in by_cut])
    cut = np.flatnonzero(errors <= errors.min() * (1 + 0.25 / math.sqrt(len(y))))[0]
    fit = trimmed_match(y, x)
    assert (fit.per_tail, fit.estimate, fit.std_error) == pytest.approx((cut, *by_cut[cut][0][1:]))
    kept = ~fit.trims(y, x)
    assert y[kept].sum() / x[kept].sum() == pytest.approx(fit.estimate)


def test_ties_give_a_most_symmetric_root():
    rng = np.random.default_rng(0)
    solved = 0
    for _ in range(200):
        y, x = rng.integers(-2, 5, 9).astype(float), rng.integers(-1, 4, 9).astype(float)
        roots, fit = slow_roots(y, x, 2), trimmed_match(y, x, per_tail=2)
        e = np.sort(y - fit.estimate * x)[2:-2]
        if roots:
            assert e.sum() == pytest.approx(0, abs=1e-9)
            assert np.abs(e + e[::-1]).sum() <= roots[0][0] + 1e-9
            solved += 1
    assert solved > 150


def test_an_exact_fit_trims_nothing_and_an_outlier_is_cut():
    x = np.arange(1.0, 13) / 7
    assert trimmed_match(0.3 * x, x).per_tail == 0
    y = 0.3 * x + 1e12 * (x == 1)
    fit = trimmed_match(y, x)
    assert (fit.per_tail, fit.estimate) == (1, pytest.approx(0.3))


@pytest.mark.parametrize("seed", range(40))
def test_t_interval_is_the_hull_of_what_the_statistic_accepts(seed):
    y, x = sample(seed)
    fit = trimmed_match(y, x)
    result = t_test(y, x, 0.8, fit.estimate, fit.per_tail)
    student = stats.t(len(y) - 2 * fit.per_tail - 1)
    threshold = student.ppf(0.9)
    assert result.p_value == pytest.approx(2 * student.sf(slow_statistic(y, fit.per_tail)))
    for end, far in ((result.low, -1e7), (result.high, 1e7)):
        if math.isinf(end):
            assert slow_statistic(y - far * x, fit.per_tail) <= threshold
            continue
        assert slow_statistic(y - end * x, fit.per_tail) == pytest.approx(threshold)
        for t in end + np.sign(far) * np.geomspace(1e-5, 1e3, 30):
            assert slow_statistic(y - t * x, fit.per_tail) > threshold


def test_the_cap_ignores_signs_and_zeros():
    assert clip(np.array([1.0, -2, 3, -4, 5, -6, 70, -80])).tolist() == [1, -2, 3, -4, 4, -4, 4, -4]
    assert clip(np.array([0.0, 0, 0, 0, 0, 0, 5, -9])).tolist() == [0, 0, 0, 0, 0, 0, 5, -9]


def test_permutation_interval_covers_over_all_assignments():
    rng = np.random.default_rng(2)
    noise, x, distribution = rng.standard_t(1.5, 8), rng.lognormal(0, 0.5, 8), rerandomize_pairs(8)
    covered = []
    for signs in all_signs(8):
        y = 2 * x + signs * noise
        result = clipped_test(y, x, 0.8, distribution, trimmed_match(y, x).estimate)
        covered.append(result.low <= 2 <= result.high)
        assert not result.has_hole
        assert (result.p_value > 0.2) == (result.low <= 0 <= result.high)
    assert 0.8 <= np.mean(covered) < 0.88


def heavy_tailed(pairs, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.uniform(1, 3, pairs)
    return 0.5 * x + rng.standard_t(2, pairs), x


@pytest.mark.parametrize("cut", [0, 1, 2, 4])
def test_the_estimate_is_the_root_of_scipys_trimmed_mean(cut):
    y, x = heavy_tailed(16)
    root = optimize.brentq(lambda t: stats.trim_mean(y - t * x, cut / 16), -50, 50, xtol=1e-14)
    assert trimmed_match(y, x, cut).estimate == pytest.approx(root, rel=1e-11)


@pytest.mark.parametrize("cut", [1, 3])
def test_as_many_wild_pairs_as_are_cut_cannot_move_the_estimate(cut):
    y, x = heavy_tailed(12)

    def estimate(wild, size):
        return trimmed_match(y + size * (np.arange(12) < wild), x, cut).estimate

    assert estimate(cut, 1e6) == pytest.approx(estimate(cut, 1e3), rel=1e-8)
    assert estimate(cut + 1, 1e6) > 1e4


@pytest.mark.parametrize("seed", range(3))
def test_the_permutation_interval_spans_what_a_grid_of_tests_accepts(seed):
    (y, x), grid = heavy_tailed(9, seed), np.linspace(-5, 5, 2001)

    def p_values(values):
        e = y - np.outer(values, x)
        capped = np.sign(e) * np.minimum(np.abs(e), np.median(np.abs(e), axis=1, keepdims=True))
        return share_as_extreme(capped @ every_sign(9).T)

    result = clipped_test(y, x, 0.8, every_swap(9), trimmed_match(y, x).estimate)
    assert_spans(result, grid, p_values(grid) > 0.2)
    assert result.p_value == p_values([0])[0]
