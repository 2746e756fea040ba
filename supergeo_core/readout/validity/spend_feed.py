"""Dates on which the spend data stops. If the ads really did, leaving them out changes little."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from supergeo_core.arrays import Bools, Floats, as_date
from supergeo_core.formatting import quoted
from supergeo_core.panel import date_spans, usual_values
from supergeo_core.readout.checks.spend import SpendCheck
from supergeo_core.readout.inputs.period import Period
from supergeo_core.readout.inputs.spending import is_flighted
from supergeo_core.readout.validity.evidence import NOTABLE, Evidence, Fault

# A row's spend has collapsed below this share of its usual. A week may lack only some days.
_COLLAPSED = {1: 0.5, 7: 0.75}
_LEAST_PAUSE_DAYS = 3


@dataclass(frozen=True, eq=False)
class Stop:
    """`dates` marks the rows of the test that lack spend, and `what` says how."""

    dates: Bools
    what: str


def feed_faults(evidence: Evidence) -> Iterator[Fault]:
    period, stop = evidence.period, evidence.once(find_stop)
    if stop is None:
        return
    left_out = stop.dates.copy()
    if period.period_days == 7:
        # The feed may have stopped within the week before.
        left_out[:-1] |= stop.dates[1:]
    days = tuple(map(as_date, period.dates[left_out]))
    rest = evidence.again(exclude_dates=(*period.config.exclude_dates, *days))
    yield Fault(
        "spend_feed_stopped",
        "spend is missing on some dates",
        f"Spend {stop.what} for {date_spans(period.dates[stop.dates], period.period_days)}, as if "
        "its feed had stopped.",
        "Supply the spend of those dates. If the ads really were off, list the dates under "
        "exclude_dates.",
        corrected=rest,
        removed="Without those dates"
        + " and the week before" * bool((left_out != stop.dates).any()),
        invalidates=rest is None and evidence.effect.per_spend is not None,
    )


def find_stop(evidence: Evidence) -> Stop | None:
    period, check = evidence.period, evidence.spend
    if check is None:
        return None
    spend, (dates, past) = period.values["spend"], period.past("spend")
    every = np.r_[dates, period.dates], np.c_[past, spend]
    usual = usual_values(*every, len(dates), period.period_days)[:, len(dates) :]
    # Zeros say nothing where a geo often has them, or where it had no response either.
    steady = ~is_flighted(period)[:, None]
    paused = _paused(period, check, usual, steady & (period.values["response"] != 0))
    collapsed = _collapsed(period, check, spend, usual) & ~np.any(spend, axis=0)
    if 2 * (usual * steady).sum() > usual.sum():
        collapsed |= _collapsed(period, check, spend * steady, usual * steady)
    stopped = collapsed | np.any(paused, axis=0)
    if not stopped.any():
        return None
    if not spend[:, stopped].any():
        return Stop(stopped, "is zero in every geo")
    if collapsed.any():
        return Stop(stopped, "collapses in both arms")
    geos = np.array(period.population.geos)[paused.any(axis=1)]
    return Stop(stopped, f"is zero in {quoted(geos.tolist())}")


def _collapsed(period: Period, check: SpendCheck, spend: Floats, usual: Floats) -> Bools:
    """The rows on which both arms spend far less than on the others."""
    spending = period.timeline.spending
    expected, share = (usual * check.sides.control).sum(axis=0), _COLLAPSED[period.period_days]
    control, treated = (
        np.divide(
            (spend * side).sum(axis=0), expected, out=np.ones(len(expected)), where=expected > 0
        )
        for side in (check.sides.control, check.sides.treated)
    )
    fell = control < share
    # Treatment falls too, which tells this from a budget that was taken from control.
    others = treated[spending & ~fell & (expected > 0)]
    collapsed: Bools = (
        spending & fell & (treated <= share * (np.median(others) if len(others) else 0))
    )
    return collapsed


def _paused(period: Period, check: SpendCheck, usual: Floats, telling: Bools) -> Bools:
    """By geo and row, the zeros of several geos whose spend was running and was meant to go on."""
    spend, spending, sides = period.values["spend"], period.timeline.spending, check.sides
    paused = np.zeros(spend.shape, dtype=bool)
    # Treated geos that were not spending more than usual may be meant to stop.
    treated = sides.treated & spending
    was_raised = (spend * treated).sum() > (1 + NOTABLE) * (usual * treated * (spend > 0)).sum()
    for side in (sides.control & spending, treated & was_raised):
        running = side & (spend > 0)
        level = np.maximum(
            (spend * running).sum(axis=1) / np.maximum(running.sum(1), 1), usual.mean(1)
        )
        zeros = (
            side
            & (spend == 0)
            & (np.any(usual, axis=1, keepdims=True) | (running.cumsum(axis=1) > 0))
        )
        zeros &= telling
        lost: Floats = level @ zeros
        is_several = zeros.sum(axis=0) >= np.minimum(2, side.sum(axis=0))
        rows = _lasting(is_several & (lost > NOTABLE * (level @ side)), period.period_days)
        rest = spending & ~rows
        # Money that turns up in other geos was moved, as at a swap, and not lost.
        total = spend.sum(axis=0)
        if (
            rows.any()
            and rest.any()
            and total[rest].mean() - total[rows].mean() > lost[rows].mean() / 2
        ):
            paused |= zeros & rows & np.all(zeros[:, rows], axis=1, keepdims=True)
    return paused


def _lasting(rows: Bools, period_days: int) -> Bools:
    """Those in runs that are longer than a weekend."""
    runs = np.cumsum(~rows)
    lasting: Bools = rows & (np.bincount(runs, rows)[runs] * period_days >= _LEAST_PAUSE_DAYS)
    return lasting
