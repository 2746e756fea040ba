"""Amendments, on data whose usual spend is flat, so that every amount can be worked by hand."""

import datetime as dt
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import supergeo_core as sg
from supergeo_core.formatting import amount
from supergeo_core.report import design_answer, design_report, readout_answer
from tests.core.design.panels import codes
from tests.core.readout import trials
from tests.core.readout.cases import message
from tests.core.report.cases import Parsed

START, BUDGET = dt.date(2024, 2, 12), 672_000
_NOISY = sg.synthetic_panel(16, 112)
PANEL = replace(_NOISY, spend=np.outer(np.linspace(9000, 1500, 16), np.ones(112)))


def day(number):
    """Of the test, from 1."""
    return START + dt.timedelta(days=number - 1)


@cache
def arms(**settings):
    config = sg.DesignConfig(pretest_end=day(0), effort="quick", **settings)
    return sg.randomize(sg.find_design(PANEL, config), 0)


def planned(drawn=None, panel=PANEL, **settings):
    drawn = drawn or arms()
    config = sg.PlanConfig(**{"test_start": START, "budget": BUDGET, **settings})
    return sg.plan(panel, drawn, config).experiment(drawn)


def followed(experiment, through, pace=1.0, panel=PANEL):
    """The data of a team that spends `pace` times the planned change."""
    ran = sg.inject(panel, experiment, iroas=2)
    spend = panel.spend + pace * (ran.spend - panel.spend)
    return replace(ran, spend=spend).until(day(through))


def daily(plan):
    """The change in spend on each day of the test."""
    return plan.to_frame().groupby("date").spend_change.sum().tolist()


def rows_through(frame, last):
    return frame[frame.date <= pd.Timestamp(day(last))].reset_index(drop=True)


def test_an_extension_spreads_only_what_is_left():
    first = sg.plan(PANEL, arms(), sg.PlanConfig(budget=BUDGET))
    experiment = first.experiment(arms())
    plan = sg.amend(followed(experiment, 22), experiment, test_end=day(42), on=day(22))
    pd.testing.assert_frame_equal(
        rows_through(plan.to_frame(), 22), rows_through(first.to_frame(), 22)
    )
    assert daily(plan) == pytest.approx([24_000] * 22 + [144_000 / 20] * 20, abs=0.1)
    assert (plan.budget, sum(plan.spend_change.values())) == pytest.approx((BUDGET, BUDGET))
    [record] = plan.experiment(arms()).amendments
    assert (record.made_on, record.effective, record.after_result) == (day(22), day(23), False)
    assert (record.spent, record.replaced) == (
        pytest.approx(528_000, abs=0.1),
        experiment.spend_plan,
    )
    assert record.summary == f"test_end from {day(28)} to {day(42)}"
    assert sg.Plan.from_json(plan.to_json()) == plan

    amended = plan.experiment(arms())
    readout = sg.analyze(followed(amended, 42), amended)
    assert (readout.spend.change, readout.spend.planned_change) == pytest.approx((BUDGET, BUDGET))
    assert (readout.departures, readout.exact) == ((), True)
    interim = sg.analyze(followed(amended, 22), amended, amended.config.replace(interim=True))
    assert interim.spend.planned_change == pytest.approx(528_000, abs=0.1)


@pytest.mark.parametrize("pace", [0.5, 1.2])
def test_the_rest_follows_what_was_really_spent(pace):
    plan = sg.amend(followed(planned(), 14, pace), planned(), test_end=day(35), on=day(14))
    assert daily(plan) == pytest.approx(
        [24_000] * 14 + [(BUDGET - pace * 336_000) / 21] * 21, abs=0.1
    )
    assert plan.budget == pytest.approx(BUDGET)


def test_days_that_have_passed_without_data_count_as_planned():
    plan = sg.amend(followed(planned(), 10, 0.5), planned(), budget=500_000, on=day(14))
    left = 500_000 - 120_000 - 96_000
    assert daily(plan) == pytest.approx([24_000] * 14 + [left / 14] * 14, abs=0.1)
    without_spend = replace(followed(planned(), 10), spend=None)
    plan = sg.amend(without_spend, planned(), budget=500_000, on=day(3))
    assert daily(plan) == pytest.approx([24_000] * 10 + [260_000 / 18] * 18, abs=0.1)


def test_a_feed_of_zeros_is_not_taken_for_nothing_spent():
    data = followed(planned(), 14)
    data.spend[:, -5:] = 0
    assert sum(daily(sg.amend(data, planned(), test_end=day(35), on=day(14)))) == pytest.approx(
        BUDGET
    )


