"""Earlier tests are taken out of the history."""

from dataclasses import replace

import numpy as np
import pytest

import supergeo_core as sg
from tests.core.design.panels import codes
from tests.core.lasting import ring
from tests.core.programme.markets import DAY, experiment, market
from tests.core.readout.trials import FIRST, START, weekly


def left(clean, tested, base, measure="response"):
    """The share of what the test did that is still there."""
    values = [getattr(each, measure) for each in (clean, tested, base)]
    return np.abs(values[0] - values[2]).sum() / np.abs(values[1] - values[2]).sum()


@pytest.mark.parametrize(
    ("settings", "form"),
    [
        ({}, lambda panel: panel),
        ({"channel": "video"}, lambda panel: panel),
        ({"swap_date": "2024-06-17"}, lambda panel: panel),
        ({"half_life_days": 7, "flows": ring(market().geos)[1]}, lambda panel: panel),
        ({"design": {"treated_share": 0.33}}, weekly),
    ],
    ids=["plain", "video", "crossover", "lasting", "a third, weekly"],
)
def test_the_history_comes_back(settings, form):
    base, test = form(market()), experiment(weeks_earlier=4, **settings)
    tested = sg.inject(base, test, iroas=3, budget=5e7)
    clean = sg.without_tests(tested, {"spring": test}, until=START - DAY)
    assert left(clean, tested, base) < 0.05
    assert left(clean, tested, base, "spend") < 0.05
    assert "'spring'" in clean.findings[-1].message


def test_without_spend_the_lift_is_taken_out():
    test = experiment(weeks_earlier=4, test_type="holdback")
    base = replace(market(), spend=None, channels={})
    tested = replace(sg.inject(base, test, iroas=3, budget=2e7), spend=None)
    assert left(sg.without_tests(tested, [test]), tested, base) < 0.1


def test_what_came_in_a_cooldown_is_taken_out_too():
    test = experiment(weeks_earlier=7, cooldown_days=21)
    tested = sg.inject(market(), test, iroas=3, budget=5e7, half_life_days=4)
    excess = (sg.without_tests(tested, [test]).response - market().response).sum()
    assert abs(excess) < 0.02 * 3 * 5e7


def test_nothing_from_after_the_last_day_is_used():
    running = experiment(weeks_earlier=2, channel="video")
    tested = sg.inject(market(), running, iroas=3, budget=5e7)
    other = sg.inject(tested, experiment(3), iroas=2, budget=5e7)
    one, two = (sg.without_tests(each, [running], until=START - DAY) for each in (tested, other))
    assert np.array_equal(one.response[:, :FIRST], two.response[:, :FIRST])
    assert np.array_equal(one.channels["video"][:, FIRST:], tested.channels["video"][:, FIRST:])


def test_a_test_that_never_ran_is_left_alone():
    clean = sg.without_tests(market(), [experiment(weeks_earlier=4)])
    assert np.array_equal(clean.response, market().response)
    assert codes(clean) == {"tests_not_seen"}


def test_an_unnamed_channel_and_kpis_are_cleaned_too():
    tested = sg.inject(market(), experiment(weeks_earlier=4), iroas=3, budget=5e7)
    tested = replace(tested, kpis={"orders": tested.response / 50})
    clean = sg.without_tests(tested, [experiment(weeks_earlier=4, channel=None)])
    assert (
        left(*(each.for_channels(["search"]) for each in (clean, tested, market())), "spend") < 0.05
    )
    assert np.array_equal(clean.channels["video"], market().channels["video"])
    assert clean.kpis["orders"] == pytest.approx(clean.response / 50)


@pytest.mark.parametrize(
    ("measure", "days"),
    [("response", [FIRST - 20]), ("spend", range(FIRST - 28)), ("spend", range(FIRST - 28, FIRST))],
    ids=["a gap", "no spend before", "no spend during"],
)
def test_one_that_cannot_be_estimated_is_warned_of(measure, days):
    test = experiment(weeks_earlier=4)
    tested = replace(sg.inject(market(), test, iroas=3).for_channels(["search"]), channels={})
    getattr(tested, measure)[:, list(days)] = np.nan
    with pytest.warns(sg.SupergeoWarning, match=r"in the history.*exclude_dates"):
        clean = sg.without_tests(tested, [test])
    assert np.array_equal(clean.spend, tested.spend, equal_nan=True)
