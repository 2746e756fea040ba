"""The plan of one treatment against control."""

import math
from typing import Any

import numpy as np

from supergeo_core.assignment import Assignment
from supergeo_core.design import TREATMENT, DesignConfig, find_design
from supergeo_core.errors import SupergeoError
from supergeo_core.experiment import Crossover, PlanConfig, Protocol, Schedule, SpendPlan
from supergeo_core.panel import match_geos
from supergeo_core.parallel import in_parallel
from supergeo_core.planning import findings
from supergeo_core.planning.budget import Rates, choose_budget, current_rates, spread
from supergeo_core.planning.figures import Decision, DetectableEffect
from supergeo_core.planning.inputs import PlanInputs, prepare
from supergeo_core.planning.power_analysis import checks
from supergeo_core.planning.power_analysis.quasi_experiment import modelled_mde, modelled_power
from supergeo_core.planning.power_analysis.schedules import schedule_options, undecided
from supergeo_core.planning.power_analysis.simulation import (
    Arm,
    PowerSimulation,
    relative_budget,
    share_options,
    simulators_for,
)
from supergeo_core.planning.power_analysis.simulator import rerandomized_aa
from supergeo_core.planning.result import Plan
from supergeo_core.progress import silent
from supergeo_core.results import Finding

_LENGTHS = (14, 28, 42, 56)


def plan_cell(inputs: PlanInputs, cell: str, config: PlanConfig, *, compare: bool) -> Plan:
    """With `compare`, it also says what other shares of the market would need."""
    history, schedule, arms = inputs.history, inputs.schedule, inputs.randomization.assignment
    geos = inputs.randomization.geos
    own = history.panel.for_channels(config.channels_of([cell]))
    rates = current_rates(own, geos, inputs.recent, history.exclude, config)
    arm = _arm(inputs, cell, rates, config)
    if arms and not arms.is_randomized:
        fields = _modelled(inputs, arms.randomized, rates, arm, config)
    else:
        fields = _simulated(inputs, cell, rates, arm, config, compare=compare)
    found = fields.pop("findings")
    made = Plan(
        config=config,
        test_start=schedule.start,
        test_days=schedule.test_days,
        spend_change={},
        current_daily_spend={},
        is_count=config.counts(history.panel),
        swap_date=schedule.swap_date,
        second_side=schedule.second_side(arms) if arms else (),
        findings=(),
        protocol=Protocol.from_plan(config, schedule, response_name=history.panel.response_name),
        **fields,
    )
    if arms and made.budget is not None:
        made = made.spending(_spend(inputs, arms, cell, rates, made.budget, config))
    found = (*found, *findings.about(made), *inputs.findings, *rates.findings)
    return made.model_copy(update={"findings": found})


def _arm(inputs: PlanInputs, cell: str, rates: Rates, config: PlanConfig) -> Arm:
    drawn, forced = inputs.treated_shares(cell)
    return Arm(
        daily_response=float(abs(rates.response @ inputs.randomization.chances(cell))) or math.nan,
        daily_spend=None if rates.spend is None else float(rates.spend @ (drawn + forced)),
        reach=float(1 - rates.weights @ forced / (rates.weights @ (drawn + forced) or 1.0)) or 1.0,
        # The backtests may have more pairs than this test.
        can_detect=inputs.randomization.can_reject(config.confidence),
    )


def _budgeted(
    config: PlanConfig,
    row: DetectableEffect | None,
    decision: Decision | None,
    current: float | None,
) -> dict[str, Any]:
    """The fields of a plan that say which budget it takes, and why."""
    expected = config.iroas_to_decide
    deciding = None if decision is None or expected is None else decision.budget_for(expected)
    budget, found = choose_budget(config, row, current, deciding)
    return {"budget": budget, "decision": decision, "budget_to_decide": deciding, "findings": found}


