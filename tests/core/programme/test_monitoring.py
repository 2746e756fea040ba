"""A running test's spend against its plan."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import supergeo_core as sg
from supergeo_core.experiment import SpendPlan
from tests.core.programme.markets import DAY, experiment, market
from tests.core.readout.trials import FIRST, START, weekly


@cache
def planned(kind="heavy_up", **settings):
    test = experiment(test_type=kind, **settings)
    days, sign = test.schedule.treated_days(test.assignment), test.config.intervention().sign
    rates = dict(
        zip(market().geos, market().channels["search"][:, FIRST - 28 : FIRST].mean(1), strict=True)
    )
    change = {geo: sign * 0.7 * rates[geo] * ((b - a).days + 1) for geo, (a, b) in days.items()}
    plan = SpendPlan.even(change, days, {geo: rates[geo] for geo in days})
    return test.model_copy(update={"spend_plan": plan})


def flags(panel, test, days):
    return [each.code for each in sg.monitor(panel.until(START + DAY * (days - 1)), test).warnings]


def changed(test, edit):
    """The market with the planned change in spend, after an edit."""
    change = sg.inject(market(), test, iroas=0).spend - market().spend
    return market().spending(edit(change), ["search"])


def treated(test):
    return np.isin(market().geos, [*test.spend_plan.totals()])


@pytest.mark.parametrize(
    "test",
    [planned, lambda: planned("go_dark"), lambda: planned(swap_date="2024-07-15", washout_days=3)],
    ids=["heavy-up", "go-dark", "crossover"],
)
def test_a_clean_test_is_never_flagged_and_a_wrong_one_within_three_days(test):
    test = test()
    ran = sg.inject(sg.inject(market(), test, iroas=2), experiment(4, channel="video"), iroas=2)
    assert not any(flags(ran, test, days) for days in range(29))
    assert sg.monitor(ran, test).cells["treatment"].pace == pytest.approx(1, abs=0.05)
    assert flags(market(), test, 3) == ["not_started"]
    mirror = test.assignment.model_copy(
        update={"treated": tuple(not t for t in test.assignment.treated)}
    )
    swapped = sg.inject(market(), sg.Experiment.of(mirror, test.config), iroas=2)
    assert flags(swapped, test, 3) == ["arms_swapped"]
    assert flags(swapped, test.model_copy(update={"spend_plan": SpendPlan()}), 3) == [
        "arms_swapped"
    ]


def test_each_other_fault_is_named():
    test, days = planned(), np.arange(238) - FIRST
    own, control = np.flatnonzero(treated(test)), np.flatnonzero(~treated(test))
    rows = np.arange(40)[:, None]
    usual = market().channels["search"] * (days >= 0)
    faults = {
        "off_pace": lambda change: 0.5 * change,
        "not_started": lambda change: change * (days < 7),
        "control_spend_moved": lambda change: change + 0.4 * usual * ~treated(test)[:, None],
        "leak_into_control": lambda change: change + usual * (rows == control[2]),
        "geos_off_plan": lambda change: change * (rows != own[2]),
    }
    found = {code: flags(changed(test, edit), test, 16) for code, edit in faults.items()}
    assert found == {code: [code] for code in faults}


def test_outages_are_flagged():
    test = planned()
    ran = sg.inject(market(), test, iroas=2)
    ran.response[1, FIRST + 2 :] = 0
    ran.channels["search"][:, FIRST + 1 : FIRST + 3] = np.nan
    assert flags(ran, test, 7) == ["spend_missing", "outage"]


def test_it_shows_nothing_of_the_effect(tmp_path):
    test = planned()
    one, other = (sg.monitor(sg.inject(market(), test, iroas=each), test) for each in (0, 50))
    assert one == other == sg.Pacing.from_json(one.to_json())
    sg.write_pacing(tmp_path, one)
    assert "Change in spend so far" in (tmp_path / "pacing.html").read_text()


def test_weekly_data_and_data_without_spend():
    test = planned()
    search = replace(market(), spend=market().channels["search"])
    assert flags(weekly(search), test, 1) == ["not_started"]
    unknown = replace(
        search, spend=np.where(np.arange(238) < FIRST, np.nan, search.spend), channels={}
    )
    assert flags(unknown, test, 7) == ["no_usual_spend"]
    pacing = sg.monitor(replace(market(), spend=None, channels={}), test)
    assert [each.code for each in pacing.findings] == ["no_spend"]
