"""The date grid: daily or weekly, and never stretched by a mistyped date."""

import numpy as np

from supergeo_core.arrays import Dates, Ints
from supergeo_core.errors import DataError
from supergeo_core.formatting import listing

MAX_YEARS = 40
_FAR_DAYS = 300


def _steps(dates: Dates) -> Ints:
    return np.diff(dates).astype(np.int64)


def stray_date(dates: Dates) -> tuple[np.datetime64, str] | None:
    """A date that looks like a mistyped year, and what to say about it."""
    runs = np.split(dates, np.flatnonzero(_steps(dates) > _FAR_DAYS) + 1)
    if len(runs) == 1:
        return None
    main = max(runs, key=len)
    for run in runs:
        reach = int((max(run[-1], main[-1]) - min(run[0], main[0])).astype(np.int64))
        if run is not main and (len(run) <= 2 or reach > 366 * MAX_YEARS):
            return run[0], (
                f"is far from the other dates, {main[0]} to {main[-1]}. Correct its year, or set "
                "first_date and last_date to leave it out."
            )
    return None


def looks_weekly(dates: Dates) -> bool:
    steps = _steps(dates)
    return len(steps) > 0 and not (steps % 7).any()


def find_period(name: str, dates: Dates, stated: str) -> int:
    """The days from one date to the next: 1 or 7."""
    if stray := stray_date(dates):
        raise DataError(f"{name}: {stray[0]} {stray[1]}")
    if (dates[-1] - dates[0]).astype(np.int64) > 366 * MAX_YEARS:
        raise DataError(
            f"{name} runs from {dates[0]} to {dates[-1]}, above the limit of {MAX_YEARS} years. "
            "Set first_date and last_date."
        )
    steps = _steps(dates)
    if stated == "daily":
        return 1
    # Two dates could be of daily data with a gap, unless both start or end a month.
    at_edges = any((days == days.astype("datetime64[M]")).all() for days in (dates, dates + 1))
    if stated == "auto" and len(steps) > (not at_edges) and steps.min() >= 28:
        raise DataError(
            f"{name} is monthly, and so neither daily nor weekly: its dates are a month or more "
            f"apart ({listing(dates, 3)}). Export it by day or by week."
        )
    if stated == "auto" and len(steps) > 2 and steps.min() > 7:
        raise DataError(
            f"{name} is neither daily nor weekly: its dates are {steps.min()} days or more apart "
            f"({listing(dates, 3)}). Export it by day or by week, or set period if it has gaps."
        )
    if looks_weekly(dates):
        return 7
    if stated == "auto" and (len(steps) < 3 or 2 * np.sum(steps == 7) <= len(steps)):
        return 1
    weekday = dates.astype(np.int64) % 7
    if len(odd := dates[weekday != np.bincount(weekday).argmax()]):
        raise DataError(
            f"{name} is weekly, but for {listing(odd)}, on another day of the week. Correct "
            "those dates, leave them out with first_date and last_date, or set period to 'daily'."
        )
    return 7
