"""Impossible settings are refused before any solving, and doubtful designs are explained."""

import numpy as np
import pytest

from supergeo_core.errors import ConfigError, DataError
from supergeo_core.solver import Problem, SolverConfig, solve
from supergeo_core.solver.model import packing
from tests.core.solver.truth import check, geo, lognormal, make

NORTH = {geo(number): "north" for number in range(7)}


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"max_size": 2}, "7 geos .* max_size 2. Raise max_size to 3"),
        ({"min_size": 4, "max_size": 6}, "Raise max_size to 7, or lower min_size"),
        ({"min_size": 5}, r"min_size \(5\) exceeds max_size \(4\)"),
        ({"max_size": 9}, "max_size: .* 8"),
        ({"min_pairs": 4}, "min_pairs is 4, .* at most 3 pairs"),
        ({"same_arm": [["g001", "g01"]]}, "same_arm names 'g01'"),
        ({"same_arm": ["g001", "g002"]}, "same_arm: .*list of sets"),
        ({"same_arm": [["g001"]]}, "same_arm.*'g001'.*fewer"),
        ({"same_arm": [list(NORTH)]}, "count as 1 under same_arm, .* Tie fewer geos"),
        ({"regions": {"g000": "north"}}, "no region for 'g001'"),
        ({"regions": NORTH | {"g003": "south"}}, r"\('g003'\) .*regions.*'south'"),
        (
            {"regions": NORTH | {"g003": "south"}, "same_arm": [["g002", "g003"]]},
            "ties 'g002', 'g003'.*regions.*'north', 'south'",
        ),
        ({"max_pair_share": 0.27}, "max_pair_share is 0.27, .* hold 'g006'"),
        ({"max_pair_share": 0.3}, "at most 3 pairs.*at least 0.3333"),
        ({"max_pair_share": 0.34}, "no way .* is enough"),
        ({"strategies": "annealing"}, "strategies.0.kind: .*local_search"),
        ({"strategies": [{"kind": "partition", "beta": 3}]}, "partition.*no beta"),
        ({"strategies": [{"kind": "partition", "partitions": 4}]}, "partitions to 3 or less"),
    ],
)
def test_an_impossible_rule_is_named(rules, message):
    with pytest.raises(ConfigError, match=message):
        make(range(1, 8), **rules)


@pytest.mark.parametrize(
    ("strategy", "message"),
    [
        ("exhaustive", "would hold 80,282,125 groups"),
        ("column_generation", "Set effort to 'thorough'"),
        ({"kind": "partition", "partitions": 2}, "Raise partitions"),
        ({"kind": "per_geo", "alpha": 0.5}, "set alpha below"),
    ],
)
def test_a_pool_too_large_to_hold_is_refused(strategy, message):
    with pytest.raises(ConfigError, match=message):
        make(lognormal(210), strategies=[strategy])


@pytest.mark.parametrize(
    ("totals", "message"),
    [
        ([1], "at least 2 geos"),
        (np.ones(50_001), "at most 50,000 geos"),
        ([1, np.nan], "infinite for 'g001'"),
        ([1, 1e200], "other units"),
    ],
)
def test_unusable_input_is_refused(totals, message):
    with pytest.raises(DataError, match=message):
        make(totals)


def test_a_repeated_geo_is_refused():
    with pytest.raises(DataError, match="'a' has several"):
        Problem(("a", "a"), np.ones((2, 1)), np.ones(2), 4, SolverConfig())


def test_scip_finds_a_packing_that_the_heuristic_misses(monkeypatch):
    monkeypatch.setattr(packing, "_level", lambda units, groups: groups)
    problem = make([3, 3, 2, 2, 2], max_pair_share=0.5)
    check(problem, problem.pairing(problem.start))


def messages(totals, **rules):
    return {finding.code: finding.message for finding in solve(make(totals, **rules)).findings}


def test_a_geo_too_large_for_any_partners_is_named_with_remedies():
    message = messages([100, 25, 25, 25, 25, 1])["oversized_geo"]
    assert message.startswith("'g000'")
    assert "at most 75% of that" in message
    assert "raise max_size to 5" in message
    assert "raise" not in messages([1000, 25, 25, 25, 25, 1])["oversized_geo"]
    assert not messages([100, 25, 25, 25, 25, 1], max_size=5)


def test_a_cap_that_starves_the_largest_geo_is_named():
    found = messages([40, 30, 10, 10, 5, 5], max_pair_share=0.6)
    assert "raise max_pair_share to 0.8" in found["oversized_geo"]
    assert "break max_pair_share" in found["pairs_not_allowed"]


def test_a_dominant_geo_gives_a_bound_at_any_size():
    solution = solve(make([1000, *np.linspace(1, 2, 200)]))
    assert solution.lower_bound >= 994**2


def test_a_same_arm_set_counts_as_one_geo_and_the_design_says_so():
    found = messages([1, 1, 1, 1, 1, 5], same_arm=[list(map(geo, range(5)))])
    assert "the most is 6" in found["same_arm_size"]
