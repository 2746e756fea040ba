"""Plans for real spend, for break-even, and for other kinds of test."""

import datetime as dt
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import supergeo_core as sg
from supergeo_core.formatting import amount
from supergeo_core.report import design_answer, design_report, readout_answer
from tests.core.design.panels import codes, day, panel_of
from tests.core.readout import trials
from tests.core.readout.trials import CONFIG, START, arms, panel, run

pytestmark = pytest.mark.slow

CELLS = {"tv": 0.25, "<search>": 0.25}


@cache
def table():
    return sg.read_assignment(arms().to_frame())


def quick_plan(**settings):
    """Imported pairs take no designing again."""
    return sg.plan(
        panel(), table(), sg.PlanConfig(**{"test_start": START, "baseline": "fresh", **settings})
    )


def test_a_change_that_drowns_in_usual_spend_is_warned_of():
    weak = quick_plan(budget=2000)
    assert "weak_spend_change" in codes(weak)
    assert (weak.detectable_iroas, design_answer(None, table(), weak).label) == (np.inf, "Too weak")
    enough = quick_plan(target_iroas=100)
    assert enough.budget == pytest.approx(enough.sensitivity.least_budget, abs=0.01)
    assert "weak_spend_change" not in codes(enough)
    frozen = quick_plan(baseline="frozen", budget=enough.budget)
    assert frozen.unbounded_share > 0.3


def test_the_power_to_clear_break_even_is_delivered():
    rng = np.random.default_rng(0)

    def noisy():
        spend = np.outer(np.linspace(20, 140, 40), np.ones(44)) * rng.normal(1, 0.1, (40, 44))
        return panel_of(1000 + 20 * rng.normal(size=(40, 44)) + 3 * spend, 7, spend=spend)

    history = noisy()
    start, end = history.dates[40].item(), history.dates[43].item()
    made = sg.find_design(
        history.until(history.dates[39].item()), sg.DesignConfig(effort="quick", max_size=2)
    )
    plan = sg.plan(history, made, sg.PlanConfig(assumed_iroas=3, margin=0.5))
    assert plan.power_to_decide == pytest.approx(0.8, abs=0.02)
    config, cleared = sg.AnalysisConfig(test_start=start, test_end=end, margin=0.5, draws=199), []
    for seed in range(60):
        drawn = sg.randomize(made, seed)
        tested = sg.inject(noisy(), drawn, start=start, end=end, iroas=3, budget=plan.budget)
        cleared.append(sg.analyze(tested, drawn, config).verdict == "above_break_even")
    assert np.mean(cleared) == pytest.approx(0.8, abs=0.15)
    assert "cannot_decide" in codes(quick_plan(assumed_iroas=1.1, budget=300_000))