def _simulated(
    inputs: PlanInputs, cell: str, rates: Rates, arm: Arm, config: PlanConfig, *, compare: bool
) -> dict[str, Any]:
    history, schedule, randomization = inputs.history, inputs.schedule, inputs.randomization
    simulators = simulators_for(history, inputs.backtests, cell, rates, config)
    made = in_parallel(
        lambda days: PowerSimulation.of(simulators, schedule.lasting(days), arm, config),
        sorted({*_LENGTHS, schedule.test_days}),
    )
    by_days = {each.schedule.test_days: each for each in made if each}
    by_length = {days: each.mde() for days, each in by_days.items()}
    simulation, row = by_days.get(schedule.test_days), by_length.get(schedule.test_days)
    even = config.threshold(is_count=config.counts(history.panel))
    against = simulation.against(even) if simulation and even is not None else None
    decision = None
    if against and row and arm.can_detect:
        decision = against.decision(row, undecided(against.null, schedule, history.exposure))
    fields = _budgeted(config, row, decision, arm.spend_over(schedule))
    found = findings.limits(row, schedule.days_read, inputs.backtests, config)
    drawn = checks.drawn_arms(inputs, cell, config) if randomization.assignment else None
    fields |= {"aa_check": None, "checks": checks.of_arms(drawn)}

    def relative(other: Schedule, base: Schedule = schedule) -> float | None:
        return relative_budget(simulators, other, base, config.power)

    if simulation and row:
        budget, expected = fields["budget"], config.iroas_to_decide
        if budget:
            fields["unbounded_share"] = simulation.unbounded(budget * arm.reach)
            found += findings.weak_change(
                simulation, budget, row.least_budget, is_fresh=history.is_fresh
            )
        spent = budget and budget * arm.reach
        gap = None if expected is None or even is None else expected - even
        gap = decision.gap(expected) if decision and expected is not None else gap
        if against and spent and gap is not None:
            fields["power_to_decide"] = against.power(gap, spent)
        fields["aa_check"] = checks.with_arms(
            rerandomized_aa(simulation.trials, config.confidence), drawn
        )
        fields["checks"] += checks.predicted_error(simulation.errors)
        if config.sequential and row.detectable_response < math.inf:
            effect = abs(gap) * spent if spent and gap else row.detectable_response * arm.reach
            fields["sequential"] = simulation.sequential(effect, spent)
        alternatives = [] if randomization.subject.splits else [Crossover.over(schedule)]
        for each in alternatives:
            fields["crossover_ratio"] = relative(each, schedule.as_parallel())
        fields["by_schedule"] = schedule_options(schedule, history.exposure, relative, alternatives)
        if compare:
            iroas = config.target_iroas or (row.detectable_iroas(budget) if budget else 1.0)
            iroas = iroas if 0 < iroas < math.inf else 1.0
            fields["by_share"] = share_options(
                history, inputs.backtests, schedule, rates, config, iroas
            )
    return fields | {"by_length": tuple(by_length.values()), "findings": found + fields["findings"]}


def _modelled(
    inputs: PlanInputs, arms: Assignment, rates: Rates, arm: Arm, config: PlanConfig
) -> dict[str, Any]:
    history, schedule, end = inputs.history, inputs.schedule, inputs.recent[1]

    def mde(other: Schedule) -> DetectableEffect | None:
        return modelled_mde(history, arms, end, other, rates.of(arms.geos), arm, config)

    lengths = sorted({*_LENGTHS, schedule.test_days})
    by_length = {days: row for days in lengths if (row := mde(schedule.lasting(days)))}
    own = by_length.get(schedule.test_days)
    even, decision = config.threshold(is_count=config.counts(history.panel)), None
    if own and even is not None:
        needed = own.detectable_response
        bars = undecided(even, schedule, history.exposure)
        decision = Decision(break_even=even, upward=needed, downward=needed, undecided=bars)
    fields = _budgeted(config, own, decision, arm.spend_over(schedule))
    found = findings.limits(own, schedule.days_read, (), config) + fields["findings"]
    chosen = checks.chosen_arms(inputs, arms, config)
    fields |= {"aa_check": chosen, "checks": checks.of_arms(chosen), "modelled": True}
    if own:
        budget, expected = fields["budget"], config.iroas_to_decide
        if budget and expected is not None and decision:
            effect = abs(decision.gap(expected)) * budget
            fields["power_to_decide"] = modelled_power(own, effect, config)

        def relative(other: Schedule) -> float | None:
            row = mde(other)
            return row.detectable_response / (own.detectable_response or math.inf) if row else None

        fields["by_schedule"] = schedule_options(schedule, history.exposure, relative)
        iroas = config.target_iroas or (own.detectable_iroas(budget) if budget else 1.0)
        try:
            drawn = _if_randomized(inputs, arms, config.replace(target_iroas=iroas))
        except SupergeoError as error:
            message = f"No randomized design could be made to compare with. {error}"
            found.append(Finding(code="no_comparison", level="note", message=message))
        else:
            fields |= {"by_share": drawn.by_share, "crossover_ratio": drawn.crossover_ratio}
        message = (
            "These arms were chosen and not randomized, so these figures and the readout rest on "
            "a model of how the treated geos track the controls."
        )
        found.append(Finding(code="model_based", level="note", message=message))
    return fields | {"by_length": tuple(by_length.values()), "findings": found}


def _if_randomized(inputs: PlanInputs, arms: Assignment, config: PlanConfig) -> Plan:
    """The plan that a quick design of the same geos would have."""
    history = inputs.history
    used = set(match_geos(arms.geos, history.panel.geos).values())
    quick = DesignConfig(
        effort="quick",
        test_days=inputs.schedule.test_days,
        exclude_dates=history.exclude,
        exclude_geos=[geo for geo in history.panel.geos if geo not in used],
    )
    flows = config.flows_for(inputs.randomization)
    other = config.replace(test_start=None, cell_budgets={}, flows=flows)
    prepared = prepare(history.panel, find_design(history.panel, quick), other, silent)
    return plan_cell(prepared, TREATMENT, other, compare=True)


def _spend(
    inputs: PlanInputs, arms: Assignment, cell: str, rates: Rates, budget: float, config: PlanConfig
) -> SpendPlan:
    days = inputs.schedule.days_by_geo(arms, cell)
    own, lengths = rates.of([*days]), np.array([*days.values()])
    change = config.intervention().sign * spread(budget, own.weights * lengths) + 0.0
    # With no spend to go by, a cut is taken to be all of it.
    current = np.maximum(-change / lengths, 0.0) + 0.0 if own.spend is None else own.spend
    totals, daily = (dict(zip(days, each.tolist(), strict=True)) for each in (change, current))
    return SpendPlan.even(totals, inputs.schedule.treated_days(arms), daily)