def test_a_rise_in_every_geos_spend_is_not_the_tests():
    data = followed(planned(), 14)
    data.spend[:, -14:] += 0.3 * PANEL.spend[:, :14]
    plan = sg.amend(data, planned(), test_end=day(35), on=day(14))
    assert plan.protocol.amendments[0].spent == pytest.approx(336_000, abs=0.1)


def test_stopping_early_keeps_the_daily_rate():
    plan = sg.amend(followed(planned(), 19), planned(), test_end=day(21), on=day(19))
    assert daily(plan) == pytest.approx([24_000] * 21, abs=0.1)
    assert plan.budget == pytest.approx(504_000, abs=0.1)
    assert "leaves 168,000" in message(plan, "plan_changed")


def test_a_stop_that_is_recorded_late_must_agree_with_the_data():
    stopped = planned(test_days=18, budget=18 * 24_000)
    assert (
        len(daily(sg.amend(followed(stopped, 22), planned(), test_end=day(18), on=day(23)))) == 18
    )
    with pytest.raises(sg.SupergeoError, match=f"as planned on {day(19)} to {day(22)}"):
        sg.amend(followed(planned(), 22), planned(), test_end=day(18), on=day(23))


def test_a_test_that_never_launched_can_be_postponed():
    later = {"test_start": day(8), "test_end": day(35), "on": day(3)}
    plan = sg.amend(PANEL.until(day(3)), planned(), **later)
    assert (plan.test_start, daily(plan)) == (day(8), pytest.approx([24_000] * 28, abs=0.1))
    with pytest.raises(sg.SupergeoError, match="changed as planned"):
        sg.amend(followed(planned(), 3), planned(), **later)


def test_a_budget_that_is_used_up_is_said_to_be():
    plan = sg.amend(followed(planned(), 28), planned(), test_end=day(35), on=day(28))
    assert daily(plan)[28:] == [0] * 7
    assert "budget_used_up" in codes(plan)


def test_a_cut_stays_within_what_is_spent():
    dark = planned(test_type="go_dark", budget=None)
    whole = -dark.spend_plan.budget / 28
    plan = sg.amend(followed(dark, 14, 0.5), dark, test_end=day(35), on=day(14))
    assert daily(plan) == pytest.approx([whole] * 35, abs=0.1)
    assert plan.to_frame().planned_spend.min() >= 0


def test_each_cell_is_amended_by_its_own_spend():
    drawn = sg.randomize(
        sg.find_design(
            PANEL, sg.DesignConfig(pretest_end=day(0), effort="quick", cells={"a": 0.25, "b": 0.25})
        ),
        0,
    )
    experiment = planned(drawn, budget=None, cell_budgets={"a": 28_000, "b": 56_000})
    plan = sg.amend(followed(experiment, 14), experiment, cell_budgets={"a": 70_000}, on=day(14))
    assert daily(plan.cells["a"]) == pytest.approx([1000] * 14 + [4000] * 14, abs=0.1)
    assert daily(plan.cells["b"]) == pytest.approx([2000] * 28, abs=0.1)


@pytest.mark.parametrize("week_date", ["start", "end"])
def test_a_week_that_has_data_is_kept_whole(week_date):
    weeks = trials.weekly(PANEL, week_date)
    table = sg.read_assignment(arms().to_frame())
    experiment = planned(table, weeks)
    data = followed(experiment, 14, 0.5, weeks)
    plan = sg.amend(data, experiment, test_end=day(42), on=day(9))
    assert daily(plan) == pytest.approx([24_000] * 14 + [18_000] * 28, abs=0.1)


def test_a_crossover_keeps_its_swap():
    experiment = planned(crossover=True)
    plan = sg.amend(followed(experiment, 22), experiment, test_end=day(42), on=day(22))
    assert plan.swap_date == experiment.config.swap_date == day(15)
    assert sum(daily(plan)) == pytest.approx(BUDGET)
    late = plan.to_frame().query("spend_change > 0 and date > @day(14).isoformat()")
    assert set(late.geo) == set(plan.second_side)
    assert sg.amend(PANEL.until(day(0)), experiment, test_end=day(42), on=day(0)).swap_date == day(
        15
    )


def test_a_crossover_may_stop_in_its_first_period_or_record_a_late_swap():
    experiment = planned(crossover=True)
    plan = sg.amend(
        followed(experiment, 9), experiment, test_end=day(10), crossover=False, on=day(9)
    )
    assert (plan.swap_date, len(daily(plan))) == (None, 10)
    late = followed(planned(swap_date=day(18)), 22)
    assert sg.amend(late, experiment, swap_date=day(18), on=day(22)).swap_date == day(18)


