"""Did spend move as the test intended?"""

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.design import CONTROL
from supergeo_core.experiment import Intervention, TestType
from supergeo_core.formatting import amount, percent
from supergeo_core.readout.checks.swap import swap_findings
from supergeo_core.readout.figures import SpendSummary
from supergeo_core.readout.inputs.period import Period
from supergeo_core.results import Finding

# Shares of an arm's usual spend: less than the first is no change, more than the second is one.
_STILL, _MOVED = 0.02, 0.15
# A change is slight beside another, or close to its plan, within this share.
_SLIGHT = 0.25
_USUAL_DAYS = 28


@dataclass(frozen=True, eq=False)
class SpendCheck:
    """`change` and `planned` are per geo, and zero where it is not treated."""

    summary: SpendSummary
    change: Floats
    planned: Floats | None
    findings: tuple[Finding, ...]


def check_spend(
    period: Period,
    planned: Floats | None,
    arms: tuple[str, str],
    sizes: Floats,
    size_ratio: Callable[[float, float], float] = operator.truediv,
) -> SpendCheck:
    """`size_ratio` scales the second arm to the first, given the sums of their `sizes`."""
    timeline, spend, population = period.timeline, period.values["spend"], period.population
    own, other = ((population.arms == arm)[:, None] for arm in arms)
    first, second = np.where(timeline.swapped, other, own), np.where(timeline.swapped, own, other)
    treated = first & timeline.exposed & timeline.spending
    control = second & (~timeline.exposed | (arms[1] != CONTROL)) & timeline.spending
    ratio = size_ratio(sizes @ treated.sum(axis=1), sizes @ control.sum(axis=1))
    spent, spent_in_control = (spend * treated).sum(axis=1), float((spend * control).sum())
    rate = usual_rate(period)
    usual, usual_control = np.zeros(len(spend)), 0.0
    if rate is not None:
        usual, usual_control = rate * treated.sum(axis=1), float(rate @ control.sum(axis=1))
    if usual_control > 0:
        change = spent - usual * spent_in_control / usual_control
    else:
        size = sizes * treated.sum(axis=1)
        change = spent - usual - spent_in_control * ratio * size / (size.sum() or np.inf)
    if planned is not None:
        # A plan for control geos is one for the opposite arms.
        opposite = planned[control.any(axis=1) & ~treated.any(axis=1)].sum()
        planned = planned * treated.any(axis=1)
        planned = planned - opposite * ratio * treated.any(axis=1) / treated.any(axis=1).sum()
    summary = SpendSummary(
        treatment=spent.sum(),
        control=spent_in_control,
        usual_treatment=None if rate is None else usual.sum(),
        usual_control=None if rate is None else usual_control,
        change=change.sum(),
        planned_change=None if planned is None else planned.sum(),
    )
    findings: list[Finding] = []
    if arms[1] == CONTROL:
        findings += _arm_findings(summary, period.config.test_type_of(arms[0]), ratio)
        if planned is not None:
            findings += _plan_findings(change, planned, by_geo=rate is not None)
    if population.assignment.pair:
        findings += swap_findings(period, rate)
    return SpendCheck(summary, change, planned, tuple(findings))


def usual_rate(period: Period) -> Floats | None:
    """Each geo's spend per row in the four weeks before the test, if any was reported."""
    dates, spend = period.past("spend")
    recent = dates >= np.datetime64(period.timeline.first_row) - _USUAL_DAYS
    return spend[:, recent].mean(axis=1) if recent.any() else None


def _arm_findings(spend: SpendSummary, kind: TestType | None, ratio: float) -> Iterator[Finding]:
    """`ratio` is the treated arm's size over control's."""
    intended = float(np.sign(spend.planned_change or 0))
    if kind is not None:
        intended = Intervention.of(kind).sign
    still = abs(spend.change) <= _STILL * max(abs(spend.treatment), ratio * abs(spend.control))
    swapped = not still and intended * spend.change < 0
    story = f"Treated geos spent {amount(spend.treatment)} and control geos {amount(spend.control)}"
    control_moved = False
    if spend.usual_treatment is not None and spend.usual_control is not None:
        story += (
            f", against a usual {amount(spend.usual_treatment)} and {amount(spend.usual_control)}"
        )
        in_treatment = abs(spend.treatment - spend.usual_treatment)
        in_control = ratio * abs(spend.control - spend.usual_control)
        control_moved = in_control > max(
            _MOVED * ratio * abs(spend.usual_control), _SLIGHT * in_treatment
        )
        swapped |= not intended and control_moved and in_treatment < _SLIGHT * in_control
    elif not intended and not still and spend.change < 0:
        yield Finding(
            code="spend_fell",
            level="note",
            message=f"{story}. That is right for a go-dark test; in any other, the arms are "
            "swapped. Set test_type to have this checked.",
        )

    if swapped:
        doubt = "" if intended else " If spend shifted everywhere, set test_type to settle this."
        yield Finding(
            code="arms_swapped",
            message=f"The arms look swapped. {story}. Check which geos got the change. A swap "
            "leaves the iROAS as it is, but reverses the lift and the incremental response."
            + doubt,
        )
    elif control_moved:
        yield Finding(
            code="control_spend_moved",
            message=f"Spend moved in control. {story}. The iROAS uses the difference between the "
            "arms, so it stands, but lift is measured against a control that changed too.",
        )
    if still and (spend.treatment or spend.control):
        yield Finding(
            code="spend_did_not_move",
            message=f"Spend barely moved in treatment relative to control. {story}. "
            "Check the test's dates and that the campaign change went live.",
        )


def _plan_findings(change: Floats, planned: Floats, by_geo: bool) -> Iterator[Finding]:
    actual, intended = float(change.sum()), float(planned.sum())
    if not intended:
        return
    if abs(actual - intended) > _SLIGHT * abs(intended):
        detail = f"it changed by {amount(actual)} in treated geos, against {amount(intended)}"
    elif by_geo and (astray := np.abs(change - planned).sum() / 2 / abs(intended)) > _SLIGHT:
        detail = f"the total is close, but {percent(astray)} of it went to other geos"
    else:
        return
    yield Finding(
        code="spend_off_plan",
        message=f"Spend did not move as planned: {detail}. The iROAS uses actual spend, so it "
        "stands, but its precision may differ from the plan's.",
    )
