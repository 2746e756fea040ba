from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import supergeo_core as sg
from supergeo_core.planning.budget import spread
from supergeo_core.planning.power_analysis.simulator import Trials, rerandomized_aa
from tests.core.design.panels import codes, day, panel_of

PRETEST_END = day(7 * 39)


def noisy_panel(seed, weeks=44):
    """Equal geos with independent noise of 20 a week, so that the true error is known."""
    response = 1000 + 20 * np.random.default_rng(seed).normal(size=(40, weeks))
    return panel_of(response, 7, spend=np.outer(np.linspace(70, 140, 40), np.ones(weeks)))


@pytest.fixture(scope="module")
def panel():
    return noisy_panel(0)


@pytest.fixture(scope="module")
def assignment(panel):
    config = sg.DesignConfig(pretest_end=PRETEST_END, max_size=2, effort="quick")
    return sg.randomize(sg.find_design(panel, config), seed=0)


@pytest.fixture(scope="module")
def plan(panel, assignment):
    return sg.plan(panel, assignment, sg.PlanConfig(target_iroas=2))


@pytest.mark.slow
def test_the_predicted_error_is_the_true_one(plan):
    unavoidable = 20 * np.sqrt(40 * 4) / (20 * 4 * 1000)
    assert 0.9 < plan.sensitivity.error / unavoidable < 1.3


@pytest.mark.slow
def test_the_detectable_effect_is_found_at_the_stated_power(plan, assignment):
    config = sg.AnalysisConfig(test_start=plan.test_start, test_end=plan.test_end, draws=199)
    found = []
    for seed in range(120):
        coins = sg.randomize(assignment.design, seed)
        tested = sg.inject(
            noisy_panel(100 + seed),
            coins,
            start=plan.test_start,
            end=plan.test_end,
            iroas=2,
            budget=plan.budget,
        )
        found.append(sg.analyze(tested, coins, config).significant)
    assert np.mean(found) == pytest.approx(0.8, abs=0.12)


def test_the_aa_check_finds_alpha(plan):
    assert plan.aa_check.passed
    assert plan.aa_check.false_positive_rate == pytest.approx(0.1, abs=0.035)
    assert plan.aa_check.coverage == pytest.approx(0.9, abs=0.035)


def test_the_aa_check_fails_a_test_that_cries_wolf():
    p_values = np.repeat([0.01, 0.5], [200, 600])
    lows = np.where(p_values < 0.1, 0.5, -1.0)
    check = rerandomized_aa([Trials(lows, np.ones(800), p_values, error=1.0)], confidence=0.9)
    assert (check.false_positive_rate, check.coverage, check.passed) == (0.25, 0.75, False)


def test_the_budget_is_what_the_target_needs(plan):
    assert plan.budget == pytest.approx(plan.required_budget, abs=0.01)
    assert plan.detectable_iroas == pytest.approx(2, rel=1e-4)
    assert [row.test_days for row in plan.by_length] == [14, 28, 42, 56]
    assert sg.Plan.from_json(plan.to_json()) == plan


def test_spend_is_proportional_and_adds_up(plan, assignment):
    frame = plan.to_frame()
    assert set(frame.geo) == set(np.array(assignment.geos)[list(assignment.treated)])
    assert frame.date.nunique() == 28
    assert frame.spend_change.sum() == pytest.approx(plan.budget, abs=1e-6)
    totals = frame.groupby("geo")[["spend_change", "current_spend"]].sum()
    rate = plan.budget / totals.current_spend.sum()
    assert np.allclose(totals.spend_change, rate * totals.current_spend, atol=0.011, rtol=0)


def test_a_cut_is_capped_at_current_spend(panel, assignment):
    plan = sg.plan(panel, assignment, sg.PlanConfig(test_type="go_dark", budget=1e9))
    assert "cut_capped" in codes(plan)
    assert (plan.to_frame().planned_spend == 0).all()
    assert plan.budget == pytest.approx(plan.sensitivity.current_spend)


@pytest.mark.slow
def test_a_holdback_follows_response_and_a_pause_needs_no_spend_history(panel, assignment):
    no_spend = replace(panel, spend=None)
    plan = sg.plan(no_spend, assignment, sg.PlanConfig(test_type="holdback", budget=5000))
    recent = panel.response[list(assignment.treated), 36:40].sum(axis=1)
    assert list(plan.spend_change.values()) == pytest.approx(5000 * recent / recent.sum(), abs=0.01)
    pause = sg.plan(no_spend, assignment, sg.PlanConfig(test_type="go_dark"))
    assert (pause.budget, pause.detectable_iroas) == (None, None)
    assert pause.detectable_lift == pytest.approx(plan.detectable_lift, rel=0.1)
    stated = sg.plan(no_spend, assignment, sg.PlanConfig(test_type="go_dark", budget=5000))
    assert stated.detectable_iroas == pytest.approx(plan.detectable_iroas, rel=0.1)
    assert stated.to_frame().spend_change.sum() == pytest.approx(-5000)


def test_the_future_is_not_read(panel, assignment, plan):
    response = panel.response.copy()
    response[::2, 40:] *= 3
    assert sg.plan(replace(panel, response=response), assignment, plan.config) == plan


