"""Plans for effects that last and travel."""

import math

import numpy as np
import pytest

import supergeo_core as sg
from supergeo_core.readout import main_effect
from supergeo_core.report import alternatives, design_answer
from tests.core.design.panels import codes, panel_of
from tests.core.lasting import arrives, ring
from tests.core.planning.test_decisions import quick_plan, table
from tests.core.readout.trials import START, panel

pytestmark = pytest.mark.slow


def recommended(plan):
    [best] = (each for each in plan.by_schedule if each.recommended)
    return best.kind, best.test_days, best.cooldown_days


def test_the_planned_power_is_delivered_with_both():
    rng = np.random.default_rng(0)

    def noisy():
        return panel_of(1000 + 20 * rng.normal(size=(40, 46)), 7, spend=np.full((40, 46), 50.0))

    history = noisy()
    flows = sg.read_flows(ring(history.geos, 0.5)[1])
    config = sg.DesignConfig(effort="quick", max_size=2, flows=flows, zones="none")
    made = sg.find_design(history.until(history.dates[39].item()), config)
    settings = sg.PlanConfig(target_iroas=2, half_life_days=10, cooldown_days=14)
    plan, found = sg.plan(history, made, settings), []
    for seed in range(100):
        experiment = plan.experiment(sg.randomize(made, seed)).with_settings(draws=199)
        tested = sg.inject(noisy(), experiment, iroas=2, budget=plan.budget)
        found.append(main_effect(tested, experiment).per_spend.low > 0)
    assert 0.72 <= np.mean(found) <= 0.93


def test_the_recommendation_follows_the_half_life():
    none, brief, usual, long = (quick_plan(half_life_days=days) for days in (None, 0, 3, 14))
    assert none.by_schedule == ()
    assert "assumes no carry-over" in alternatives(none)[0]
    assert brief.crossover_ratio < usual.crossover_ratio < long.crossover_ratio
    assert "crossover would need" in alternatives(brief)[0]
    assert alternatives(usual) == []
    assert recommended(usual) == ("parallel test", 28, 14)
    assert recommended(long) == ("parallel test", 56, 28)
    assert usual.by_schedule[0].observed == pytest.approx(arrives(np.ones((1, 28)), 3).mean())
    assert usual.by_schedule[-1].bias_if_longer < 2 * usual.by_schedule[0].bias_if_longer < 0
    assert "recommended schedule is a parallel test" in str(design_answer(None, table(), usual))


def test_a_crossover_says_what_it_assumes():
    found = [codes(quick_plan(crossover=True, half_life_days=days)) for days in (None, 1, (0, 4))]
    told = [{code for code in each if code.startswith("crossover")} for each in found]
    assert told == [{"crossover_assumes"}, set(), {"crossover_carries_over"}]


def test_a_wide_range_leaves_some_returns_undecided():
    plan = quick_plan(half_life_days=(1, 16), assumed_iroas=1.1)
    below, above = plan.decision.undecided
    assert below < 0.8 < 1.1 < above
    assert plan.budget_to_decide == math.inf
    assert "range of half-lives is too wide" in str(design_answer(None, table(), plan))


def test_chosen_geos_need_more_by_what_does_not_show():
    arms, config = sg.read_assignment(list(panel().geos[2:30:5])), sg.PlanConfig(test_start=START)
    plain, lasting = (sg.plan(panel(), arms, config.replace(half_life_days=d)) for d in (None, 7))
    observed = arrives(np.ones((1, 28)), 7).mean()
    assert plain.detectable_lift / lasting.detectable_lift == pytest.approx(observed)
    assert recommended(lasting) == ("parallel test", 28, 14)
