"""Spend that the data lacks, or that it holds under no geo of the test."""

from collections.abc import Iterator

import numpy as np

from supergeo_core.arrays import Bools, Floats, as_date
from supergeo_core.design import CONTROL
from supergeo_core.formatting import percent, quoted, signed
from supergeo_core.panel import (
    HISTORY_DAYS,
    USUAL_DAYS,
    Panel,
    date_spans,
    forecast_error,
    is_placeholder,
    usual_values,
)
from supergeo_core.readout.checks.spend import SpendCheck
from supergeo_core.readout.figures import Effect, Interval
from supergeo_core.readout.inputs.period import Period
from supergeo_core.readout.validity.evidence import BEYOND_CHANCE, NOTABLE, Evidence, Fault

# A row's spend has collapsed below this share of its usual. A week may lack only some days.
_COLLAPSED = {1: 0.5, 7: 0.75}
_LEAST_PAUSE_DAYS = 3


def feed_faults(evidence: Evidence) -> Iterator[Fault]:
    """Dates on which spend stops in both arms. A real pause leaves the iROAS about as it is."""
    period, stopped = evidence.period, evidence.once(stopped_dates)
    if not stopped.any():
        return
    is_zero = not period.values["spend"][:, stopped].any()
    left_out = stopped.copy()
    if period.period_days == 7:
        # The feed may have stopped within the week before.
        left_out[:-1] |= stopped[1:]
        left_out = left_out if (period.timeline.spending & ~left_out).any() else stopped
    days = tuple(map(as_date, period.dates[left_out]))
    rest = evidence.again(exclude_dates=(*period.config.exclude_dates, *days))
    yield Fault(
        "spend_feed_stopped",
        "spend is missing on some dates",
        f"Spend {'is zero in every geo' if is_zero else 'collapses in both arms'} for "
        f"{date_spans(period.dates[stopped], period.period_days)}, as if its feed had stopped.",
        "Supply the spend of those dates. If the ads really were off, the readout is right with "
        "them listed under exclude_dates, or with an earlier test_end and a cooldown.",
        corrected=rest,
        removed="Without those dates" + " and the week before" * bool((left_out != stopped).any()),
        invalidates=rest is None and evidence.effect.per_spend is not None,
    )


def stopped_dates(evidence: Evidence) -> Bools:
    """The rows of the test on which spend has collapsed in both arms."""
    period, spending = evidence.period, evidence.period.timeline.spending
    if evidence.spend is None:
        return np.zeros_like(spending)
    spend, sides = period.values["spend"], evidence.spend.sides
    dates, past = period.past("spend")
    usual = np.zeros_like(spend)
    if len(dates):
        every = usual_values(
            np.r_[dates, period.dates], np.c_[past, spend], len(dates), period.period_days
        )
        usual = every[:, len(dates) :]
    in_control, expected = ((each * sides.control).sum(axis=0) for each in (spend, usual))
    in_treatment = (spend * sides.treated).sum(axis=0)
    if expected.any():
        share = _COLLAPSED[period.period_days]
        level = np.divide(in_control, expected, out=np.ones(len(expected)), where=expected > 0)
        own = np.divide(in_treatment, expected, out=np.zeros(len(expected)), where=expected > 0)
        fell = level < share
        # Treatment falls too, which tells this from a budget that was taken from control.
        usual_own = np.median(own[spending & ~fell]) if (spending & ~fell).any() else 0.0
        stopped: Bools = spending & fell & (own <= share * usual_own)
        return stopped
    # With no spend in control, only a pause after the launch shows.
    paused = (spend.sum(axis=0) == 0) & (np.cumsum(in_treatment) > 0)
    runs = np.cumsum(~paused)
    days = np.bincount(runs, paused)[runs] * period.period_days
    lasting: Bools = spending & paused & (days >= _LEAST_PAUSE_DAYS)
    return lasting


