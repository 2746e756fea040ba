"""Scores, matched pairs and the compiled kernels, against hand-worked cases and brute force."""

from itertools import combinations

import numpy as np
import pytest

from supergeo_core.solver import matched_pairs, solve
from supergeo_core.solver.kernels.score import SCRATCH_CELLS
from supergeo_core.solver.kernels.score import score as kernel_score
from supergeo_core.solver.model import matching
from supergeo_core.solver.model.units import as_groups
from supergeo_core.solver.search.enumeration import Branch, Duals, Scanner
from tests.core.solver.truth import check, close, geo, lognormal, make, optimum, score, trajectories


def test_a_large_geo_is_set_against_two_small_ones():
    solution = solve(make([10, 6, 4, 3, 3]))
    assert solution.best.pair == (1, 1, 1, 2, 2)
    assert solution.best.side == (1, -1, -1, 1, -1)
    assert (solution.best.loss, solution.lower_bound, solution.optimal) == (0, 0, True)


@pytest.mark.parametrize(
    ("totals", "loss"), [([5, 2], 9), ([5, -5], 100), ([0, 0], 0), ([9, 4, 2], 9), ([0, 0, 0], 0)]
)
def test_both_sides_are_filled_even_with_two_or_three_geos(totals, loss):
    problem = make(totals, effort="standard")
    solution = solve(problem)
    check(problem, solution.best)
    assert (solution.best.loss, solution.optimal) == (loss, True)


def test_the_loss_keeps_its_digits_beside_huge_totals():
    assert solve(make([1e12 + 3, 1e12, 7, 5], max_size=2)).best.loss == 13


@pytest.mark.parametrize("features", [lognormal(10) - 1, trajectories(10)])
def test_matched_pairs_are_optimal(features):
    problem = make(features)
    assert matched_pairs(problem).loss == close(problem, optimum(features, max_size=2))


@pytest.mark.parametrize("columns", [1, 2])
def test_of_an_odd_count_the_spare_geo_joins_the_pair_where_it_costs_least(columns):
    totals = np.array([100, 96, 5, 30, 29])
    pairs = matched_pairs(make(np.pad(totals[:, None], ((0, 0), (0, columns - 1)))))
    assert pairs.pair == (1, 1, 1, 2, 2)
    assert pairs.loss == (100 - 96 - 5) ** 2 + (30 - 29) ** 2


def test_matched_pairs_keep_to_regions_and_same_arm():
    regions = {geo(number): "ab"[number % 2] for number in range(9)}
    problem = make(lognormal(9), regions=regions, same_arm=[[geo(0), geo(2)]])
    check(problem, matched_pairs(problem))


def test_matching_in_blocks_says_so_and_proves_nothing(monkeypatch):
    monkeypatch.setattr(matching, "MAX_EXACT_UNITS", 10)
    monkeypatch.setattr(matching.match, "__defaults__", (4,))
    problem = make(trajectories(22), max_size=2, strategies=["local_search"])
    solution = solve(problem)
    check(problem, solution.matched_pairs)
    assert "pairs_approximate" in [finding.code for finding in solution.findings]
    assert not solution.optimal


@pytest.mark.parametrize("size", range(2, 9))
@pytest.mark.parametrize(("columns", "tabled"), [(1, False), (7, False), (7, True)])
def test_the_annealers_score_is_the_cheapest_split(size, columns, tabled):
    rng = np.random.default_rng(size)
    for _ in range(10):
        rows = rng.normal(size=(size, columns))
        gram = rows @ rows.T if tabled else np.empty((0, 0))
        found = kernel_score(rows, gram, np.arange(size), size, np.empty(SCRATCH_CELLS))
        assert found == pytest.approx(score(rows))


@pytest.mark.parametrize(("min_size", "max_size"), [(2, 2), (2, 4), (3, 5), (6, 8)])
def test_a_scan_finds_the_cheapest_groups_under_duals_cuts_and_branches(min_size, max_size):
    rng = np.random.default_rng(max_size)
    units = make(trajectories(12), min_size=min_size, max_size=max_size).units
    cuts = np.array([np.sort(rng.choice(12, 3, replace=False)) for _ in range(70)])
    duals = Duals(rng.normal(size=12), 0.3, rng.random(70) / 10, cuts)
    scanner = Scanner(units, np.arange(12))
    scanner.charge(duals, (Branch(3, 5, joined=True), Branch(1, 2, joined=False)))

    prices = {}
    for size in range(min_size, max_size + 1):
        for others in combinations(range(2, 12), size - 1):
            group = [1, *others]
            if (3 in group) == (5 in group) and 2 not in group:
                crossed = np.isin(cuts, group).sum(axis=1) >= 2
                paid = duals.per_unit[group].sum() + 0.3 - duals.per_cut[crossed].sum()
                prices[tuple(group)] = score(units.features[group]) - paid
    cheapest = sorted(prices, key=prices.get)[:5]

    groups, found = scanner.cheapest(1, keep=5)
    assert groups.tolist() == as_groups([list(group) for group in cheapest], max_size).tolist()
    assert found == pytest.approx([prices[group] for group in cheapest])
    assert duals.prices(groups, units.scores(groups)) == pytest.approx(found)
