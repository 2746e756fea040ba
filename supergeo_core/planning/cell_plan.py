"""The plan of one treatment against control."""

import datetime as dt
import math
from typing import Any

import numpy as np

from supergeo_core.assignment import Assignment
from supergeo_core.design import TREATMENT, Design, DesignConfig, find_design
from supergeo_core.errors import SupergeoError
from supergeo_core.inference import significance
from supergeo_core.panel import match_geos
from supergeo_core.parallel import in_parallel
from supergeo_core.planning import checks, findings
from supergeo_core.planning.budget import Rates, choose_budget, current_rates, spread
from supergeo_core.planning.config import PlanConfig
from supergeo_core.planning.given_arms import modelled_power, modelled_sensitivity
from supergeo_core.planning.outlook import Arm, Outlook, crossover_ratio, rehearse, share_options
from supergeo_core.planning.power import aa_check, future_power, needed_effect, rehearsed_power
from supergeo_core.planning.result import DetectableEffect, Plan
from supergeo_core.planning.setting import Setting, prepare
from supergeo_core.planning.windows import Shape
from supergeo_core.progress import silent
from supergeo_core.results import Finding

_LENGTHS = (14, 28, 42, 56)


def plan_cell(setting: Setting, cell: str, config: PlanConfig, *, compare: bool) -> Plan:
    stage, shape, subject = setting.stage, setting.shape, setting.subject
    rates = current_rates(stage.panel, setting.geos, setting.recent, stage.exclude, config)
    arm = _arm(setting, cell, rates, config)
    is_count = config.counts(stage.panel)
    current = arm.daily_spend and arm.daily_spend * shape.spending_days
    if isinstance(subject, Assignment) and setting.is_modelled:
        fields = _modelled(setting, subject, arm, current, config)
    else:
        fields = _rehearsed(setting, cell, rates, arm, current, config, compare=compare)
    change, current_daily = _spend(setting, cell, rates, fields["budget"], config)
    second = subject.randomized if isinstance(subject, Assignment) and shape.swap else None
    found = fields.pop("findings")
    made = Plan(
        config=config,
        test_start=setting.test_start,
        test_days=shape.length,
        spend_change=change,
        current_daily_spend=current_daily,
        is_count=is_count,
        swap_date=setting.test_start + dt.timedelta(days=shape.swap) if shape.swap else None,
        second_side=tuple(np.array(second.geos)[~np.array(second.treated)].tolist())
        if second
        else (),
        findings=(),
        **fields,
    )
    found = (*found, *findings.about(made), *setting.findings, *rates.findings)
    return made.model_copy(update={"findings": found})


def _arm(setting: Setting, cell: str, rates: Rates, config: PlanConfig) -> Arm:
    drawn, forced = setting.chances(cell)
    design, subject = setting.design, setting.subject
    splits = design.splits if design else None
    chance = splits.chance(cell) if splits else 0.5
    free = slice(len(design.geos)) if design else slice(None)
    response = (
        rates.response @ drawn if setting.is_modelled else chance * rates.response[free].sum()
    )
    return Arm(
        daily_response=float(abs(response)) or math.nan,
        daily_spend=None if rates.spend is None else float(rates.spend @ (drawn + forced)),
        reach=float(1 - rates.weights @ forced / (rates.weights @ (drawn + forced) or 1.0)) or 1.0,
        # The rehearsals may have more pairs than this test, whose least p-value is 2 / 2**pairs.
        can_detect=bool(splits) or 0.5 ** (subject.pairs - 1) <= significance(config.confidence),
    )