@pytest.mark.parametrize(
    ("kind", "through", "changes", "told"),
    [
        ({}, 22, {"budget": 500_000}, "budget: 500,000 .*528,000"),
        ({}, 28, {"budget": 900_000}, "budget: .*none is left"),
        ({}, 22, {"test_end": day(-3)}, "is before test_start"),
        ({}, 22, {"test_end": "soon"}, "not a date"),
        ({}, 22, {"budget": -1}, "budget: .*greater than 0"),
        ({}, 22, {"test_end": day(28)}, "as they are"),
        ({}, 22, {"margin": 0.3}, "not 'margin'.*analyze"),
        ({}, 22, {"budget": 900_000, "on": "2199-01-01"}, "after today"),
        ({}, 10, {"swap_date": day(15)}, "crossover: .*has begun"),
        ({"crossover": True}, 10, {"test_end": day(12)}, "which is fixed"),
        ({"crossover": True}, 10, {"swap_date": day(22)}, "was fixed at"),
        ({"crossover": True}, 0, {"swap_date": day(22)}, "was fixed at"),
        ({"crossover": True}, 22, {"swap_date": day(18)}, "changed as planned"),
        ({"crossover": True}, 22, {"crossover": False}, "crossover: .*has begun"),
    ],
)
def test_an_impossible_amendment_is_explained(kind, through, changes, told):
    experiment = planned(**kind)
    with pytest.raises(sg.SupergeoError, match=told):
        sg.amend(followed(experiment, through), experiment, **{"on": day(through), **changes})


@pytest.mark.slow
def test_an_amendment_after_a_result_is_marked_wherever_the_result_is_shown():
    plan = sg.amend(
        followed(planned(), 22), planned(), test_end=day(35), on=day(22), after_result=True
    )
    amended = plan.experiment(arms())
    readout = sg.analyze(followed(amended, 35), amended)
    assert ("amended_after_result" in codes(readout), readout.exact) == (True, False)
    assert "amended after a result was shown" in str(readout_answer(readout))
    assert "Yes, which weakens the interval" in Parsed(readout.to_html()).within("td")


@pytest.mark.slow
def test_the_folder_keeps_the_earlier_plan_and_its_amendments(tmp_path):
    first = sg.plan(PANEL, arms(), sg.PlanConfig(budget=BUDGET))
    sg.write_design(tmp_path, None, arms(), first)
    handed_off = (tmp_path / "spend_plan.csv").read_bytes()
    experiment = sg.read_experiment(tmp_path)
    plan = sg.amend(followed(experiment, 22), experiment, test_end=day(42), on=day(22))
    sg.write_design(tmp_path, None, arms(), plan)
    assert (tmp_path / "earlier_plans" / "plan_1.csv").read_bytes() == handed_off
    spans = pd.read_csv(tmp_path / "spend_plan.csv").groupby(["start_date", "end_date"])
    assert spans.spend_change.sum().to_dict() == pytest.approx(
        {(str(day(1)), str(day(22))): 528_000, (str(day(23)), str(day(42))): 144_000}, abs=0.1
    )
    with pytest.raises(sg.SupergeoError, match="lacks its amendments"):
        sg.write_design(tmp_path, None, arms(), first)
    assert sg.read_experiment(tmp_path) == plan.experiment(arms())


@settings(max_examples=15)
@given(
    st.booleans(),
    st.lists(
        st.tuples(st.integers(1, 9), st.integers(1, 9), st.integers(1, 10**5)),
        min_size=1,
        max_size=3,
    ),
)
def test_any_series_of_amendments_keeps_the_past_and_spends_the_last_budget(crossover, steps):
    experiment, today, end, budget = planned(crossover=crossover), 0, 28, BUDGET
    before = experiment.spend_plan.to_frame(START, day(end))
    for wait, more_days, more_spend in steps:
        today, end, budget = today + wait, end + more_days, budget + more_spend
        data = followed(experiment, today)
        plan = sg.amend(data, experiment, test_end=day(end), budget=budget, on=day(today))
        now, experiment = plan.to_frame(), plan.experiment(arms())
        kept = [rows_through(each, today).query("spend_change != 0") for each in (now, before)]
        assert set(kept[0].itertuples(index=False)) == set(kept[1].itertuples(index=False))
        assert now.spend_change.sum() == pytest.approx(budget, abs=0.02)
        before = now
    assert len(experiment.amendments) == len(steps)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "headline"),
    [
        ({"budget": 900_000}, "From 5 Mar to 10 Mar 2024, spend an extra 372,000."),
        ({"test_end": day(42)}, "From 5 Mar to 24 Mar 2024, spend an extra 144,000."),
        ({"test_end": day(22)}, "From 5 Mar 2024, spend as usual in every geo."),
    ],
)
def test_an_amended_plan_leads_with_what_is_left_to_spend(change, headline):
    experiment = planned()
    plan = sg.amend(followed(experiment, 22), experiment, on=day(22), **change)
    answer = design_answer(None, arms(), plan)
    assert answer.headline == headline
    assert f"{plan.budget:,.0f}." in answer.detail
    assert "24,000 a day" not in design_report(None, arms(), plan)


