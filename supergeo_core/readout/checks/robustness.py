"""Outages during the test, and how much the result leans on any one pair."""

import math
from collections.abc import Callable

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.errors import SupergeoError
from supergeo_core.formatting import amount, listing, percent, quoted
from supergeo_core.panel import HISTORY_DAYS, Outage, find_outages
from supergeo_core.readout.checks.spend import usual_rate
from supergeo_core.readout.estimators.estimate import Estimate
from supergeo_core.readout.figures import Effect, Interval, Robustness
from supergeo_core.readout.inputs.period import Period
from supergeo_core.results import Finding

# An outage invalidates a result that it moves by this share of the clean interval's width.
_INVALIDATES = 0.5


def outages_in(period: Period, iroas: float | None = None) -> list[Outage]:
    """A jump or collapse in the response that its geo's own spend explains is no outage."""
    # Geos that start on their own days have no arm whose spend moves with theirs.
    measures = [m for m in period.values if m != "spend" or not period.population.assignment.starts]
    found = [each for name in measures for each in _outages(period, name, period.values[name])]
    if iroas is None or "spend" not in period.values or not found:
        return found
    usual = usual_rate(period)
    effect = iroas * (period.values["spend"] - (0.0 if usual is None else usual[:, None]))
    left = {each.geo for each in _outages(period, "response", period.values["response"] - effect)}
    return [e for e in found if e.measure != "response" or e.kind == "zero" or e.geo in left]


def _outages(period: Period, measure: str, during: Floats) -> list[Outage]:
    dates, past = period.past(measure)
    recent = dates >= period.dates[0] - HISTORY_DAYS
    return find_outages(
        period.population.geos,
        measure,
        np.r_[dates[recent], period.dates],
        np.hstack([past[:, recent], during]),
        int(recent.sum()),
        period.period_days,
        np.unique(period.population.arms, return_inverse=True)[1],
    )[0]


def check_robustness(
    period: Period, estimate: Estimate, without: Callable[[tuple[str, ...]], Effect]
) -> tuple[Robustness, list[Finding]]:
    """`without` reads the test out again with some geos excluded."""
    iroas = estimate.effect.per_spend
    outages, findings = outages_in(period, iroas.estimate if iroas and iroas.bounded else None), []
    large = [each for each in outages if each.matters]
    geos = tuple(dict.fromkeys(e.geo for e in large if e.measure in ("response", "spend")))
    try:
        clean = without(geos) if geos else None
    except SupergeoError:
        clean = None
    if large:
        arm = dict(zip(period.population.geos, period.population.arms.tolist(), strict=True))
        told = listing((f"{each} ({arm[each.geo]})" for each in large), 6)
        message, invalid = f"During the test, against its geo's own history, {told}.", False
        if clean:
            name, form, own, other = _main(estimate.effect, clean)
            message += (
                f" Without {quoted(geos)}{estimate.unit.left_out_too}, the {name} is "
                f"{form(other.estimate)} ({form(other.low)} to {form(other.high)}) "
                f"and not {form(own.estimate)}."
            )
            width = min(other.high - other.low, own.high - own.low)
            invalid = abs(own.estimate - other.estimate) > _INVALIDATES * width
            invalid |= (
                math.isinf(width) and abs(own.estimate - other.estimate) > abs(other.estimate) / 4
            )
        message += " If the data is at fault, correct it, or list those geos under exclude_geos."
        findings.append(Finding(code="outage", message=message))
        if invalid:
            moved = "The outage moves the result by more than its margin of error. Settle it first."
            findings.append(Finding(code="outage_moves_result", message=moved))
    if small := [each for each in outages if not each.matters]:
        message = f"During the test, and too small to matter, {listing(small, 3)}."
        findings.append(Finding(code="small_outage", level="note", message=message))
    known = [each for each in estimate.without_each if math.isfinite(each)]
    result = Robustness(
        lowest=min(known, default=None),
        highest=max(known, default=None),
        outage_geos=geos,
        without_outages=clean,
    )
    return result, findings


def _main(own: Effect, other: Effect) -> tuple[str, Callable[[float], str], Interval, Interval]:
    if own.per_spend and other.per_spend:
        return "iROAS", amount, own.per_spend, other.per_spend
    if own.lift and other.lift:
        return "lift", percent, own.lift, other.lift
    return "incremental response", amount, own.incremental, other.incremental
