"""Tests beside another channel's, and effects by region."""

from dataclasses import replace

import numpy as np
import pytest

import supergeo_core as sg
from supergeo_core.assignment.balance import all_signs
from supergeo_core.readout import main_effect
from tests.core.design.panels import codes
from tests.core.programme.markets import experiment, market
from tests.core.readout import cases

REGION = np.arange(40) % 2
REGIONS = dict(zip(market().geos, np.array(["north", "<south>"])[REGION], strict=True))


def width(found):
    return found.high - found.low


def test_two_tests_at_once_are_each_read_as_if_alone():
    search, video = experiment(0), experiment(5, channel="video")
    alone = sg.inject(market(), search, iroas=2, budget=2e6)
    both = sg.inject(alone, video, iroas=4, budget=8e6)
    own, read = sg.analyze(alone, search), sg.analyze(both, search)
    assert (own.adjusted_for, read.adjusted_for) == ((), ("video",))
    assert read.iroas == pytest.approx(2, abs=0.25)
    assert width(read) < 1.5 * width(own)
    assert not [each for each in read.checks if each.failed]
    unaware = replace(both, spend=both.channels["search"], channels={})
    assert width(sg.analyze(unaware, search)) > 5 * width(read)
    rows = [sg.calibration_row(each).iloc[0] for each in (own, read)]
    assert (rows[1].channel, rows[1].x) == ("search", pytest.approx(rows[0].x))
    assert sg.analyze(both, video).iroas == pytest.approx(4, abs=0.1)


def test_a_channel_that_takes_up_the_budget_is_a_fault_and_no_adjustment():
    test = experiment(test_type="go_dark")
    paused = sg.inject(market(), test, iroas=3)
    freed = market().spend - paused.spend
    moved = replace(paused.spending(freed, ["video"]), response=paused.response + 2.5 * freed)
    readout = sg.analyze(moved, test)
    assert (readout.adjusted_for, readout.verdict) == ((), None)
    assert "other_channel_moved" in codes(readout)


def test_the_channel_must_be_known_and_should_be_named():
    tested = sg.inject(market(), experiment(), iroas=2)
    with pytest.raises(sg.SupergeoError, match="no channel 'tv'; it has 'search', 'video'"):
        sg.analyze(tested, experiment(channel="tv"))
    assert "channel_not_named" in codes(sg.analyze(tested, experiment(channel=None)))
    assert "channel_not_named" in codes(sg.monitor(tested, experiment(channel=None)))
    assert "channel_not_named" in codes(sg.plan(market(), experiment().assignment))
    with pytest.raises(sg.SupergeoError, match=r"Name .*as channel"):
        sg.inject(market(), experiment(channel=None), iroas=2)


@pytest.mark.slow
def test_each_cell_has_its_own_channel(tmp_path):
    channels = {"a": "search", "b": "video"}
    drawn = experiment(design={"cells": {"a": 0.25, "b": 0.25}}).assignment
    config = sg.PlanConfig(budget=8e6, cell_channels=channels)
    plan = sg.plan(market(), drawn, config)
    test, tested = plan.experiment(drawn), market()
    for cell, iroas in (("a", 1), ("b", 3)):
        tested = sg.inject(tested, test, cell=cell, iroas=iroas)
    for cell, channel in channels.items():
        moved = (tested.channels[channel] - market().channels[channel]).any(axis=1)
        assert moved.any()
        assert set(np.array(market().geos)[moved]) <= set(plan.cells[cell].spend_change)
    by_cell = sg.analyze(tested, test).by_cell
    assert set(by_cell) == {"a", "b"}
    for cell, own in by_cell.items():
        row = sg.calibration_row(own).iloc[0]
        assert (row.channel, row.roi) == (
            channels[cell],
            pytest.approx({"a": 1, "b": 3}[cell], abs=0.3),
        )
        usual = market().channels[channels[cell]][np.isin(market().geos, drawn.randomized.geos)]
        assert row.x == pytest.approx(usual[:, 182:210].sum() / 4, rel=0.06)
    late = {
        **tested.channels,
        "video": np.where(np.arange(238) < 205, tested.channels["video"], np.nan),
    }
    with pytest.raises(sg.SupergeoError, match="spend"):
        sg.analyze(replace(tested, channels=late), test)
    sg.write_design(tmp_path, None, drawn, plan)
    assert ",video\n" in (tmp_path / "spend_plan.csv").read_text()
    assert "for the channel &#39;video&#39; alone" in (tmp_path / "design_report.html").read_text()


@pytest.mark.slow
def test_both_the_adjustment_and_regions_are_exact():
    base, held = cases.history(7), []
    channels = {"search": base.spend, "video": base.spend.copy()}
    base = replace(base, spend=2 * base.spend, channels=channels)
    dates = {"start": cases.START, "end": cases.END}
    other = sg.read_assignment([base.geos[row] for row in (0, 1, 4, 5, 8, 11, 12, 13)])
    base = sg.inject(base, other, **dates, iroas=5, channel="video")
    region = np.arange(14) % 3 == 0
    config = cases.WEEK.replace(confidence=0.75, baseline="fresh", channel="search")
    by_region = config.replace(regions=dict(zip(base.geos, map(str, region), strict=True)))
    for signs in all_signs(7)[:64]:
        drawn = cases.assign(signs, seed=0)
        tested = sg.inject(base, drawn, **dates, iroas=2, channel="search")
        whole = main_effect(tested, sg.Experiment.of(drawn, config)).per_spend
        mixed = sg.inject(base, drawn, **dates, iroas=np.where(region, 9, 2), channel="search")
        readout = sg.analyze(mixed, drawn, by_region)
        found = (whole, readout.regions["False"].per_spend)
        held.append([each.low - 1e-7 <= 2 <= each.high + 1e-7 for each in found])
        assert readout.adjusted_for == ("video",)
    assert np.sum(held, axis=0).tolist() == [48, 48]


@pytest.mark.parametrize(
    "test",
    [
        lambda: experiment(regions=REGIONS),
        lambda: experiment(regions=REGIONS, swap_date="2024-07-15", half_life_days=1),
        lambda: experiment(regions=REGIONS, design={"treated_share": 0.33}),
    ],
    ids=["pairs", "crossover", "a third"],
)
def test_each_region_gets_its_own_iroas(test):
    readout = sg.analyze(sg.inject(market(), test(), iroas=1 + 3 * REGION, budget=3e7), test())
    found = {name: each.per_spend.estimate for name, each in readout.regions.items()}
    assert found == pytest.approx({"north": 1, "<south>": 4}, abs=0.1)
    assert readout.regions_p_value < 0.1
    gains = sum(each.incremental.estimate for each in readout.regions.values())
    assert gains == pytest.approx(readout.incremental.estimate, rel=0.2)


def test_regions_that_do_not_differ_and_regions_that_cannot_be_read():
    geos, test = market().geos, experiment()
    tested = sg.inject(market(), test, iroas=2, budget=3e7)
    regions = {geo: name for geo, name in REGIONS.items() if geo != geos[-1]} | {geos[5]: "island"}
    readout = sg.analyze(tested, test.with_settings(regions=regions))
    assert readout.regions_p_value > 0.1
    assert {"region_in_one_arm", "geos_without_region"} <= codes(readout)
    assert "&lt;south&gt;" in readout.to_html()
    assert sg.Readout.from_json(readout.to_json()) == readout
    with pytest.raises(sg.SupergeoError, match="regions names 'elsewhere'"):
        sg.analyze(tested, test.with_settings(regions={"elsewhere": "north"}))
