"""Zones: how geos are joined, and that the other rules still hold."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array

import supergeo_core as sg
from supergeo_core.design.matching.joining import joins, labels_after
from tests.core.design.panels import codes

PANEL = sg.synthetic_panel(90, 182)
GEOS = PANEL.geos
# Thirty towns of three geos, which exchange much among themselves and little with the next town.
TOWN = {geo: f"town {row % 30}" for row, geo in enumerate(GEOS)}
FLOWS = sg.read_flows(
    pd.DataFrame(
        [
            (geo, GEOS[(row + step) % 90], weight)
            for row, geo in enumerate(GEOS)
            for step, weight in ((0, 70), (30, 14), (60, 14), (1, 0.2))
        ],
        columns=["origin", "destination", "weight"],
    )
)


def design(**settings):
    return sg.find_design(PANEL, sg.DesignConfig(**{"effort": "quick", "flows": FLOWS, **settings}))


def groups(labels):
    return {frozenset(g for g in labels if labels[g] == each) for each in labels.values()}


def joined_by_brute_force(exchange, sizes, largest):
    members = [[row] for row in range(len(sizes))]
    while True:
        yield {frozenset(each) for each in members}
        options = [
            (exchange[np.ix_(a, b)].sum() / min(sizes[a].sum(), sizes[b].sum()), a, b)
            for a, b in itertools.combinations(members, 2)
            if sizes[a + b].sum() <= largest
        ]
        score, a, b = max(options, default=(0, [], []))
        if not score:
            return
        members = [each for each in members if each not in (a, b)] + [a + b]


@given(st.integers(0, 999), st.integers(2, 14), st.floats(0.1, 1))
def test_the_joins_are_those_of_brute_force(seed, geos, largest):
    rng = np.random.default_rng(seed)
    sent = rng.random((geos, geos)) * (rng.random((geos, geos)) < 0.25)
    sizes = rng.dirichlet(np.ones(geos))
    made = joins(csr_array(sent + sent.T), sizes, largest)
    found = [groups(dict(enumerate(labels_after(made[:k], geos)))) for k in range(len(made) + 1)]
    assert found == list(joined_by_brute_force(sent + sent.T, sizes, largest))


def test_the_towns_are_found():
    assert groups(design(zones=30).zones) == groups(TOWN)
    made = design()
    assert 24 <= len(groups(made.zones)) <= 45
    assert sg.Design.from_json(made.to_json()) == made
    assert design(zones="none").zones == {}


@pytest.mark.parametrize(
    "settings",
    [
        {"same_arm": [[GEOS[5], GEOS[6]]], "never_treat": GEOS[7], "always_treat": GEOS[8]},
        {"treated_share": 0.2},
        {"cells": {"tv": 0.25, "search": 0.25}},
        {"regions": {geo: str(row // 45) for row, geo in enumerate(GEOS)}, "zones": 12},
        {"max_pair_share": 0.2, "min_pairs": 15},
        {"zones": TOWN, "flows": None, "never_treat": GEOS[7], "objective": "total"},
    ],
    ids=lambda settings: ", ".join(settings),
)
def test_a_zone_gets_one_arm_and_the_other_rules_hold(settings):
    made = design(**settings)
    config, frame = made.config, sg.randomize(made, 1).to_frame().set_index("geo")
    assert set(frame.index) == set(GEOS)
    assert len(groups(made.zones)) < 60
    assert set(frame[frame.zone != ""].groupby("zone").arm.nunique()) == {1}
    assert all(frame.arm[list(tied)].nunique() == 1 for tied in config.same_arm)
    assert set(frame.arm[list(config.never_treat)]) <= {"control"}
    assert set(frame.arm[list(config.always_treat)]) <= {"treatment"}
    assert all(len({config.regions.get(geo) for geo in each}) == 1 for each in groups(made.zones))
    sizes = pd.Series(PANEL.response[:, -28:].sum(axis=1), GEOS)
    shares = (sizes.groupby(frame.arm).sum() / sizes.sum()).to_dict()
    assert shares == pytest.approx(config.arm_shares, abs=0.06)


def test_zones_reach_the_hand_off_files_and_the_map(tmp_path):
    table = tmp_path / "zones.csv"
    pd.Series(TOWN, name="zone").rename(str.upper).to_csv(table, index_label="geo")
    drawn = sg.randomize(design(zones=table), 0)
    places = pd.DataFrame({"geo": GEOS, "lat": np.arange(90) % 30, "lon": np.arange(90) // 30})
    sg.write_design(tmp_path, None, drawn, locations=places)
    assert pd.read_csv(tmp_path / "assignment.csv").set_index("geo").zone.to_dict() == TOWN
    assert sg.read_assignment(tmp_path / "assignment.csv").gives(drawn)
    assert len(pd.read_csv(tmp_path / "treatment_geos.csv")) == sum(drawn.treated)
    assert "Lines join the geos of a zone" in (tmp_path / "design_report.html").read_text()


@pytest.mark.parametrize(
    ("settings", "told"),
    [
        ({"zones": 30, "flows": None}, "needs flows"),
        ({"zones": dict.fromkeys(GEOS[1:], "one")}, "no zone for 'market_01'"),
        ({"zones": TOWN | dict.fromkeys(GEOS[:9], "big"), "treated_share": 0.2}, "hold 'big'"),
        ({"zones": TOWN, "regions": {g: str(g < "market_46") for g in GEOS}}, "several regions"),
    ],
)
def test_impossible_zones_are_refused(settings, told):
    with pytest.raises(sg.SupergeoError, match=told):
        design(**settings)


def test_a_number_that_cannot_be_reached_is_said():
    made = design(zones=2)
    [note] = (each.message for each in made.findings if each.code == "zones")
    assert "2 asked for" in note
    assert "few_pairs" in codes(made)
