"""Did spend move as the test intended?"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from supergeo_core.arrays import Bools, Floats
from supergeo_core.design import CONTROL
from supergeo_core.experiment import Intervention, TestType
from supergeo_core.formatting import amount, percent, signed
from supergeo_core.readout.checks.swap import swap_findings
from supergeo_core.readout.figures import ExposureSummary, SpendSummary
from supergeo_core.readout.inputs.period import Period
from supergeo_core.readout.inputs.spending import Sides, usual_rate
from supergeo_core.results import Finding

# Shares of an arm's usual spend: less than the first is no change, more than the second is one.
_STILL, _MOVED = 0.02, 0.15
# A change is slight beside another, or close to its plan, within this share.
_SLIGHT = 0.25


@dataclass(frozen=True, eq=False)
class SpendCheck:
    """`change` is by geo and date and `planned` by geo. Both are zero where it is not treated.

    `rate` is each geo's usual spend per row, and `ratio` the treated arm's size over control's.
    `arrived` is how much of the change had taken effect by each date.
    """

    summary: SpendSummary
    sides: Sides
    rate: Floats | None
    ratio: float
    change: Floats
    planned: Floats | None
    findings: tuple[Finding, ...]
    arrived: Floats

    def average(self, shares: Floats) -> float:
        """Of a share per geo, weighted by the change in spend."""
        return _average(shares[:, None], self.change)


def check_spend(
    period: Period,
    planned: Floats | None,
    arms: tuple[str, str],
    sides: Sides,
    rate: Floats | None,
    change: Floats | None = None,
) -> SpendCheck:
    """An estimator with its own view of the `change` in spend may give that."""
    spending, spend = period.timeline.spending, period.values["spend"]
    treated, control = sides.treated & spending, sides.control & spending
    ratio = sides.ratio(spending)
    change = sides.change(spend, rate, spending) if change is None else change
    findings: list[Finding] = []
    if abs(late := change[:, ~spending].sum()) > _SLIGHT / 2 * abs(change[:, spending].sum()):
        message = f"The change in spend includes {signed(late)} from the washout or cooldown."
        findings.append(Finding(code="spend_outside_test", level="note", message=message))
    else:
        change = change * spending
    if planned is not None:
        # A plan for control geos is one for the opposite arms.
        opposite = planned[control.any(axis=1) & ~treated.any(axis=1)].sum()
        planned = planned * treated.any(axis=1)
        planned = planned - opposite * ratio * treated.any(axis=1) / treated.any(axis=1).sum()
    untreated = sides.untreated(spend, rate, spending) * spending
    arrived, landed = _landing(period, sides, change)
    summary = SpendSummary(
        treatment=(spend * treated).sum(),
        control=(spend * control).sum(),
        usual_treatment=None if rate is None else rate @ treated.sum(axis=1),
        usual_control=None if rate is None else rate @ control.sum(axis=1),
        change=change.sum(),
        planned_change=None if planned is None else planned.sum(),
        market=untreated.sum(),
        treated_share=_treated_share(period, untreated, treated, arms[0]),
        spending_days=spending.sum() * period.period_days,
        exposure=landed,
    )
    if arms[1] == CONTROL:
        findings += _arm_findings(summary, period.config.test_type_of(arms[0]), ratio)
        if planned is not None:
            findings += _plan_findings(change.sum(axis=1), planned, by_geo=rate is not None)
    if period.population.assignment.pair:
        findings += swap_findings(period, rate)
    return SpendCheck(summary, sides, rate, ratio, change, planned, tuple(findings), arrived)


def _average(shares: Floats, change: Floats) -> float:
    """A geo that spent less than planned must not count against the others."""
    return float((shares * np.abs(change)).sum() / (np.abs(change).sum() or np.inf))


def _landing(period: Period, sides: Sides, change: Floats) -> tuple[Floats, ExposureSummary | None]:
    """How much of the change had taken effect by each date, and where it lands in all."""
    exposure, read, total = period.exposure.within(period.rows), period.timeline.read, change.sum()
    if not (exposure.is_declared and total):
        return change.sum(axis=0).cumsum(), None
    by_row = np.zeros((len(change), len(read)))
    by_row[:, read] = change
    arrived, spill = exposure.over_time(by_row.sum(axis=0)).cumsum()[read], exposure.spill_over
    in_treated = exposure.of(by_row)[:, read] * (sides.treated & period.timeline.lifted)
    return arrived, ExposureSummary(
        observed=arrived[-1] / total,
        in_treated=in_treated.sum() / total,
        leak=_average(spill.leak[:, None], change) if spill else 0.0,
        between_arms=_average(spill.shares @ (1.0 * sides.control), change) if spill else 0.0,
        left_out=_average(spill.left_out[:, None], change) if spill else 0.0,
    )


def _treated_share(period: Period, untreated: Floats, treated: Bools, cell: str) -> float:
    """The treated geo-dates' part of whatever the change in spend is in proportion to."""
    response = usual_rate(period, "response")
    if response is None or not response.any():
        response = period.values["response"].mean(axis=1)
    sizes = np.outer(np.abs(response), period.timeline.spending)
    basis = period.config.intervention(cell).basis(untreated, sizes)
    basis = basis if (basis * treated).sum() > 0 else sizes
    return float((basis * treated).sum() / (basis.sum() or np.inf))


def spend_story(spend: SpendSummary) -> str:
    story = f"Treated geos spent {amount(spend.treatment)} and control geos {amount(spend.control)}"
    if spend.usual_treatment is None or spend.usual_control is None:
        return story
    return (
        f"{story}, against a usual {amount(spend.usual_treatment)} and "
        f"{amount(spend.usual_control)}"
    )


def control_moved(spend: SpendSummary, ratio: float) -> bool:
    """Whether control's spend changed by much, also beside treatment's."""
    if spend.usual_treatment is None or spend.usual_control is None:
        return False
    in_treatment = abs(spend.treatment - spend.usual_treatment)
    in_control = ratio * abs(spend.control - spend.usual_control)
    return in_control > max(_MOVED * ratio * abs(spend.usual_control), _SLIGHT * in_treatment)


def _arm_findings(spend: SpendSummary, kind: TestType | None, ratio: float) -> Iterator[Finding]:
    """`ratio` is the treated arm's size over control's."""
    intended = float(np.sign(spend.planned_change or 0))
    if kind is not None:
        intended = Intervention.of(kind).sign
    still = abs(spend.change) <= _STILL * max(abs(spend.treatment), ratio * abs(spend.control))
    swapped = not still and intended * spend.change < 0
    story = spend_story(spend)
    if spend.usual_treatment is not None and spend.usual_control is not None:
        in_treatment = abs(spend.treatment - spend.usual_treatment)
        in_control = ratio * abs(spend.control - spend.usual_control)
        swapped |= (
            not intended and control_moved(spend, ratio) and in_treatment < _SLIGHT * in_control
        )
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
        message=f"Spend did not move as planned: {detail}. The iROAS uses the spend in the "
        "data, so compare that with the ad platform's own total.",
    )