@pytest.mark.parametrize("seed", range(4))
def test_the_checks_pass_on_normal_noise_and_fail_on_cauchy(seed):
    rng = np.random.default_rng(seed)
    pairs = pd.DataFrame({"pair": np.arange(30) // 2, "arm": ["treatment", "control"] * 15})

    def passed(noise):
        base = panel_of(10_000 + 10 * noise, 7)
        drawn = sg.read_assignment(pairs.assign(geo=base.geos))
        plan = sg.plan(base, drawn, sg.PlanConfig(test_type="holdback", budget=1))
        assert plan.aa_check.passed
        return all(check.passed for check in plan.checks)

    assert passed(rng.normal(size=(30, 70)))
    assert not passed(rng.standard_cauchy(size=(30, 70)))


def test_a_crossover_has_two_schedules_and_two_lists(tmp_path):
    plan = quick_plan(crossover=True, washout_days=7, test_days=35, budget=100_000)
    assert plan.swap_date == START + dt.timedelta(days=21)
    frame = plan.to_frame().query("spend_change > 0")
    assert frame.spend_change.sum() == pytest.approx(100_000)
    second = frame.geo.isin(plan.second_side)
    days = [(part.date.min().date() - START).days for part in (frame[~second], frame[second])]
    assert (days, frame.date.nunique(), frame[second].date.nunique()) == ([0, 21], 28, 14)
    written = {path.name for path in sg.write_design(tmp_path, None, table(), plan)}
    assert {"first_side_geos.csv", "second_side_geos.csv"} <= written
    assert "treatment_geos.csv" not in written
    assert set(pd.read_csv(tmp_path / "spend_plan.csv").start_date) == {"2024-07-01", "2024-07-22"}
    sg.write_design(tmp_path, None, table(), quick_plan(budget=100_000))
    assert not (tmp_path / "first_side_geos.csv").exists()

    settings = plan.readout_settings() | {"test_end": plan.test_end, "baseline": "fresh"}
    tested = sg.inject(
        panel(),
        table(),
        start=START,
        end=plan.test_end,
        iroas=2,
        budget=100_000,
        swap_date=plan.swap_date,
        washout_days=7,
    )
    readout = sg.analyze(
        tested, table(), CONFIG.replace(**settings), planned_spend=plan.spend_change
    )
    assert readout.spend.planned_change == pytest.approx(100_000)
    with pytest.raises(sg.SupergeoError, match=r"crossover: .*washout of 27"):
        quick_plan(crossover=True, washout_days=27)


def test_drift_is_what_a_crossover_saves_on():
    rng = np.random.default_rng(0)
    drawn = pd.DataFrame({"pair": np.arange(30) // 2, "arm": ["treatment", "control"] * 15})

    def ratio(noise):
        base = panel_of(1000 + noise, 7)
        config = sg.PlanConfig(test_type="holdback", baseline="fresh")
        return sg.plan(
            base, sg.read_assignment(drawn.assign(geo=base.geos)), config
        ).crossover_ratio

    assert ratio(rng.normal(size=(30, 90))) == pytest.approx(1, abs=0.2)
    # A random walk's variance is 30 in four weeks' sum, and 6 in two weeks less the next two.
    assert ratio(rng.normal(size=(30, 90)).cumsum(axis=1)) == pytest.approx(0.45, abs=0.12)


def test_looking_costs_a_little_width_and_saves_time_if_the_effect_is_large():
    slight, large = (
        quick_plan(sequential=True, assumed_iroas=t, budget=300_000).sequential for t in (1.1, 20)
    )
    assert 1 <= slight.width < 1.2
    assert large.likely_days < 14 < 24 < slight.likely_days


def test_cells_have_their_own_budgets_lists_and_calibration_rows(tmp_path):
    drawn = arms(cells=CELLS)
    config = sg.PlanConfig(
        cell_budgets={"tv": 400_000, "<search>": 100_000}, cell_test_types={"<search>": "go_dark"}
    )
    plan = sg.plan(panel(), drawn, config)
    totals = plan.to_frame().groupby("cell").spend_change.sum()
    assert totals.to_dict() == pytest.approx({"tv": 400_000, "<search>": -100_000})
    assert sg.Plan.from_json(plan.to_json()) == plan
    lifts = {option.treated_share: option.detectable_lift for option in plan.by_share}
    assert list(lifts) == [0.1, 0.2, 0.33, 0.5]
    assert lifts[0.1] > lifts[0.5]
    lists = [path for path in sg.write_design(tmp_path, None, drawn, plan) if "_geos" in path.name]
    assert sorted(len(pd.read_csv(path)) for path in lists) == sorted(
        drawn.to_frame().arm.value_counts()
    )
    assert "<search>" not in (tmp_path / "design_report.html").read_text()

    tested = run(drawn, cell="tv", budget=400_000)
    tested = run(drawn, 3, base=tested, cell="<search>", budget=100_000, test_type="go_dark")
    # This draw has a chance gap in the weeks after, for which the rows would be withheld.
    tested = tested.until(CONFIG.test_end)
    readout = sg.analyze(
        tested, drawn, CONFIG.replace(**plan.readout_settings()), planned_spend=plan.spend_change
    )
    assert not codes(readout) & {"arms_swapped", "spend_off_plan", "outage"}
    sg.write_readout(tmp_path, readout)
    rows = pd.read_csv(tmp_path / "calibration.csv").set_index("cell")
    assert np.sign(rows.delta_x).to_dict() == {"tv": 1, "<search>": -1}
    with pytest.raises(sg.SupergeoError, match="Correct the name"):
        sg.plan(panel(), drawn, config.replace(cell_budgets={"radio": 1}))


def test_a_count_without_a_value_has_no_break_even_to_plan_for():
    orders = replace(panel(), response_name="orders")
    plan = sg.plan(orders, table(), sg.PlanConfig(test_start=START, assumed_iroas=2))
    assert plan.power_to_decide is None
    assert "no_break_even" in codes(plan)


def steady(rng, weeks=44):
    """Equal geos with independent noise, and no spend."""
    return panel_of(1000 + 20 * rng.normal(size=(40, weeks)), 7)


@cache
def halves():
    pairs = pd.DataFrame({"pair": np.arange(40) // 2, "arm": ["treatment", "control"] * 20})
    return sg.read_assignment(pairs.assign(geo=steady(np.random.default_rng(0)).geos))


def verdicts(experiment, iroas, budget, runs=100):
    rng, quick = np.random.default_rng(1), experiment.config.replace(draws=199)
    tests = (sg.inject(steady(rng), experiment, iroas=iroas, budget=budget) for _ in range(runs))
    return [sg.analyze(each, experiment.assignment, quick) for each in tests]


@cache
def launch(**settings):
    config = sg.PlanConfig(test_type="holdback", test_start=day(280), margin=0.5, **settings)
    return sg.plan(steady(np.random.default_rng(0)), halves(), config)


def test_a_budget_decides_what_the_plan_says_in_both_directions():
    plan = launch(budget=1000)
    below, above = plan.decision.decides(1000)
    assert below < plan.break_even < above
    for iroas, verdict in ((above, "above_break_even"), (below, "below_break_even")):
        found = verdicts(plan.experiment(halves()), iroas, 1000)
        assert np.mean([each.verdict == verdict for each in found]) == pytest.approx(0.8, abs=0.13)
    assert f"if the true iROAS is {amount(above)} or more" in str(
        design_answer(None, halves(), plan)
    )


def test_with_a_margin_the_plan_leads_with_the_budget_that_decides():
    plan = launch(target_iroas=3)
    # Telling 3 from 2 takes three times what telling it from 0 does.
    assert plan.budget_to_decide / plan.budget == pytest.approx(3, rel=0.01)
    answer = design_answer(None, halves(), plan)
    assert "too weak to say whether the spend pays back" in answer.headline
    lead = "Telling an iROAS of 3 from the break-even of 2 takes a budget of"
    assert answer.detail.startswith(f"{lead} {amount(plan.budget_to_decide)}")
    assert not codes(launch(assumed_iroas=3)) & {"cannot_decide", "near_break_even"}


@pytest.mark.parametrize(("target", "word"), [(2, "is at the"), (2.3, "is near"), (1.7, "is near")])
def test_a_target_near_break_even_is_warned_of(target, word):
    [told] = [
        f.message for f in launch(target_iroas=target).findings if f.code == "near_break_even"
    ]
    assert word in told


def test_the_follow_up_to_an_inconclusive_test_has_the_power_that_it_is_said_to():
    experiment = launch(budget=300).experiment(halves())
    undecided = [
        each for each in verdicts(experiment, 3, 300, 20) if each.verdict == "inconclusive"
    ]
    told = (
        (each.iroas, re.search(r"spend of about ([\d,]+)", str(readout_answer(each))))
        for each in undecided
    )
    decided = [
        found.verdict != "inconclusive"
        for iroas, budget in told
        if budget
        for found in verdicts(experiment, iroas, float(budget[1].replace(",", "")), 12)
    ]
    assert len(decided) > 80
    assert np.mean(decided) == pytest.approx(0.8, abs=0.13)


@pytest.mark.parametrize("kind", ["parallel", "crossover", "chosen"])
def test_the_aa_check_fails_for_arms_that_move_apart(kind):
    def check(shock):
        base = steady(np.random.default_rng(0), 60)
        # A crossover cancels what changes slowly, and a model learns what has happened before.
        weeks = np.arange(60)
        apart = {
            "parallel": 1.0,
            "crossover": (-1.0) ** (weeks // 2),
            "chosen": 1.15 ** (weeks - 35),
        }
        base.response[::2] += shock * apart[kind]
        arms = sg.read_assignment(base.geos[::2]) if kind == "chosen" else halves()
        config = sg.PlanConfig(test_type="holdback", budget=1, crossover=kind == "crossover")
        return sg.plan(base, arms, config)

    assert check(0).aa_check.passed
    failed = check(30)
    assert not failed.aa_check.passed
    assert failed.aa_check.false_positives >= 4
    assert "drawn_arms" in codes(failed)


@pytest.mark.parametrize("weekly", [False, True])
def test_a_plan_from_current_data_never_starts_in_the_past(weekly):
    today = dt.date.today()
    recent = sg.synthetic_panel(12, 42, today - dt.timedelta(days=42 + 9))
    recent = trials.weekly(recent, "start") if weekly else recent
    made = sg.find_design(recent, sg.DesignConfig(effort="quick"))
    start = sg.plan(recent, made).test_start
    assert 1 <= (start - today).days <= recent.period_days
    assert (start - recent.start).days % recent.period_days == 0
    stated = sg.PlanConfig(test_start=today - dt.timedelta(days=2))
    assert "starts_in_past" in codes(sg.plan(recent, made, stated))


def test_advice_near_break_even_does_not_ask_for_a_setting_that_was_given():
    def advice(**settings):
        found = quick_plan(margin=0.5, **settings).findings
        return {each.code: each.message for each in found}

    assert "Set assumed_iroas" not in advice(assumed_iroas=2.2)["near_break_even"]
    assert "Set assumed_iroas" in advice(target_iroas=2)["near_break_even"]
    assert "just breaks even" in advice(target_iroas=2)["cannot_decide"]


def test_a_plan_of_the_last_release_still_gives_its_chance_of_a_verdict():
    plan = quick_plan(margin=0.5, assumed_iroas=3).model_copy(update={"decision": None})
    assert "tell an iROAS of 3 from break-even" in str(design_answer(None, table(), plan))


def test_a_report_lists_no_default_break_even_beside_a_margin():
    page = design_report(None, table(), quick_plan(margin=0.5))
    assert "margin: 0.5" in page
    assert "break_even: 1" not in page
