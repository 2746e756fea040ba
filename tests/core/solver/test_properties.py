"""Every strategy against brute force, on random problems with random rules."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from supergeo_core.errors import SupergeoError
from supergeo_core.solver import Problem, build_pool, plan_strategies, select, solve, solve_pool
from tests.core.solver.truth import check, close, geo, make, optimum

EVERY_KIND = ["local_search", "column_generation", "exhaustive", "partition", "per_geo"]


def random_case(seed):
    """Features with ties, zeros, negative values or a vast range, and any mix of rules."""
    rng = np.random.default_rng(seed)
    geos = rng.choice([2, 3, 4, 5, 6, 7, 8, 8, 9, 9, 10, 10])
    shape = (geos, rng.choice([1, 1, 2, 6]))
    features = [
        rng.integers(-2, 4, shape).astype(float),
        rng.lognormal(size=shape),
        rng.lognormal(sigma=5, size=shape),
        rng.normal(size=shape),
        1e6 + rng.normal(size=shape),
    ][rng.integers(5)]
    sizes = rng.integers(-1, 10, geos) + 2.0 * (np.arange(geos) == 0) * geos
    rules = {"min_size": int(rng.choice([2, 2, 2, 3, 4]))}
    rules["max_size"] = int(min(8, rules["min_size"] + rng.choice([0, 1, 2, 2, 4])))
    if rng.random() < 0.4:
        rules["min_pairs"] = int(rng.integers(1, geos // 2 + 1))
    if rng.random() < 0.25:
        ties = range(rng.integers(1, 3))
        rules["same_arm"] = [list(map(geo, rng.choice(geos, 2, replace=False))) for _ in ties]
    if rng.random() < 0.2:
        rules["regions"] = {geo(number): str(rng.integers(2)) for number in range(geos)}
    if rng.random() < 0.3:
        rules["max_pair_share"] = rng.uniform(0.3, 0.8)
    return features, sizes, rules


def check_against_brute_force(seed):
    features, sizes, rules = random_case(seed)
    least = optimum(features, sizes, **rules)
    if math.isinf(least):
        with pytest.raises(SupergeoError):
            make(features, sizes, **rules)
        return
    problem = make(features, sizes, strategies=EVERY_KIND, **rules)
    solves = [solve_pool(problem, build_pool(problem, s)) for s in plan_strategies(problem)]
    for found in solves:
        assert found.pairing, found.result.detail
        check(problem, found.pairing)
        assert found.lower_bound <= least or found.lower_bound == close(problem, least)
        if found.result.name in ("column_generation", "exhaustive"):
            assert found.result.status == "optimal"
        if found.result.status == "optimal":
            assert found.pairing.loss == close(problem, least)
    solution = select(problem, solves)
    assert solution.optimal
    assert solution.lower_bound == solution.best.loss == close(problem, least)


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 200, 50))
def test_designs_are_valid_bounds_hold_and_only_the_impossible_is_refused(first):
    for seed in range(first, first + 50):
        check_against_brute_force(seed)


values = st.lists(st.integers(-20, 100), min_size=2, max_size=9)


@given(values, st.sampled_from([1e-30, 0.1, 3.0, -7.0, 1e40]))
def test_rescaling_scales_the_optimum_by_the_square(totals, factor):
    problem = make(np.multiply(totals, factor))
    assert solve(problem).best.loss == close(problem, optimum(totals) * factor**2)


@settings(max_examples=15)
@given(st.lists(st.integers(0, 6), min_size=2, max_size=30), st.randoms())
def test_the_order_of_rows_does_not_change_the_design(totals, random):
    problem = make(totals)
    order = random.sample(range(len(totals)), len(totals))
    geos = tuple(problem.geos[row] for row in order)
    shuffled = Problem(geos, problem.features[order], problem.sizes[order], 4, problem.config)
    usual, other = solve(problem).best, solve(shuffled).best
    assert other.pair == tuple(usual.pair[row] for row in order)
    assert other.side == tuple(usual.side[row] for row in order)
