"""The pools, the MIP, the searches and the choice among them."""

import math
import pickle
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from supergeo_core.solver import Solve, build_pool, plan_strategies, run, select, solve, solve_pool
from supergeo_core.solver.model import budget
from supergeo_core.solver.model.incumbent import Incumbent
from supergeo_core.solver.search import annealing, column_generation, local_search
from supergeo_core.solver.search.enumeration import Duals, Scanner
from supergeo_core.solver.search.exact import finish
from tests.core.solver.truth import check, close, geo, lognormal, make, optimum, score, trajectories

EVERY_HEURISTIC = ["local_search", "partition", "per_geo"]


def new_groups(problem):
    """The pool of the only strategy, without the starting design."""
    pool = build_pool(problem, *plan_strategies(problem))
    return {tuple(unit for unit in row if unit >= 0) for row in pool.groups[len(pool.start) :]}


@pytest.mark.parametrize("min_pairs", [1, 3])
@pytest.mark.parametrize(("min_size", "max_size"), [(2, 3), (2, 4), (3, 3), (3, 5), (2, 8)])
def test_the_mip_equals_brute_force(min_size, max_size, min_pairs):
    rules = {"min_size": min_size, "max_size": max_size, "min_pairs": min_pairs}
    problem = make(lognormal(9), strategies=["exhaustive"], **rules)
    solution = solve(problem)
    check(problem, solution.best)
    assert solution.optimal
    assert solution.best.loss == close(problem, optimum(lognormal(9), **rules))


def test_the_mip_resolves_costs_far_below_those_of_its_start():
    totals = [3e9, 2e9, 1e9, *lognormal(7)]
    problem = make(totals, strategies=["exhaustive"], max_size=3)
    assert solve(problem).best.loss == pytest.approx(optimum(totals, max_size=3), rel=1e-8)


def test_the_exhaustive_pool_holds_every_group():
    pool = build_pool(
        problem := make(lognormal(11), strategies=["exhaustive"]), *problem.strategies
    )
    assert len(pool) == sum(math.comb(11, size) for size in (2, 3, 4))


def test_the_partition_pool_holds_every_group_within_each_part():
    groups = new_groups(make(lognormal(21), strategies=[{"kind": "partition", "partitions": 3}]))
    parts = {frozenset().union(*(g for g in groups if unit in g)) for unit in range(21)}
    assert sorted(map(len, parts)) == [7, 7, 7]
    assert sum(len(group) == 4 for group in groups) == 3 * math.comb(7, 4)


def test_the_per_geo_pool_holds_the_best_share_of_the_largest_geos_groups():
    problem = make(trajectories(12), strategies=[{"kind": "per_geo", "alpha": 0.1, "beta": 2}])
    every = [group for size in (2, 3, 4) for group in combinations(range(12), size)]
    every.sort(key=lambda group: score(problem.units.features[list(group)]))
    wanted = {g for unit in (0, 1) for g in [group for group in every if unit in group][:24]}
    assert {g for g in new_groups(problem) if len(g) > 2} == {g for g in wanted if len(g) > 2}


def test_the_two_heuristics_combine():
    both = {"kind": "per_geo", "alpha": 1, "beta": 1, "partitions": 3}
    large = [
        group for group in new_groups(make(lognormal(21), strategies=[both])) if len(group) > 2
    ]
    assert len(large) == math.comb(6, 2) + math.comb(6, 3)
    assert len(set().union(*large)) == 7


def test_a_solved_pool_is_no_proof():
    solution = solve(make(lognormal(30), strategies=[{"kind": "partition", "partitions": 6}]))
    assert solution.strategies[0].status == "pool_optimal"
    assert solution.best.loss <= solution.matched_pairs.loss
    assert not solution.optimal
    assert solution.lower_bound <= solve(make(lognormal(30))).best.loss


