"""Outages and lost tracking during the test, and how much the result leans on any one pair."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.formatting import listing, quoted
from supergeo_core.panel import Outage, channel_of, find_drops, find_outages, told_together
from supergeo_core.readout.figures import Effect, Robustness
from supergeo_core.readout.inputs.period import Period
from supergeo_core.readout.inputs.spending import extra_spend, is_flighted, usual_rate
from supergeo_core.readout.validity.evidence import Evidence, Fault, margins_apart
from supergeo_core.readout.validity.transfers import transfers_in
from supergeo_core.results import Finding

# In margins of error: how far zeros, and how far other odd values, must move the result to warn.
_ZEROS_MOVE, _OTHERS_MOVE = 0.25, 0.6
# By how many zeros, and other odd values, invalidate it. Real sales are lumpy, but seldom zero.
_ZEROS_INVALIDATE, _OTHERS_INVALIDATE = 1.0, 2.0


@dataclass(frozen=True)
class _Screened:
    """`moving` outages shift the result by `margins` of error in all, and `slight` ones do not."""

    moving: list[Outage]
    slight: list[Outage]
    margins: float
    without: Effect | None

    @property
    def geos(self) -> tuple[str, ...]:
        main = (each for each in self.moving if each.measure in ("response", "spend"))
        return tuple(dict.fromkeys(each.geo for each in main))


def outage_faults(evidence: Evidence) -> Iterator[Fault]:
    found, population = evidence.once(_screen), evidence.period.population
    if not found.moving:
        return
    arm = dict(zip(population.geos, population.arms.tolist(), strict=True))
    alike: dict[tuple[object, ...], list[Outage]] = {}
    for each in found.moving:
        alike.setdefault((each.measure, each.kind, each.start, each.end, arm[each.geo]), []).append(
            each
        )
    told = listing((f"{told_together(group)} ({key[-1]})" for key, group in alike.items()), 6)
    has_zeros = any(each.kind == "zero" for each in found.moving)
    # One geo has its ups and downs. Several that drop far together point to the tracking.
    drops = sum(each.kind == "drop" for each in found.moving)
    is_tracking = drops > 1 and found.margins > _ZEROS_INVALIDATE
    yield Fault(
        "outage",
        "the data of some geos looks faulty",
        f"During the test, against each geo's own history, {told}.",
        "If the data is at fault, correct it, or list those geos under exclude_geos.",
        corrected=found.without,
        removed=f"Without {quoted(found.geos) if len(found.geos) <= 5 else 'those geos'}"
        f"{evidence.estimate.unit.left_out_too}",
        invalidates=found.margins > (_ZEROS_INVALIDATE if has_zeros else _OTHERS_INVALIDATE),
        biases=found.margins > _OTHERS_MOVE,
        is_tentative=not is_tracking,
    )


def has_lasting_outage(evidence: Evidence) -> bool:
    """Whether an outage that biases the result was still there in the last week read."""
    found, last = evidence.once(_screen), evidence.period.dates[-1]
    ends = (np.datetime64(each.end) for each in found.moving if each.measure == "response")
    return found.margins > _OTHERS_MOVE and any(end > last - 7 for end in ends)


def robustness(evidence: Evidence) -> tuple[Robustness, list[Finding]]:
    """How the result stands up to leaving geos out, with a note on outages that do not move it."""
    found = evidence.once(_screen)
    known = [each for each in evidence.estimate.without_each if math.isfinite(each)]
    result = Robustness(
        lowest=min(known, default=None),
        highest=max(known, default=None),
        outage_geos=found.geos,
        without_outages=found.without,
    )
    message = f"During the test, and too small to move the result, {listing(found.slight, 3)}."
    return result, [Finding(code="small_outage", level="note", message=message)] * bool(
        found.slight
    )


def _screen(evidence: Evidence) -> _Screened:
    explained = {geo for each in evidence.once(transfers_in) for geo in (each.source, each.target)}
    outages = _outages_in(evidence.period, evidence.iroas)
    outages = [each for each in outages if each.geo not in explained or each.kind == "zero"]
    large = [each for each in outages if each.matters]
    main = [each for each in large if each.measure in ("response", "spend")]
    zeros = [each for each in main if each.kind == "zero"]
    found = _Screened([], [], 0.0, None)
    for group, least in ((main, _OTHERS_MOVE), (zeros, _ZEROS_MOVE)):
        if not group or found.moving or (mended := _moves(evidence, group)) <= least:
            continue
        without = evidence.without(tuple(dict.fromkeys(each.geo for each in group)))
        # Odd values that their pairs make up for are a regional event, which a draw allows for.
        margins = mended
        if without and without.incremental.bounded:
            margins = min(mended, margins_apart(evidence.effect, without))
        if margins > least or group is zeros:
            found = _Screened(group, [], margins, without)
    # A KPI has its own result, which zeros are taken to move.
    moving = [*found.moving, *(each for each in large if each not in main and each.kind == "zero")]
    return replace(found, moving=moving, slight=[each for each in outages if each not in moving])


def _moves(evidence: Evidence, outages: list[Outage]) -> float:
    """How many margins of error the result moves by, once these hold what was expected."""
    panel, geos = evidence.panel, evidence.period.population.geos
    row_of = dict(zip(geos, evidence.period.rows, strict=True))
    mended = {each.measure: panel.measures[each.measure].copy() for each in outages}
    for each in outages:
        run = np.isin(panel.dates, evidence.period.dates)
        run &= (panel.dates >= np.datetime64(each.start)) & (panel.dates <= np.datetime64(each.end))
        mended[each.measure][row_of[each.geo], run] = each.expected / run.sum()
    other = evidence.with_values(**mended)
    return margins_apart(evidence.effect, other) if other else math.inf


def _outages_in(period: Period, iroas: float | None) -> list[Outage]:
    """A change in the response that its geo's own spend explains is no outage."""
    own = {name: now for name, now in period.values.items() if not channel_of(name)}
    found = [each for name, now in own.items() for each in _outages(period, name, now)]
    if iroas is None or "spend" not in period.values or not found:
        return found
    effect = max(iroas, 0.0) * extra_spend(period.values["spend"], usual_rate(period))
    left = {each.geo for each in _outages(period, "response", period.values["response"] - effect)}
    return [e for e in found if e.measure != "response" or e.kind == "zero" or e.geo in left]


