import hashlib
import json

import numpy as np
import pytest

import supergeo_core as sg
from supergeo_core.assignment import drawn_shares
from supergeo_core.design import arm_parts
from tests.core.readout.cases import codes, message
from tests.core.readout.trials import arms, design, panel

CELLS = {"tv": 0.25, "search": 0.25}


@pytest.mark.parametrize("share", np.arange(5, 96) / 100)
def test_parts_give_the_share_asked(share):
    parts = arm_parts({"treatment": share})
    assert parts.count("treatment") / len(parts) == pytest.approx(share, abs=0.00501)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "chances"),
    [
        ({"treated_share": 0.2}, {"treatment": 0.2}),
        ({"treated_share": 0.7}, {"treatment": 0.7}),
        ({"cells": {"tv": 0.4, "search": 0.2}}, {"tv": 0.4, "search": 0.2, "control": 0.4}),
    ],
)
def test_over_the_whole_list_every_geo_has_the_stated_chance(settings, chances):
    splits = design(**settings).splits
    every = np.array([splits.arms_of(index) for index in range(len(splits))])
    for arm, chance in chances.items():
        assert (every == arm).mean(axis=0) == pytest.approx(chance)
        assert np.array_equal(every == arm, splits.members(arm))
    assert len(np.unique(every, axis=0)) > 0.9 * len(every)


def test_a_seed_picks_evenly_and_by_no_librarys_stream():
    made = design(treated_share=0.2)
    picks = np.array([sg.randomize(made, seed).drawn for seed in range(400)])
    assert np.bincount(picks % 5) == pytest.approx(80, abs=30)
    # SHA-256 of "1668245870 0", modulo 1,000.
    assert picks[0] == int(hashlib.sha256(b"1668245870 0").hexdigest(), 16) % 1000


def test_the_share_drawn_is_close_to_the_share_asked_and_is_shown():
    made = design(cells=CELLS)
    shares = [drawn_shares(made, made.splits.arms_of(index))["tv"] for index in range(0, 1000, 7)]
    assert np.mean(np.abs(np.array(shares) - 0.25)) < 0.02
    drawn = arms(cells=CELLS)
    assert set(drawn.to_frame().arm) == {"tv", "search", "control"}
    assert "for 25% asked" in message(drawn, "drawn_share")


def test_one_half_stays_the_papers_pairs():
    assert arms(treated_share=0.5).treated == arms(cells={"tv": 0.5}).treated == arms().treated
    assert (arms().splits, set(arms(cells={"tv": 0.5}).arms)) == (None, {"tv", "control"})


def test_the_saved_assignment_carries_its_list_and_cannot_be_edited():
    drawn = arms(cells=CELLS)
    assert sg.Assignment.from_json(drawn.to_json()) == drawn
    edited = json.loads(drawn.to_json())
    edited["named_arms"] = [
        {"tv": "search", "search": "tv"}.get(a, a) for a in edited["named_arms"]
    ]
    with pytest.raises(sg.SupergeoError, match=r"arms .*not .*drawn"):
        sg.Assignment.from_json(json.dumps(edited))


def test_a_geo_larger_than_its_arm_is_named_before_the_draw():
    small, holdout = design(treated_share=0.1), design(treated_share=0.9)
    assert "'market_01'" in message(small, "geos_larger_than_arm")
    assert (small.fixed[0].arm, holdout.fixed[0].arm) == ("control", "treatment")
    assert "market_01" not in small.geos
    assert small.market_share < 0.9


@pytest.mark.parametrize("share", [0.5, 0.25])
def test_rules_hold_in_every_draw(share):
    regions = {geo: "ab"[row % 2] for row, geo in enumerate(panel().geos)}
    made = design(
        treated_share=share,
        never_treat=["MARKET_02"],
        always_treat=["market_05"],
        same_arm=[["market_05", "market_07"], ["market_10", "market_12"]],
        regions=regions,
        covariates={"stores": dict.fromkeys(panel().geos, 1)},
    )
    for seed in range(20):
        arm = sg.randomize(made, seed).to_frame().set_index("geo").arm
        assert list(arm[["market_02", "market_05", "market_07"]]) == ["control", *["treatment"] * 2]
        assert arm["market_10"] == arm["market_12"]
        assert arm[list(made.geos)].groupby(regions).nunique().tolist() == [2, 2]
    assert "fixed_geos" in codes(made)


@pytest.mark.parametrize(
    ("settings", "told"),
    [
        ({"treated_share": 0.01}, r"treated_share: .*0\.05"),
        ({"cells": dict.fromkeys("abcdef", 0.1)}, "the most is 5"),
        ({"cells": {"a": 0.5, "b": 0.5}}, "leave 0.05 for control"),
        ({"cells": {"Control": 0.2}}, "cell needs.* name"),
        ({"cells": CELLS, "treated_share": 0.2}, "keep one"),
        ({"never_treat": "market_01", "always_treat": "market_01"}, "both name"),
        ({"never_treat": "elsewhere"}, "does not include"),
        (
            {
                "never_treat": "market_01",
                "always_treat": "market_02",
                "same_arm": [["market_01", "market_02"]],
            },
            "never_treat, always_treat",
        ),
        ({"treated_share": 0.05}, "need 19 geos"),
    ],
)
def test_impossible_rules_are_refused_before_any_solving(settings, told):
    said = []
    with pytest.raises(sg.SupergeoError, match=told):
        sg.find_design(panel(12), sg.DesignConfig(**settings), progress=said.append)
    assert said == []
