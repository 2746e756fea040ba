"""The holdout window of a backtest: the past weeks that stand in for a test."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

from supergeo_core.arrays import Dates, Floats
from supergeo_core.errors import DataError, IncompleteDataError
from supergeo_core.panel import Panel, take_window
from supergeo_core.results import Finding
from supergeo_core.settings import DateRange


@dataclass(frozen=True, eq=False)
class HoldoutWindow:
    """Each geo's share of the response from `start` to `end`, and its response by date."""

    start: dt.date
    end: dt.date
    shares: Floats
    dates: Dates
    response: Floats
    findings: tuple[Finding, ...]


def holdout_after(
    panel: Panel, geos: Sequence[str], origin: dt.date, days: int, exclude: Sequence[DateRange]
) -> HoldoutWindow:
    start = origin + dt.timedelta(days=1)
    end = origin + dt.timedelta(days=max(days, panel.period_days))
    # This is history, so gaps follow the policy for history.
    window = take_window(panel, start, end, purpose="pretest", geos=geos, exclude=exclude)
    if 2 * len(window.dates) < days // panel.period_days:
        raise DataError(
            f"Most of {start} to {end} is excluded, and the rest would not show the error of a "
            "test of that length. Use another pretest_end, or exclude less."
        )
    totals = window.values["response"].sum(axis=1)
    is_negative = totals.any() and (totals <= 0).all()
    if not (totals.sum() > 0 or is_negative):
        raise IncompleteDataError(
            f"The response from {start} to {end} does not add up to more than zero, so an error "
            "cannot be stated as a share of it. Check the data for those dates."
        )
    return HoldoutWindow(
        start, end, totals / totals.sum(), window.dates, window.values["response"], window.findings
    )
