"""Did spend move as the test intended?"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.assignment import Assignment
from supergeo_core.errors import DataError
from supergeo_core.formatting import amount, percent, quoted
from supergeo_core.readout.config import AnalysisConfig
from supergeo_core.readout.period import Period
from supergeo_core.readout.result import SpendSummary
from supergeo_core.results import Finding

# Shares of an arm's usual spend: less than the first is no change, more than the second is one.
_STILL, _MOVED = 0.02, 0.15
# A change is slight beside another, or close to its plan, within this share.
_SLIGHT = 0.25


@dataclass(frozen=True, eq=False)
class SpendCheck:
    """`change` and `planned` are for each pair's treated side."""

    summary: SpendSummary
    change: Floats
    planned: Floats | None
    findings: tuple[Finding, ...]


def planned_by_pair(assignment: Assignment, planned: Mapping[str, float]) -> Floats:
    try:
        by_geo = {str(geo): float(change) for geo, change in planned.items()}
    except (AttributeError, TypeError, ValueError):
        raise DataError(
            "planned_spend should map geos to numbers, as a plan's spend_change does."
        ) from None
    known = set(assignment.geos)
    if bad := [
        geo for geo, v in by_geo.items() if not math.isfinite(v) or (v and geo not in known)
    ]:
        raise DataError(
            f"planned_spend has {quoted(bad)}. Give a finite change, for assigned geos only."
        )
    treated, control = assignment.arm_sums(np.array([by_geo.get(g, 0.0) for g in assignment.geos]))
    return treated - control


def check_spend(period: Period, config: AnalysisConfig, planned: Floats | None) -> SpendCheck:
    treated, control = (arm[:, period.in_test].sum(axis=1) for arm in period.during["spend"])
    recent = period.shows_usual
    usual: list[float | None] = [None, None]
    change = treated - control
    if recent.any():
        usual_treated, usual_control = (
            arm[:, recent].mean(axis=1) * period.in_test.sum() for arm in period.before["spend"]
        )
        usual = [float(usual_treated.sum()), float(usual_control.sum())]
        if usual_control.sum() > 0:
            change = treated - usual_treated * control.sum() / usual_control.sum()
    if planned is not None:
        planned = planned * period.share_of_test
    summary = SpendSummary(
        treatment=treated.sum(),
        control=control.sum(),
        usual_treatment=usual[0],
        usual_control=usual[1],
        change=change.sum(),
        planned_change=None if planned is None else planned.sum(),
    )
    findings = list(_arm_findings(summary, config))
    if planned is not None:
        findings += _plan_findings(change, planned, by_pair=bool(recent.any()))
    return SpendCheck(summary, change, planned, tuple(findings))


def _arm_findings(spend: SpendSummary, config: AnalysisConfig) -> Iterator[Finding]:
    intended = float(np.sign(spend.planned_change or 0))
    if config.test_type is not None:
        intended = -1 if config.test_type == "go_dark" else 1
    still = abs(spend.change) <= _STILL * max(abs(spend.treatment), abs(spend.control))
    swapped = not still and intended * spend.change < 0
    story = f"Treated geos spent {amount(spend.treatment)} and control geos {amount(spend.control)}"
    control_moved = False
    if spend.usual_treatment is not None and spend.usual_control is not None:
        story += (
            f", against a usual {amount(spend.usual_treatment)} and {amount(spend.usual_control)}"
        )
        in_treatment = abs(spend.treatment - spend.usual_treatment)
        in_control = abs(spend.control - spend.usual_control)
        control_moved = in_control > max(_MOVED * abs(spend.usual_control), _SLIGHT * in_treatment)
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


def _plan_findings(change: Floats, planned: Floats, by_pair: bool) -> Iterator[Finding]:
    actual, intended = float(change.sum()), float(planned.sum())
    if not intended:
        return
    if abs(actual - intended) > _SLIGHT * abs(intended):
        detail = f"it changed by {amount(actual)} in treated geos, against {amount(intended)}"
    elif by_pair and (astray := np.abs(change - planned).sum() / 2 / abs(intended)) > _SLIGHT:
        detail = f"the total is close, but {percent(astray)} of it went to other pairs"
    else:
        return
    yield Finding(
        code="spend_off_plan",
        message=f"Spend did not move as planned: {detail}. The iROAS uses actual spend, so it "
        "stands, but its precision may differ from the plan's.",
    )