def unlocated_faults(evidence: Evidence) -> Iterator[Fault]:
    """Spend under a placeholder such as "Unknown", or in dropped geos, that is the test's."""
    period, panel, check = evidence.period, evidence.panel, evidence.spend
    iroas = evidence.effect.per_spend
    if check is None or iroas is None or not (outside := _outside(panel, period)):
        return
    # Cells share such spend, and nothing says whose it is.
    by_cell = [c.summary for (_, v), c in evidence.estimate.spend_checks.items() if v == CONTROL]
    change = max(sum(each.change for each in by_cell), check.summary.change, key=abs)
    moved, error, share = _moved(evidence, check, sum(outside.values(), np.zeros(len(panel.dates))))
    unknown = [name for name in outside if is_placeholder(name)]
    names = quoted(sorted(outside, key=lambda name: -abs(outside[name].sum())), 3)
    remedy = (
        "Export spend by targeted location, or split it by campaign, so that all of it has a geo."
        + " If that is a subtotal of other geos, remove it from the export." * (not unknown)
    )
    if not change:
        return
    if abs(moved) > max(BEYOND_CHANCE * error, 0.02 * abs(change)) and (
        unknown or moved * change > 0
    ):
        factor = change / (change + moved) if (change + moved) * change > 0 else None
        yield Fault(
            "spend_without_geo",
            "some of the test's spend has no geo",
            f"Spend under {names}, which the readout does not count, changed by {signed(moved)} "
            f"during the test, while the treated geos' changed by {signed(change)}.",
            remedy,
            corrected=None if factor is None else _scaled(evidence.effect, iroas, factor),
            removed="With that counted as the test's spend",
            invalidates=factor is None,
        )
    elif unknown:
        moved, error, share = _moved(evidence, check, np.sum([outside[n] for n in unknown], axis=0))
        hidden = change * share / max(1 - share, 1e-9)
        if share > NOTABLE / 2 and abs(moved - hidden) < BEYOND_CHANCE * error:
            ends = sorted([iroas.estimate * (1 - share), iroas.estimate])
            yield Fault(
                "spend_without_geo",
                "some spend has no geo",
                f"{percent(share)} of all spend is under {quoted(unknown, 3)}, and it varies too "
                "much to show whether some of the test's is there.",
                remedy,
                bounds=(ends[0], ends[1]),
                bounded_by="If up to that share of the test's spend is missing",
            )


def _outside(panel: Panel, period: Period) -> dict[str, Floats]:
    """By name, the spend of dropped geos, and of those in the data that are no real place."""
    found = dict(panel.dropped_spend)
    unassigned = set(period.population.unassigned)
    for row, geo in enumerate(panel.geos):
        is_no_place = geo in unassigned and (
            is_placeholder(geo) or not np.nan_to_num(panel.response[row]).any()
        )
        if is_no_place and panel.spend is not None:
            found[geo] = panel.spend[row]
    known = {geo: np.nan_to_num(each) for geo, each in found.items()}
    # A total over geos was dropped so as not to count their spend twice.
    whole = np.nansum(panel.measures["spend"], axis=0)
    return {
        geo: each for geo, each in known.items() if each.any() and not (each >= 0.99 * whole).all()
    }


def _moved(evidence: Evidence, check: SpendCheck, outside: Floats) -> tuple[float, float, float]:
    """Its change beyond control's growth, the standard error of that, and its share of spend."""
    period, dates = evidence.period, evidence.panel.dates
    spending = period.timeline.spending
    earlier, past = period.past("spend")
    last_year = earlier >= period.dates[0] - HISTORY_DAYS
    before = outside[np.isin(dates, earlier[last_year])]
    during = outside[np.isin(dates, period.dates[spending])].sum()
    share = during / (during + period.values["spend"][:, spending].sum() or np.inf)
    if not len(before):
        return 0.0, np.inf, float(share)
    rows, summary = USUAL_DAYS // period.period_days, check.summary
    control = past[check.sides.control[:, 0]][:, last_year].sum(axis=0)
    usual = before[-rows:].mean()
    growth = summary.control / summary.usual_control if summary.usual_control else 1.0
    gaps = before - usual * control / (control[-rows:].mean() or np.inf)
    error = forecast_error(gaps, int(spending.sum()), period.period_days)
    return float(during - usual * growth * spending.sum()), float(error), float(share)


def _scaled(effect: Effect, iroas: Interval, factor: float) -> Effect:
    scaled = Interval(**{name: value * factor for name, value in iroas})
    return effect.model_copy(update={"per_spend": scaled})