def _rehearsed(
    setting: Setting,
    cell: str,
    rates: Rates,
    arm: Arm,
    current: float | None,
    config: PlanConfig,
    *,
    compare: bool,
) -> dict[str, Any]:
    stage, shape, subject = setting.stage, setting.shape, setting.subject
    rehearsed = rehearse(stage, setting.rehearsals, cell, rates, config)
    sign = -1.0 if config.test_type == "go_dark" else 1.0
    shapes = {length: Shape.of(length, config) for length in _LENGTHS} | {shape.length: shape}
    made = in_parallel(lambda n: Outlook.of(rehearsed, shapes[n], sign=sign), sorted(shapes))
    outlooks = {each.shape.length: each for each in made if each}
    by_length = {n: each.sensitivity(arm, config.power) for n, each in outlooks.items()}
    outlook, row = outlooks.get(shape.length), by_length.get(shape.length)
    found = findings.limits(row, shape.days, setting.rehearsals, config)
    even = config.threshold(is_count=config.counts(stage.panel))
    margin = None if config.assumed_iroas is None or even is None else config.assumed_iroas - even
    deciding, clearing = [], None
    if outlook and row and margin and even is not None and arm.can_detect:
        deciding = outlook.against(even, sign * np.sign(margin))
        power = rehearsed_power(config.power, len(deciding))
        needed = needed_effect(outlook.lows(None, deciding), power) / arm.reach
        clearing = max(needed / abs(margin), row.least_budget)
    budget, budget_findings = choose_budget(config, row, current, clearing)
    fields: dict[str, Any] = {"budget": budget, "aa_check": None, "budget_to_decide": clearing}
    if outlook and row:
        if budget:
            fields["unbounded_share"] = outlook.unbounded(budget * arm.reach)
            found += findings.weak_change(
                outlook, budget, row.least_budget, is_fresh=stage.is_fresh
            )
        spent = budget and budget * arm.reach
        if spent and margin is not None:
            lows = outlook.lows(spent, deciding) if deciding else np.full(1, -np.inf)
            cleared = float(np.mean(lows + abs(margin) * spent > 0))
            fields["power_to_decide"] = future_power(cleared, len(outlook.trials))
        fields["aa_check"] = aa_check(outlook.trials, config.confidence)
        fields["checks"] = checks.predicted_error(
            [each.error / (arm.daily_response * shape.days) for each in outlook.trials]
        )
        if config.sequential and row.detectable_response < math.inf:
            effect = (
                abs(margin) * spent if spent and margin else row.detectable_response * arm.reach
            )
            fields["sequential"] = outlook.sequential(effect, spent)
        if not (setting.design and setting.design.splits):
            fields["crossover_ratio"] = crossover_ratio(rehearsed, shape, config.power)
        if compare:
            iroas = config.target_iroas or (row.detectable_iroas(budget) if budget else 1.0)
            iroas = iroas if 0 < iroas < math.inf else 1.0
            fields["by_share"] = share_options(
                stage, setting.rehearsals, shape, rates, config, iroas
            )
    if isinstance(subject, Assignment) and not shape.swap:
        drawn = checks.drawn_arms(stage, subject, cell, setting.recent[1], config)
        fields["checks"] = [*drawn, *fields.get("checks", ())]
    return fields | {"by_length": tuple(by_length.values()), "findings": found + budget_findings}


def _modelled(
    setting: Setting, arms: Assignment, arm: Arm, current: float | None, config: PlanConfig
) -> dict[str, Any]:
    stage, shape, end = setting.stage, setting.shape, setting.recent[1]
    by_length: dict[int, DetectableEffect] = {
        length: row
        for length in sorted({*_LENGTHS, shape.length})
        if (row := modelled_sensitivity(stage, arms, end, length, arm, config))
    }
    own = by_length.get(shape.length)
    even = config.threshold(is_count=config.counts(stage.panel))
    margin = None if config.assumed_iroas is None or even is None else config.assumed_iroas - even
    clearing = own.budget_for(abs(margin)) if own and margin else None
    budget, budget_findings = choose_budget(config, own, current, clearing)
    found = findings.limits(own, shape.days, (), config) + budget_findings
    fields: dict[str, Any] = {"budget": budget, "aa_check": None, "budget_to_decide": clearing}
    if own:
        if budget and margin is not None:
            fields["power_to_decide"] = modelled_power(own, abs(margin) * budget, config)
        iroas = config.target_iroas or (own.detectable_iroas(budget) if budget else 1.0)
        others = [
            geo
            for geo in stage.panel.geos
            if geo not in match_geos(arms.geos, stage.panel.geos).values()
        ]
        quick = DesignConfig(
            effort="quick", test_days=shape.length, exclude_dates=stage.exclude, exclude_geos=others
        )
        try:
            design = find_design(stage.panel, quick)
            other = config.replace(target_iroas=iroas, test_start=None, cell_budgets={})
            drawn = plan_cell(
                prepare(stage.panel, design, other, silent), TREATMENT, other, compare=True
            )
        except SupergeoError as error:
            message = f"No randomized design could be made to compare with. {error}"
            found.append(Finding(code="no_comparison", level="note", message=message))
        else:
            fields |= {"by_share": drawn.by_share, "crossover_ratio": drawn.crossover_ratio}
    return fields | {"by_length": tuple(by_length.values()), "findings": found, "modelled": True}


def _spend(
    setting: Setting, cell: str, rates: Rates, budget: float | None, config: PlanConfig
) -> tuple[dict[str, float], dict[str, float]]:
    """Each treated geo's change over the test, and its current daily spend."""
    subject, shape = setting.subject, setting.shape
    if budget is None or isinstance(subject, Design):
        return {}, {}
    days = np.where(np.array(subject.arms) == cell, shape.length, 0)
    if shape.swap:
        free = len(subject.randomized.geos)
        days[:free] = np.where(days[:free], shape.swap - shape.washout, shape.length - shape.swap)
    treated = days > 0
    geos = np.array(subject.geos)[treated].tolist()
    amounts = spread(budget, (rates.weights * days)[treated])
    is_cut = config.test_type == "go_dark"
    current = np.zeros(len(geos)) if rates.spend is None else rates.spend[treated]
    if is_cut and rates.spend is None:
        current = amounts / days[treated]
    return (
        dict(zip(geos, ((-amounts if is_cut else amounts) + 0.0).tolist(), strict=True)),
        dict(zip(geos, current.tolist(), strict=True)),
    )
