"""A regional campaign shortly before the test, which is mistaken for the geos' usual spend."""

from collections.abc import Iterator

import numpy as np

from supergeo_core.arrays import Floats, as_date
from supergeo_core.formatting import amount
from supergeo_core.panel import USUAL_DAYS, largest_run
from supergeo_core.readout.checks.spend import SpendCheck
from supergeo_core.readout.validity.evidence import BEYOND_CHANCE, NOTABLE, Evidence, Fault

LEAST_WEEKS = 3
_CAMPAIGN_WEEKS, _EARLIER_WEEKS = 13, 26


def earlier_campaign_faults(evidence: Evidence) -> Iterator[Fault]:
    check, period = evidence.spend, evidence.period
    if check is None or evidence.effect.per_spend is None or not check.summary.change:
        return
    week, (dates, past) = 7 // period.period_days, period.past("spend")
    weeks = min(len(dates) // week, _CAMPAIGN_WEEKS + _EARLIER_WEEKS)
    if weeks < LEAST_WEEKS:
        return
    older = max(weeks // 3, weeks - _CAMPAIGN_WEEKS)
    dates, past = dates[-weeks * week :], past[:, -weeks * week :]
    rate = past[:, : older * week].mean(axis=1)
    gap = check.sides.gap_by_date(past, rate)
    weekly = gap.reshape(weeks, week).sum(axis=1)
    usual = np.median(weekly[:older])
    spread = max(
        np.quantile(np.abs(weekly[:older] - usual), 0.9) / 1.645,
        np.median(np.abs(np.diff(weekly))) / 0.954,
    )
    rows = int(period.timeline.spending.sum())
    excess = (weekly - usual)[older:]
    if np.abs(excess).max() <= max(
        (BEYOND_CHANCE + 1) * spread, NOTABLE * abs(check.summary.change) * week / rows
    ):
        return
    level, lead = excess[np.abs(excess).argmax()] / week, gap - usual / week
    run = largest_run((lead / level - 0.4) * (np.arange(len(lead)) >= older * week))
    run = slice(max(run.start, older * week), run.stop)
    if (after := period.after["spend"]).size:
        # Spend that stays at that level after the test was no passing campaign.
        later = check.sides.gap_by_date(after, rate).mean() - usual / week
        if abs(later - lead[run].mean()) < abs(level) / 2 and run.stop == len(lead):
            return
    first, last = as_date(dates[run.start]), as_date(dates[run.stop - 1])
    corrected = evidence.again(exclude_dates=(*period.config.exclude_dates, (first, last)))
    if corrected is None:
        hidden = lead[-USUAL_DAYS // period.period_days :].mean() * rows
        corrected = evidence.with_further_spend(check.summary.change, hidden)
    yield Fault(
        "earlier_campaign",
        "spend was unusual just before the test",
        f"From {first} to {last}, {_who_spent(check, past, rate, run)} than usual, relative to the "
        "other arm. The readout takes such weeks for their usual level.",
        f"If that was a passing campaign, add {first}..{last} to exclude_dates."
        + " If it was a lasting change, a week of data after the test will show that."
        * (not after.size),
        corrected=corrected,
        removed="Without those dates",
        is_slight=True,
    )


def _who_spent(check: SpendCheck, past: Floats, rate: Floats, run: slice) -> str:
    """The arm whose spend moved the most, and by how much."""
    extra, sides = (past[:, run] - rate[:, None]).sum(axis=1), check.sides
    own, other = extra[sides.first_arm].sum(), check.ratio * extra[sides.second_arm].sum()
    if abs(own) >= abs(other):
        arm, moved = "treated", own - other
    else:
        arm, moved = "control", (other - own) / check.ratio
    return f"the {arm} geos spent about {amount(abs(moved))} {'more' if moved > 0 else 'less'}"
