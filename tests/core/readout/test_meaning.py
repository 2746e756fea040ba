"""Weeks, rates, counts and late effects: what the number means."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

import supergeo_core as sg
from supergeo_core.assignment.balance import all_signs
from supergeo_core.panel import check_panel, looks_like_count, looks_like_rate
from supergeo_core.report import readout_answer
from tests.core.floats import nearly
from tests.core.readout import cases
from tests.core.readout.cases import codes, message
from tests.core.readout.trials import CONFIG, END, FIRST, START, arms, panel, run, weekly

DAY = dt.timedelta(days=1)


@pytest.mark.slow
@pytest.mark.parametrize("week_date", ["start", "end"])
def test_plans_and_windows_follow_how_weeks_are_dated(week_date):
    rows = weekly(panel(), week_date)
    last_row = rows.dates[FIRST // 7 - 1].item()
    drawn = sg.randomize(
        sg.find_design(rows, sg.DesignConfig(pretest_end=last_row, effort="quick")), 0
    )
    table = sg.read_assignment(drawn.to_frame())
    plan = sg.plan(rows.until(last_row), table)
    assert (plan.test_start, plan.test_end) == (START, END)
    tested = weekly(run(drawn), week_date)
    whole = sg.analyze(tested, drawn, CONFIG)
    assert "partial_weeks" not in codes(whole)
    shift = DAY * (-1 if week_date == "end" else 1)
    cut = sg.analyze(tested, drawn, CONFIG.replace(test_start=START + shift, test_end=END + shift))
    assert "2024-07-01 to 2024-07-28" in message(cut, "partial_weeks")
    assert cut.iroas == whole.iroas


@pytest.mark.slow
def test_a_rate_is_tested_exactly_whatever_happens_to_its_denominator():
    rng, base = np.random.default_rng(0), cases.history(7)
    rates = rng.uniform(0.02, 0.06, (14, 1)) * rng.normal(1, 0.03, base.response.shape)
    config, covered = cases.WEEK.replace(ratios={"rate": ["orders", "visits"]}, confidence=0.75), []
    for signs in all_signs(7)[:64]:
        drawn = cases.assign(signs)
        treated = np.outer(drawn.treated, np.arange(49) >= 28)
        visits = base.response * (1 + treated * np.arange(14)[:, None] / 7)
        kpis = {"orders": visits * rates * (1 + 0.1 * treated), "visits": visits}
        lift = sg.analyze(replace(base, kpis=kpis), drawn, config).kpis["rate"].lift
        assert lift.estimate == pytest.approx(0.1, abs=0.04)
        covered.append(lift.low - 1e-9 <= 0.1 <= lift.high + 1e-9)
    assert sum(covered) == 48
    with pytest.raises(sg.SupergeoError, match="kpi_columns"):
        sg.analyze(base, drawn, config)


@pytest.mark.parametrize(
    "name",
    ["conversion_rate", "Avg. order value", "CVR", "Conv. rate %", "orders/visit", "costPerClick"],
)
def test_names_of_rates(name):
    assert looks_like_rate(name)


@pytest.mark.parametrize("name", ["revenue", "Sales per day", "operated_stores", "separate orders"])
def test_names_of_totals(name):
    assert not looks_like_rate(name)


def test_a_rate_is_found_by_its_values_too():
    values = np.random.default_rng(0).normal(0.03, 0.001, panel().response.shape)
    base = replace(panel(), kpis={"k1": values, "k2": panel().response / 7})
    for findings in (check_panel(base), sg.analyze(base, arms(), CONFIG).findings):
        [found] = [each.message for each in findings if each.code == "looks_like_rate"]
        assert "'k1'" in found
        assert "ratios" in found


def test_a_count_has_a_cost_and_no_verdict_until_it_has_a_value():
    assert looks_like_count("Orders")
    assert not looks_like_count("Conv. value")
    tested = run(arms(), iroas=3)
    tested = replace(tested, response=(tested.response / 100).round(), response_name="orders")
    readout = sg.analyze(tested, arms(), CONFIG)
    assert (readout.verdict, readout.break_even) == (None, None)
    assert readout.cost_per_conversion.estimate == pytest.approx(100 / 3, rel=0.15)
    assert "paid back" not in str(readout_answer(readout)).replace("did not pay", "paid")
    assert readout.headline.startswith("cost per incremental conversion")
    valued = sg.analyze(tested, arms(), CONFIG.replace(value_per_conversion=100))
    assert (valued.verdict, valued.break_even) == ("above_break_even", nearly(0.01))
    thin = sg.analyze(tested, arms(), CONFIG.replace(value_per_conversion=100, margin=0.2))
    assert (thin.verdict, thin.break_even) == ("below_break_even", nearly(0.05))
    assert "maybe_count" in codes(sg.analyze(replace(tested, response_name=""), arms(), CONFIG))
    with pytest.raises(sg.SupergeoError, match=r"break_even follows.*margin"):
        CONFIG.replace(break_even=2, margin=0.5)


@pytest.mark.parametrize("data_ends", [END, END + 14 * DAY])
def test_an_effect_that_outlasts_the_readout_is_warned_of(data_ends):
    budget = 2 * panel().spend[:, FIRST : FIRST + 28].sum()
    slow, quick = (
        sg.analyze(
            run(arms(), 1.5, budget=budget, carry_over=rate).until(data_ends), arms(), CONFIG
        )
        for rate in (0.7, 0.0)
    )
    assert slow.iroas < 1
    assert "effect_persists" in codes(slow, "warning") - codes(quick)
    # Only the weeks after can show that the verdict would change.
    assert slow.went_astray == (data_ends > END)
    assert slow.went_astray or "within the 28 days measured" in str(readout_answer(slow))


def test_calibration_counts_the_cooldown_once():
    row = sg.calibration_row(sg.analyze(run(arms()), arms(), CONFIG.replace(cooldown_days=7))).iloc[
        0
    ]
    assert row["end_date"] == END + 7 * DAY


def test_a_go_dark_whose_budget_flowed_to_control_calibrates_nothing():
    base = panel(kind="clean")
    dark = run(arms(), base=base, test_type="go_dark")
    plain = sg.calibration_row(sg.analyze(dark, arms(), CONFIG)).iloc[0]
    others = arms().model_copy(update={"treated": tuple(not t for t in arms().treated)})
    flowed = run(others, base=dark, budget=(base.spend - dark.spend).sum())
    with pytest.raises(sg.SupergeoError, match="budget flowed"):
        sg.calibration_row(sg.analyze(flowed, arms(), CONFIG))
    assert plain["x"] + plain["delta_x"] >= 0


def test_the_report_says_that_meridian_refuses_a_negative_result():
    readout = sg.analyze(run(arms(), iroas=-2), arms(), CONFIG)
    assert "Meridian refuses" in readout.to_html()
    assert "negative_roi" in sg.calibration_row(readout).warnings.item()


def test_the_shared_cases(shared):
    config = sg.AnalysisConfig(test_start="2025-04-28", test_end="2025-05-25")

    def read(case, file="daily.csv", **settings):
        folder = shared / "readouts" / case
        return sg.read_panel(folder / file, sg.ReadConfig(**settings)), sg.read_assignment(
            folder / "assignment.json"
        )

    orders = sg.analyze(*read("orders"), config)
    assert (orders.verdict, round(orders.cost_per_conversion.estimate)) == (None, 33)
    assert "looks_like_rate" in codes(
        sg.analyze(*read("conversion_rate", kpi_columns="conversion_rate"), config)
    )
    weeks = read("week_ending", "weekly.csv")
    assert sg.plan(*weeks).test_start == dt.date(2025, 4, 21)
    cut = sg.analyze(*weeks, config.replace(test_start="2025-04-27", test_end="2025-05-24"))
    assert "partial_weeks" in codes(cut, "warning")