def test_short_history_gives_a_spend_plan_and_no_guess():
    panel = noisy_panel(0, weeks=8)
    assignment = sg.randomize(sg.find_design(panel, sg.DesignConfig(effort="quick")), seed=0)
    plan = sg.plan(panel, assignment, sg.PlanConfig(budget=100))
    assert "history_too_short" in codes(plan)
    assert (plan.detectable_iroas, plan.aa_check) == (None, None)
    assert sum(plan.spend_change.values()) == pytest.approx(100)


def test_too_few_pairs_can_detect_nothing():
    panel = sg.synthetic_panel(8, 250)
    plan = sg.plan(panel, sg.find_design(panel, sg.DesignConfig(effort="quick")))
    assert plan.detectable_lift == np.inf
    assert "undetectable" in codes(plan)


def test_imported_pairs_are_judged_as_they_are(panel, assignment):
    plan = sg.plan(panel, sg.read_assignment(assignment.to_frame()))
    assert "imported_pairs" in codes(plan)
    assert plan.sensitivity.error == pytest.approx(20 * np.sqrt(160) / 80_000, rel=0.25)


@given(st.integers(1, 10**10), st.lists(st.integers(0, 10**6), min_size=1).filter(any))
def test_cents_are_spread_exactly(cents, weights):
    weights = np.array(weights, dtype=float)
    parts = spread(cents / 100, weights)
    assert round(100 * parts.sum()) == cents
    assert np.abs(parts - cents / 100 * weights / weights.sum()).max() < 0.0101


def paired(panel, **settings):
    return sg.find_design(panel, sg.DesignConfig(max_size=2, effort="quick", **settings))


def test_a_weekly_test_starts_with_the_next_row(panel):
    for end in (7 * 8, 7 * 8 + 6):
        assert sg.plan(panel, paired(panel, pretest_end=day(end))).test_start == day(7 * 9)


@pytest.mark.slow
def test_a_design_that_waits_for_its_test_is_planned_as_stale():
    walks = 1000 + 10 * np.random.default_rng(0).normal(size=(20, 80)).cumsum(axis=1)
    panel = panel_of(walks, 7)
    design = paired(panel)
    soon, late, never = (
        sg.plan(panel, design, sg.PlanConfig(test_start=day(7 * week), baseline="frozen"))
        for week in (80, 92, 200)
    )
    # A random walk's variance over the next 4 weeks is 1.875, and 12 more after 12 weeks.
    assert late.sensitivity.error / soon.sensitivity.error == pytest.approx(2.7, rel=0.3)
    assert "stale_design" in codes(never) - codes(late)
    refreshed = sg.plan(panel, design, sg.PlanConfig(test_start=day(7 * 92)))
    assert refreshed.sensitivity.error < 0.6 * late.sensitivity.error


def test_the_rehearsals_pairs_do_not_stand_in_for_the_designs_own():
    twins = np.repeat(np.linspace(100, 170, 8), 2)[:, None] * np.ones(30)
    twins += np.random.default_rng(0).normal(0, 0.01, twins.shape)
    panel = panel_of(twins, 7)
    design = paired(panel, objective="total")
    merged = design.pairing.model_copy(update={"pair": tuple(np.arange(16) // 4 + 1)})
    plan = sg.plan(panel, design.model_copy(update={"pairing": merged}))
    assert plan.detectable_lift == np.inf
    assert "undetectable" in codes(plan)


def test_a_mostly_excluded_window_is_not_taken_for_a_test():
    panel = sg.synthetic_panel(12, 70)
    design = paired(panel, pretest_end=day(41), exclude_dates=[(day(43), day(69))])
    with pytest.raises(sg.SupergeoError, match="is excluded"):
        sg.backtest(panel, design)


def test_spend_in_millions_is_not_taken_for_none():
    panel = noisy_panel(0, weeks=8)
    panel = replace(panel, spend=panel.spend / 1e6)
    arms = sg.randomize(paired(panel), seed=0)
    plan = sg.plan(panel, arms, sg.PlanConfig(budget=1000))
    spend = panel.spend[list(arms.treated), -1]
    assert list(plan.spend_change.values()) == pytest.approx(1000 * spend / spend.sum(), abs=0.01)
    assert "coarse_spend" in codes(plan)


def test_a_mistyped_year_is_refused():
    with pytest.raises(sg.SupergeoError, match="test_start: 0024-01-01 must lie between"):
        sg.PlanConfig(test_start="0024-01-01")


def test_rehearsals_keep_the_floor_on_pairs_when_history_is_too_short_for_trajectories():
    panel = sg.synthetic_panel(16, 77)
    design = sg.find_design(panel, sg.DesignConfig(effort="quick"))
    assert (design.objective, design.pairs) == ("total", 6)
    assert sg.plan(panel, design).detectable_lift < np.inf


def test_an_earlier_test_can_be_left_out_of_a_plan_for_imported_pairs(panel, assignment):
    table = sg.read_assignment(assignment.to_frame())
    response = panel.response.copy()
    response[::2, 10:20] *= 2
    config = sg.PlanConfig(exclude_dates=[(day(70), day(139))])
    invalid = replace(panel, response=response)
    assert sg.plan(invalid, table, config) == sg.plan(panel, table, config)