@pytest.mark.slow
@pytest.mark.parametrize(
    "rules",
    [
        {"max_size": 8},
        {"min_size": 7, "max_size": 8},
        {"min_size": 3, "max_size": 5, "min_pairs": 13},
        {"min_pairs": 21},
        {"max_pair_share": 0.11, "same_arm": [[geo(1), geo(2)], [geo(2), geo(3)]]},
        {"regions": {geo(number): str(number % 4) for number in range(45)}, "min_pairs": 18},
    ],
)
@pytest.mark.parametrize("features", [lognormal(45), trajectories(45)])
def test_every_strategy_keeps_the_rules_beyond_the_reach_of_brute_force(features, rules):
    problem = make(features, np.ones(45), strategies=EVERY_HEURISTIC, **rules)
    strategies = plan_strategies(problem)
    assert len(strategies) >= len(EVERY_HEURISTIC)
    for strategy in strategies:
        found = solve_pool(problem, build_pool(problem, strategy))
        check(problem, found.pairing)
        assert found.pairing.loss <= problem.pairing(problem.start).loss


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("features", [lognormal, trajectories])
def test_a_poor_start_still_ends_in_the_optimum_that_scip_proves(features, seed, monkeypatch):
    monkeypatch.setattr(annealing.Annealer, "run", lambda self, start, *rest: start)
    monkeypatch.setattr(column_generation._Tree, "recombine", lambda self, duals: None)
    monkeypatch.setattr(column_generation, "_CUT_ROUNDS", 1)
    monkeypatch.setattr(column_generation, "_SMALL_PROBLEM_GROUPS", 0)
    monkeypatch.setattr(local_search, "repair", lambda *arguments: None)
    rules = {"min_pairs": 1 + seed, "max_size": 3 + seed % 2}
    ours = solve(problem := make(features(15, seed=seed), **rules))
    scip = solve(make(problem.features, strategies=["exhaustive"], **rules))
    assert ours.optimal
    assert scip.optimal
    assert ours.best.loss == close(problem, scip.best.loss)


@pytest.mark.slow
@pytest.mark.parametrize("features", [lognormal(30, seed=1), trajectories(30)])
def test_a_bound_holds_wherever_the_work_runs_out(features, monkeypatch):
    proven = solve(make(features, effort="standard", strategies=["column_generation"]))
    assert proven.optimal
    gaps = []
    for work in (3e6, 2e7, 6e7):
        scant = replace(
            budget.BUDGETS["quick"], repairs=0, splits=work, exact_groups=150, exact_visits=2e4
        )
        problem = make(features)
        with monkeypatch.context() as patch:
            patch.setitem(budget.BUDGETS, "quick", scant)
            solution = solve(problem)
        assert solution.lower_bound <= proven.best.loss * (1 + 1e-9)
        gaps.append(not solution.optimal)
    assert any(gaps)


@pytest.mark.slow
@pytest.mark.parametrize(
    "rules",
    [{}, {"min_size": 3, "max_size": 5}, {"min_pairs": 5}, {"max_pair_share": 0.3}],
)
@pytest.mark.parametrize("seed", range(3))
def test_dives_keep_the_rules_and_the_bound(rules, seed, monkeypatch):
    monkeypatch.setattr(column_generation, "_SMALL_PROBLEM_GROUPS", 0)
    monkeypatch.setattr(annealing.Annealer, "run", lambda self, start, *rest: start)
    features = trajectories(12, columns=20, seed=seed)
    problem = make(features, effort="standard", strategies=["column_generation"], **rules)
    solution = solve(problem)
    check(problem, solution.best)
    assert solution.optimal
    assert solution.best.loss == close(problem, optimum(features, **rules))


def test_dives_improve_on_the_rounded_root(monkeypatch):
    monkeypatch.setattr(column_generation, "_COSTLY_ROOT", 0)
    monkeypatch.setattr(annealing.Annealer, "run", lambda self, start, *rest: start)
    problem = make(trajectories(80, 30), effort="standard", strategies=["column_generation"])
    dived = solve(problem)
    check(problem, dived.best)
    monkeypatch.setattr(column_generation._Tree, "dive", lambda self: None)
    plain = solve(problem)
    assert dived.lower_bound == plain.lower_bound
    assert dived.best.loss - dived.lower_bound < (plain.best.loss - plain.lower_bound) / 2


@pytest.mark.parametrize(("geos", "max_size"), [(37, 3), (21, 4), (12, 6)])
def test_a_scan_misses_no_cheap_group(geos, max_size):
    units = make(trajectories(geos), max_size=max_size).units
    duals = np.random.default_rng(0).uniform(0, 0.3, geos) * units.norms**2
    scanner = Scanner(units, np.arange(geos))
    scanner.charge(Duals(duals))
    found = {tuple(g[g >= 0]) for k in range(geos) for g in scanner.cheapest(k, 10_000, 0.0)[0]}
    every = [g for size in range(2, max_size + 1) for g in combinations(range(geos), size)]
    cheap = {g for g in every if score(units.features[list(g)]) < duals[list(g)].sum()}
    assert found == cheap
    assert 0 < len(cheap) < len(every)


