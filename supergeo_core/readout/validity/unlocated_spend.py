"""Spend that the data holds under no geo of the test."""

from collections.abc import Iterator

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.design import CONTROL
from supergeo_core.formatting import percent, quoted, signed
from supergeo_core.panel import (
    USUAL_DAYS,
    Panel,
    forecast_error,
    is_placeholder,
    match_geos,
    with_spend,
)
from supergeo_core.readout.checks.spend import SpendCheck
from supergeo_core.readout.inputs.period import Period
from supergeo_core.readout.validity.evidence import BEYOND_CHANCE, NOTABLE, Evidence, Fault


def unlocated_faults(evidence: Evidence) -> Iterator[Fault]:
    """Spend under a placeholder such as "Unknown", or in dropped geos, that is the test's."""
    period, panel, check = evidence.period, evidence.panel, evidence.spend
    iroas = evidence.effect.per_spend
    if check is None or iroas is None or not (outside := _outside(panel, period)):
        return
    # Cells share such spend, and nothing says whose it is.
    by_cell = [c.summary for (_, v), c in evidence.estimate.spend_checks.items() if v == CONTROL]
    total = sum(each.change for each in by_cell)
    is_shared = all(each.change * total >= 0 for each in by_cell)
    change = max(total, check.summary.change, key=abs)
    moved, error, share = _moved(evidence, check, sum(outside.values(), np.zeros(len(panel.dates))))
    unknown = [name for name in outside if is_placeholder(name)]
    names = quoted(sorted(outside, key=lambda name: -abs(outside[name].sum())), 3)
    remedy = (
        "Export spend by targeted location, or split it by campaign, so that all of it has a geo."
        + " If that is a subtotal of other geos, remove it from the export." * (not unknown)
    )
    if not change:
        return
    has_moved = abs(moved) > max(BEYOND_CHANCE * error, 0.02 * abs(change))
    if has_moved and is_shared and (unknown or moved * change > 0):
        # A placeholder that is read as a control has been counted against the test already.
        is_read = not set(unknown).isdisjoint(panel.geos[row] for row in period.rows)
        corrected = None if is_read else evidence.with_further_spend(change, moved)
        yield Fault(
            "spend_without_geo",
            "some of the test's spend has no geo",
            f"Spend under {names} changed by {signed(moved)} "
            f"during the test, while the treated geos' changed by {signed(change)}.",
            remedy + " List placeholders under drop_geos." * is_read,
            corrected=corrected,
            removed="With that counted as the test's spend",
            invalidates=corrected is None,
        )
    elif unknown:
        moved, error, share = _moved(evidence, check, np.sum([outside[n] for n in unknown], axis=0))
        hidden = total * share / max(1 - share, 1e-9)
        if share > NOTABLE / 2 and (abs(moved - hidden) < BEYOND_CHANCE * error or not is_shared):
            ends = sorted([iroas.estimate * (1 - share), iroas.estimate])
            yield Fault(
                "spend_without_geo",
                "some spend has no geo",
                f"{percent(share)} of all spend is under {quoted(unknown, 3)}, and the data "
                "cannot show whether some of the test's is there.",
                remedy,
                bounds=(ends[0], ends[1]),
                bounded_by="If up to that share of the test's spend is missing",
            )


def _outside(panel: Panel, period: Period) -> dict[str, Floats]:
    """By name, the spend of dropped geos, and of those in the data that are no real place."""
    found = dict(panel.dropped_spend)
    population, spend = period.population, panel.measures["spend"]
    treated = np.array(population.assignment.geos)[list(population.assignment.treated)]
    unassigned = set(population.unassigned)
    in_treatment = set(match_geos(treated.tolist(), panel.geos).values())
    for row, geo in enumerate(panel.geos):
        if (is_placeholder(geo) and geo not in in_treatment) or (
            geo in unassigned and not np.nan_to_num(panel.response[row]).any()
        ):
            found[geo] = spend[row]
    known = {geo: np.nan_to_num(each) for geo, each in with_spend(found).items()}
    # A total over geos was dropped so as not to count their spend twice.
    kept = np.nansum(spend, axis=0)
    whole = kept + sum(np.nan_to_num(each) for each in panel.dropped_spend.values())
    return {
        geo: each
        for geo, each in known.items()
        if is_placeholder(geo)
        or not any(np.allclose(each, t, rtol=0.01) for t in (kept, whole - each))
    }


def _moved(evidence: Evidence, check: SpendCheck, outside: Floats) -> tuple[float, float, float]:
    """Its change beyond control's growth, the standard error of that, and its share of spend."""
    period, dates = evidence.period, evidence.panel.dates
    spending = period.timeline.spending
    earlier, past = period.last_year("spend")
    before = outside[np.isin(dates, earlier)]
    during = outside[np.isin(dates, period.dates[spending])].sum()
    share = during / (during + period.values["spend"][:, spending].sum() or np.inf)
    if not len(before):
        return 0.0, np.inf, float(share)
    rows, summary = USUAL_DAYS // period.period_days, check.summary
    control = past[check.sides.second_arm].sum(axis=0)
    usual = before[-rows:].mean()
    growth = summary.control / summary.usual_control if summary.usual_control else 1.0
    gaps = before - usual * control / (control[-rows:].mean() or np.inf)
    error = forecast_error(gaps, int(spending.sum()), period.period_days)
    return float(during - usual * growth * spending.sum()), float(error), float(share)