def _outages(period: Period, measure: str, during: Floats) -> list[Outage]:
    dates, past = period.last_year(measure)
    geos, first = period.population.geos, len(dates)
    dates, values = np.r_[dates, period.dates], np.hstack([past, during])
    # A geo's peers are in its arm, and start on the same day.
    arms = np.unique(period.population.arms, return_inverse=True)[1]
    arms = arms * (len(period.dates) + 1) + period.timeline.exposed.sum(axis=1)
    sharp, _ = find_outages(geos, measure, dates, values, first, period.period_days, arms)
    if measure == "spend":
        flighted = set(np.array(geos)[is_flighted(period)])
        return [each for each in sharp if each.geo not in flighted]
    if measure != "response":
        return sharp
    # A lasting drop takes in the deeper dips within it, and zeros say more than a drop.
    zeros = {each.geo for each in sharp if each.kind == "zero" and each.matters}
    drops = find_drops(geos, dates, values, first, period.period_days, arms)
    drops = [each for each in drops if each.geo not in zeros and not _is_told(each, sharp)]
    dropped = {each.geo for each in drops}
    return [*(e for e in sharp if e.geo not in dropped or e.kind == "jump"), *drops]


def _is_told(drop: Outage, sharp: list[Outage]) -> bool:
    lost = sum(e.expected - e.found for e in sharp if e.geo == drop.geo and e.kind == "collapse")
    return lost > 0.8 * (drop.expected - drop.found)
