"""Amends an experiment: days that have passed keep their plan, and the rest is planned again."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from supergeo_core.arrays import as_date, is_among
from supergeo_core.cores import one_blas_thread
from supergeo_core.errors import ConfigError
from supergeo_core.experiment import AMENDABLE, Amendment, Change, Experiment, Protocol, SpendPlan
from supergeo_core.formatting import amount, count, quoted
from supergeo_core.panel import Panel
from supergeo_core.planning.budget import spread
from supergeo_core.planning.build import combined, plan_cells
from supergeo_core.planning.inputs import prepare
from supergeo_core.planning.real_spend import RealSpend
from supergeo_core.planning.result import Plan
from supergeo_core.progress import Progress, silent
from supergeo_core.results import Finding
from supergeo_core.settings import Day, Settings

_DAY = dt.timedelta(days=1)
# Backtests of two lengths differ by nearly this much by chance.
_NOTABLY_WEAKER = 1.3


class _When(Settings):
    on: Day


def amend(
    panel: Panel,
    experiment: Experiment,
    *,
    on: dt.date | str | None = None,
    after_result: bool = False,
    progress: Progress = silent,
    **changes: Any,
) -> Plan:
    """Extend an experiment, stop it early or change its budget, and plan the days that are left.

    Args:
        panel: The history, and the test's data so far.
        experiment: The experiment as it stands.
        on: The day of the amendment, by default today. It and the days before keep their plan,
            and so do days that have data.
        after_result: Whether anyone has seen a result of the test. That weakens the interval,
            and the readout says so.
        progress: A function, such as `print`, that is told of each long step.
        changes: New values of `test_end`, `budget`, `cell_budgets`, `test_start` or other
            settings of the schedule and the budget.

    Returns:
        The amended plan. Its `experiment(assignment)` has the record of every amendment.

    Example:
        >>> import supergeo_core as sg
        >>> panel = sg.synthetic_panel(geos=24)
        >>> config = sg.DesignConfig(pretest_end="2024-12-29", effort="quick")
        >>> design = sg.find_design(panel, config)
        >>> arms = sg.randomize(design, seed=1)
        >>> experiment = sg.plan(panel, arms, sg.PlanConfig(budget=1_000_000)).experiment(arms)
        >>> so_far = sg.inject(panel, experiment, iroas=3).until("2025-01-12")
        >>> longer = sg.amend(so_far, experiment, test_end="2025-02-09", on="2025-01-12")
        >>> longer.test_days, len(longer.experiment(arms).amendments)
        (42, 1)
    """
    made_on, today = _When(on=on or dt.date.today()).on, dt.date.today()
    earlier = max((each.made_on for each in experiment.amendments), default=dt.date.min)
    if not earlier <= made_on <= today:
        limit = f"after today, {today}" if made_on > today else f"before the last one, of {earlier}"
        raise ConfigError(f"on: an amendment cannot be dated {made_on}, which is {limit}.")
    if unknown := [name for name in changes if name not in AMENDABLE]:
        raise ConfigError(
            f"An amendment changes {', '.join(AMENDABLE)}, and not {quoted(unknown)}. Give other "
            "settings to analyze, which lists them as departures from the plan."
        )
    revised = experiment.protocol.amended(**changes)
    made = experiment.changes_to(revised) and replan(
        panel,
        experiment,
        revised,
        made_on=made_on,
        passed=made_on,
        after_result=after_result,
        progress=progress,
    )
    if not made:
        raise ConfigError("These settings leave the dates and the spend plan as they are.")
    return made


@one_blas_thread()
def replan(
    panel: Panel,
    experiment: Experiment,
    revised: Protocol,
    *,
    made_on: dt.date,
    passed: dt.date | None,
    after_result: bool,
    was_followed: bool = True,
    progress: Progress = silent,
) -> Plan | None:
    """The plan under `revised` settings, with the days up to `passed` and those with data kept.

    Once the test has begun, only its schedule and budget change, and None says that they have not.
    Unless the plan `was_followed`, it only describes a test set up elsewhere, and keeps no days.
    """
    experiment = experiment.in_panel(panel)
    panel = experiment.tested_in(panel)
    kept = max(passed or dt.date.min, _last_day_with_data(panel, experiment))
    kept = max([kept, *(each.effective - _DAY for each in experiment.amendments if each.spent)])
    has_begun = kept >= min(experiment.config.test_start, revised.config.test_start)
    if has_begun:
        described = {} if was_followed else {"test_type": revised.config.test_type}
        revised = experiment.protocol.with_schedule_and_budget_of(revised, **described)
        if not experiment.needs_replanning(revised, kept if was_followed else dt.date.min):
            return None
    amended, config = Experiment.of(experiment.assignment, revised), revised.planning()
    real = RealSpend.of(panel, experiment, amended.schedule) if was_followed else None
    if real:
        experiment.require_swap_kept(revised, kept, is_shown=real.shows_dropped_rows)
        real.require_spend_kept(panel)

    inputs = prepare(panel, experiment.assignment, config, progress)
    progress("Simulating tests on held-out weeks")
    plans, rests = plan_cells(inputs, config), dict[str, _Rest]()
    if real and has_begun:
        rests = {c: _Rest.of(experiment, amended, c, own, real, kept) for c, own in plans.items()}
        totals = {cell: each.total for cell, each in rests.items() if each.total > 0}
        if any(abs(total - (plans[cell].budget or 0)) > 0.005 for cell, total in totals.items()):
            plans = plan_cells(inputs, config, totals)
        plans = {cell: rests[cell].applied_to(own) for cell, own in plans.items()}
    made = combined(plans, config)

    spend, amendments, found = made.protocol.spend_plan, experiment.amendments, list[Finding]()
    is_moved = amended.schedule != experiment.schedule
    if is_moved or not spend.spends_like(experiment.spend_plan):
        amendment = Amendment(
            made_on=made_on,
            effective=max(kept + _DAY, made.test_start) if rests else made.test_start,
            changes=tuple(
                _with_budget(each, experiment) for each in experiment.changes_to(revised)
            ),
            spent=round(sum(each.spent for each in rests.values()), 2),
            delivered={c: e.spent / e.kept.budget for c, e in rests.items() if e.kept.budget},
            after_result=after_result and (is_moved or was_followed),
            replaced=experiment.spend_plan,
        )
        amendments += (amendment,)
        found += [] if rests else _replaced(experiment.spend_plan, spend)
        found += _cost_of_length(made, experiment.schedule.test_days)
    found += [each.finding() for each in amendments]
    found += [each for each in made.findings if each.code != "starts_in_past"]
    protocol = revised.model_copy(update={"spend_plan": spend, "amendments": amendments})
    return made.model_copy(update={"protocol": protocol, "findings": tuple(found)})


def _last_day_with_data(panel: Panel, experiment: Experiment) -> dt.date:
    reported = np.any([~np.isnan(each).all(axis=0) for each in panel.measures.values()], axis=0)
    last = experiment.first_days(panel.dates[reported], panel)[-1]
    return as_date(last + panel.period_days - 1)


def _with_budget(change: Change, before: Experiment) -> Change:
    """A budget that was derived is no setting, but it is what people remember."""
    if change.setting != "budget" or before.budgeting.budget or not before.spend_plan:
        return change
    return change.model_copy(update={"before": f"{before.spend_plan.budget:,.0f} (derived)"})


def _cost_of_length(plan: Plan, days_before: int) -> list[Finding]:
    then = next((row for row in plan.by_length if row.test_days == days_before), None)
    if not (then and (now := plan.sensitivity)) or plan.test_days <= days_before:
        return []
    shorter, longer = then.detectable_response, now.detectable_response
    if not 0 < _NOTABLY_WEAKER * shorter < longer < np.inf:
        return []
    message = (
        f"Geos drift apart, so the same budget detects less over {plan.test_days} days than over "
        f"{days_before}: the minimum detectable iROAS is {longer / shorter:.1f} times "
        "as large. If the campaign can spend the budget sooner, keep the earlier end."
    )
    return [Finding(code="longer_is_weaker", message=message)]


def _replaced(before: SpendPlan, after: SpendPlan) -> list[Finding]:
    message = (
        f"This plan, with a budget of {amount(after.budget)}, replaces one of "
        f"{amount(before.budget)} with other spend by geo or day. Hand over the new "
        "spend_plan.csv, or undo the change if the campaign is set up already."
    )
    return [Finding(code="plan_changed", message=message)] if before else []


@dataclass(frozen=True)
class _Rest:
    """One cell's spend: the plan of the days that are `kept`, and the `rest`."""

    kept: SpendPlan
    rest: SpendPlan
    last_kept: dt.date
    spent: float
    budget: float

    @classmethod
    def of(
        cls,
        before: Experiment,
        after: Experiment,
        cell: str,
        fresh: Plan,
        real: RealSpend,
        last_kept: dt.date,
    ) -> "_Rest":
        """`fresh` is the cell's plan had the test not begun, which gives its geos' proportions."""
        intervention, whole = fresh.config.intervention(), fresh.protocol.spend_plan
        days = after.schedule.treated_days(after.assignment, cell)
        past = {geo: (first, min(last, last_kept)) for geo, (first, last) in days.items()}
        kept = before.spend_plan.within(past)
        beyond = real.beyond_plan(is_among(after.assignment.geos, [*days]))
        spent = round(max(kept.budget + intervention.sign * beyond, 0.0), 2)
        budget, is_restated = fresh.config.budget, before.states_other_budget(after)
        if is_restated and budget and budget < spent:
            raise ConfigError(
                f"budget: {amount(budget)} is less than the {amount(spent)} that the test has "
                f"spent by {last_kept}. Raise it, or stop the test by setting test_end to that day."
            )

        ahead = whole.between(last_kept + _DAY, after.config.test_end)
        spans = {geo: flight.in_force for flight in ahead.flights for geo in flight.change}
        current = (before.spend_plan + whole).current_daily_spend
        usual = sum(
            current[geo] * ((last - first).days + 1) for geo, (first, last) in spans.items()
        )
        allowed = fresh.budget or 0.0
        most = intervention.cap(usual)
        if after.config.test_end < before.config.test_end and not is_restated:
            # Stopping early must not crowd the rest of the budget into the last days.
            most = min(most, before.spend_plan.within(spans).budget)
            if budget is None and before.budgeting == after.budgeting:
                # Nor is a budget derived again, since a shorter test's may be spent already.
                own = before.schedule.treated_days(before.assignment, cell)
                allowed = before.spend_plan.within(own).budget
        left = min(allowed - spent, most)
        rest = SpendPlan()
        if (weights := np.abs([*ahead.totals().values()])).any():
            amounts = intervention.sign * spread(max(left, 0.0), weights) + 0.0
            change = dict(zip(ahead.totals(), amounts.tolist(), strict=True))
            rest = SpendPlan.even(change, spans, {geo: current[geo] for geo in change})
        return cls(kept, rest, last_kept, spent, allowed)

    @property
    def total(self) -> float:
        return round(self.spent + self.rest.budget, 2)

    def applied_to(self, plan: Plan) -> Plan:
        update = {"budget": self.total or None, "findings": (*self._findings(plan), *plan.findings)}
        return plan.model_copy(update=update).spending(self.kept + self.rest)

    def _findings(self, plan: Plan) -> Iterator[Finding]:
        if not (self.kept or self.rest):
            return
        through = min(self.last_kept, plan.test_end)
        message = (
            f"Up to {through}, {amount(self.kept.budget)} was planned and {amount(self.spent)} was "
            "spent, if days without data went as planned."
        )
        if days := (plan.test_end - max(through, plan.test_start - _DAY)).days:
            message += (
                f" The {count(days, 'day')} left are planned with {amount(self.rest.budget)}. "
                "Hand over the new spend_plan.csv."
            )
        else:
            message += " No day is left to plan."
        if (unspent := self.budget - self.total) > 0.01 * self.budget:
            message += f" That leaves {amount(unspent)} of the budget unspent."
        yield Finding(code="plan_changed", message=message)
        if days and not self.rest.budget:
            message = (
                "The budget is used up, so spend returns to usual on the days that are left. "
                "Raise budget to go on, or set cooldown_days to count those days without spend."
            )
            yield Finding(code="budget_used_up", message=message)