def test_the_exact_finish_works_past_64_geos():
    totals = 10 * (np.arange(70) // 2) + lognormal(70) / 10
    units = make(totals, max_size=2).units
    poor = np.arange(70).reshape(2, 35).T.copy()
    best = Incumbent(units, poor, budget.BUDGETS["quick"], budget.Clock(None))
    finish(best, Duals(np.zeros(70)), np.array(list(combinations(range(70), 2))), math.inf)
    assert best.optimal
    assert best.loss * units.scale == pytest.approx(np.square(totals[::2] - totals[1::2]).sum())


def test_regions_are_proven_one_by_one():
    totals = np.concatenate([lognormal(9, seed) + 3 for seed in range(8)])
    regions = {geo(number): str(number // 9) for number in range(72)}
    problem = make(totals, regions=regions, effort="standard", strategies=["column_generation"])
    solution = solve(problem)
    assert solution.optimal
    assert solution.best.loss == close(problem, sum(map(optimum, totals.reshape(8, 9))))


def test_repairs_improve_on_annealing_alone(monkeypatch):
    problem = make(lognormal(60) + 1, min_pairs=16, strategies=["local_search"])
    repaired = solve(problem).best
    check(problem, repaired)
    monkeypatch.setattr(local_search, "repair", lambda *arguments: None)
    assert repaired.loss < solve(problem).best.loss / 2


def test_annealing_without_a_gram_matrix_does_as_well(monkeypatch):
    monkeypatch.setattr(annealing, "_MAX_GRAM_UNITS", 0)
    problem = make(trajectories(10), strategies=["local_search"], effort="standard")
    assert solve(problem).best.loss == close(problem, optimum(problem.features))


def test_quick_effort_all_but_removes_the_loss_on_dma_sizes(shared):
    solution = solve(make(pd.read_csv(shared / "data/sizes_us_dma.csv")["size"]))
    assert solution.best.loss <= 2e-5 * solution.matched_pairs.loss


@pytest.mark.slow
def test_steps_run_apart_and_in_any_order_give_the_design_of_solve():
    def sent(value):
        return pickle.loads(pickle.dumps(value))

    problem = make(lognormal(80), strategies=[*EVERY_HEURISTIC, "local_search"], seed=5)
    pools = [sent(build_pool(sent(problem), s)) for s in plan_strategies(problem)]
    assert [pool.name for pool in pools] == [*EVERY_HEURISTIC, "local_search_2"]
    apart = select(problem, [sent(solve_pool(sent(problem), pool)) for pool in pools[::-1]])
    together = solve(problem)
    assert apart.best == together.best
    losses = [result.loss for result in together.strategies]
    assert [result.loss for result in apart.strategies] == losses
    assert together.best.loss == min(losses)
    assert losses[0] != losses[-1]


def test_one_failure_does_not_sink_the_rest(monkeypatch):
    def out_of_memory(*arguments):
        raise MemoryError("no room")

    monkeypatch.setattr(run, "recombine", out_of_memory)
    solution = solve(make(lognormal(12), strategies=["partition", "column_generation"]))
    assert [result.status for result in solution.strategies] == ["failed", "optimal"]
    assert solution.findings[0].code == "strategy_failed"
    assert "partition" in solution.findings[0].message
    assert "MemoryError: no room" in solution.findings[0].message


def test_with_every_strategy_lost_the_start_remains_with_a_warning():
    problem = make(lognormal(12))
    lost = solve(problem).strategies[0].model_copy(update={"status": "failed", "loss": None})
    solution = select(problem, [Solve(lost)])
    assert solution.best == solution.matched_pairs
    assert (solution.findings[0].code, solution.optimal) == ("strategy_failed", False)


@pytest.mark.slow
@pytest.mark.parametrize("looks", [0, 1, 10, 30, 60, 100, 200, 400])
@pytest.mark.parametrize("features", [lognormal(24), trajectories(24)])
def test_a_time_limit_gives_a_valid_design_and_bound_and_says_so(features, looks, monkeypatch):
    """The limit falls after a number of looks at the clock, so in each phase in turn."""
    proven = solve(make(features))
    left = iter([100.0] * looks)
    monkeypatch.setattr(budget.Clock, "remaining", lambda self: next(left, 0.0))
    problem = make(features, time_limit=1, strategies=["column_generation", "per_geo"])
    solution = solve(problem)
    check(problem, solution.best)
    assert solution.lower_bound <= proven.best.loss * (1 + 1e-9)
    assert solution.best.loss <= solution.matched_pairs.loss
    if solution.optimal:
        assert solution.best.loss == pytest.approx(proven.best.loss)
    else:
        assert "time_limit" in [finding.code for finding in solution.findings]


def test_a_real_time_limit_stops_a_long_search():
    solution = solve(make(lognormal(3_000), effort="thorough", time_limit=0.05))
    assert solution.strategies[0].status == "time_limit"