@pytest.mark.slow
def test_stopping_early_does_not_derive_a_smaller_budget_that_is_spent_already():
    long = sg.synthetic_panel(16, 245)
    start = long.end - dt.timedelta(days=34)
    dates = {number: start + dt.timedelta(days=number - 1) for number in (0, 20, 22)}
    drawn = sg.randomize(
        sg.find_design(long, sg.DesignConfig(pretest_end=dates[0], effort="quick")), 0
    )
    first = sg.plan(long, drawn, sg.PlanConfig(test_start=start, target_iroas=0.5))
    experiment = first.experiment(drawn)
    so_far = replace(sg.inject(long, experiment, iroas=2), spend=None).until(dates[20])
    so_far = replace(
        so_far,
        spend=np.where(
            so_far.dates < np.datetime64(start), long.spend[:, : len(so_far.dates)], np.nan
        ),
    )
    plan = sg.amend(so_far, experiment, test_end=dates[22], on=dates[20])
    assert daily(plan) == pytest.approx(daily(first)[:22], abs=1)
    assert f"leaves {amount(first.budget * 6 / 28)} of the budget" in str(plan.findings)


@pytest.mark.slow
def test_a_shortfall_that_was_planned_again_counts_once(tmp_path):
    slow = followed(planned(), 10, pace=0.5)
    assert codes(sg.monitor(slow, planned())) == {"off_pace"}
    plan = sg.amend(slow, planned(), test_end=day(35), on=day(10))
    amended = plan.experiment(arms())
    assert sg.monitor(slow, amended).warnings == ()

    ran = sg.inject(PANEL, amended, iroas=2)
    ran.spend[:, : len(slow.dates)] = slow.spend
    for through in (13, 35):
        pacing = sg.monitor(ran.until(day(through)), amended)
        assert (pacing.cells["treatment"].pace, pacing.warnings) == (pytest.approx(1), ())
        assert pacing.cells["treatment"].earlier_pace == pytest.approx(0.5)
    assert sg.analyze(ran, amended).spend.planned_change == pytest.approx(BUDGET)

    sg.write_design(tmp_path, None, arms(), plan)
    by_status = pd.read_csv(tmp_path / "spend_plan.csv").groupby("status").spend_change.sum()
    assert dict(by_status) == pytest.approx({"past": 240_000, "current": BUDGET - 120_000})


def test_an_amendment_does_not_excuse_swapped_arms():
    swapped = followed(planned(), 10, pace=-1)
    amended = sg.amend(swapped, planned(), test_end=day(35), on=day(10)).experiment(arms())
    assert codes(sg.monitor(swapped, amended)) == {"arms_swapped"}


@pytest.mark.slow
def test_an_extension_says_what_its_length_costs_and_what_the_budget_was():
    panel = sg.synthetic_panel(16, 420)
    config = sg.DesignConfig(pretest_end="2024-12-29", effort="quick", test_days=14)
    drawn = sg.randomize(sg.find_design(panel, config), 0)
    first = sg.plan(panel, drawn, sg.PlanConfig(target_iroas=2))
    experiment = first.experiment(drawn)
    so_far = sg.inject(panel, experiment, iroas=2).until("2025-01-05")
    longer = sg.amend(so_far, experiment, test_end="2025-02-23", on="2025-01-05")
    assert "longer_is_weaker" in codes(longer)
    richer = sg.amend(so_far, experiment, budget=2 * first.budget, on="2025-01-05")
    assert "longer_is_weaker" not in codes(richer)
    assert f"budget from {first.budget:,.0f}" in message(richer, "amended")


def test_naming_a_gap_in_the_history_is_no_departure():
    ran = sg.inject(PANEL, planned(), iroas=2)
    ran.response[:, 38] = np.nan
    gap, other = (planned().config.replace(exclude_dates=[str(PANEL.dates[at])]) for at in (38, 37))
    assert sg.analyze(ran, planned(), gap).departures == ()
    assert [each.setting for each in sg.analyze(ran, planned(), other).departures] == [
        "exclude_dates"
    ]
