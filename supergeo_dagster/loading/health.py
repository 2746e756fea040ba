"""What looks wrong in geo_daily as a whole, and whether it is up to date."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from supergeo_core.errors import DataError
from supergeo_core.formatting import count, listing
from supergeo_core.panel import (
    Panel,
    check_outages,
    has_missing_dates,
    is_excluded,
    outlier_findings,
)
from supergeo_core.results import Finding
from supergeo_core.settings import DateRange
from supergeo_dagster.loading.panels import expected_dates, load_panel
from supergeo_dagster.project import DAY, Project, check_design, spans
from supergeo_dagster.warehouse import Ledger

_OUTLIERS = {"outlier_dates", "outlier_values"}
# An outlier is judged against the three like periods on either side.
_CONTEXT_WEEKS = 3
_RECENT_PERIODS = {1: 35, 7: 10}
# What a geo's recent and changed values are compared with.
_USUAL = dt.timedelta(weeks=8)


def quality(project: Project, ledger: Ledger, changed: Sequence[dt.date]) -> list[Finding]:
    """Checks geo_daily. Outages warn while recent, and outliers also when newly loaded."""
    if not ledger.dates:
        return [Finding(code="missing_dates", message="geo_daily has no response yet.")]
    first = _first_checked(ledger, changed)
    try:
        panel, _ = load_panel(project, first, ledger.entries[-1].date)
    except DataError as error:
        return [Finding(code="missing_dates", message=str(error))]
    ranges = check_design(project.config.design).exclude_dates
    excluded = is_excluded(panel.dates, ranges)
    quiet = _OUTLIERS if has_missing_dates(panel, excluded) else _OUTLIERS | {"missing_dates"}
    used = replace(panel, response=np.where(excluded, np.nan, panel.response))
    recent = _first_recent(panel.end, panel.period_days)
    # A test changes spend on purpose. Its readout, which knows the arms, checks that.
    news = check_outages(replace(used, spend=None), recent)
    if any(finding.code in _OUTLIERS for finding in panel.findings):
        news += _new_outliers(used, recent, changed)
    if first > ledger.entries[0].date:
        news += _unchecked(ledger, first, ranges)
    return news + [
        finding.model_copy(update={"level": "note"}) if finding.code in quiet else finding
        for finding in panel.findings
        if finding not in news
    ]


def _first_recent(last: dt.date, period_days: int) -> dt.date:
    return last - DAY * period_days * (_RECENT_PERIODS[period_days] - 1)


def _first_checked(ledger: Ledger, changed: Sequence[dt.date]) -> dt.date:
    """The first date of all, unless a load of one day would then cost as much as the history."""
    start = ledger.entries[0].date
    if not ledger.is_large:
        return start
    recent = _first_recent(ledger.dates[-1], ledger.period_days)
    return max(start, min([recent, *changed]) - _USUAL)


def _unchecked(ledger: Ledger, first: dt.date, ranges: Sequence[DateRange]) -> list[Finding]:
    """Says which dates were not read again. The ledger alone shows whether any is missing."""
    message = (
        f"geo_daily is large, so the values before {first} were checked only when they were loaded."
    )
    found = [Finding(code="recent_dates_checked", message=message, level="note")]
    expected = expected_dates(ledger, ledger.dates[0], first - DAY, ranges)
    if missing := set(expected).difference(ledger.dates):
        message = (
            f"No geo has response for {listing(spans(missing, ledger.period_days))}. Supply the "
            "data, or list the dates under exclude_dates."
        )
        found.append(Finding(code="missing_dates", message=message))
    return found


def _new_outliers(panel: Panel, first: dt.date, changed: Sequence[dt.date]) -> list[Finding]:
    last, length = panel.end, panel.end - first
    windows = [(first, last)]
    if older := [day for day in changed if day < first]:
        context = DAY * 7 * _CONTEXT_WEEKS
        start, end = min(older) - context, max(max(older) + context, min(older) + length)
        windows = [(start, last)] if end >= first else [(start, end), *windows]
    found: list[Finding] = []
    for start, end in windows:
        inside = (panel.dates >= np.datetime64(start)) & (panel.dates <= np.datetime64(end))
        dates, response = panel.dates[inside], panel.response[:, inside]
        part = Panel(panel.geos, dates, response, period_days=panel.period_days)
        found += outlier_findings(part)
    return found


def is_overdue(project: Project, day: dt.date) -> bool:
    """Whether that day's data should have arrived by now."""
    return (project.calendar.today() - day).days > project.config.schedule.late_after_days


def lateness(project: Project, ledger: Ledger) -> list[Finding]:
    """A feed that stops raises no error anywhere else."""
    calendar, step = project.calendar, DAY * ledger.period_days
    following = ledger.dates[-1] + step if ledger.dates else calendar.start
    ends = [end for end in (calendar.end, project.config.data.last_date) if end]
    if any(following > end for end in ends) or not is_overdue(project, following + step - DAY):
        return []
    extent = f"ends on {ledger.dates[-1]}" if ledger.dates else "is empty"
    allowed = count(project.config.schedule.late_after_days, "day")
    message = (
        f"geo_daily {extent}, and the response of {following} is more than {allowed} late. Check "
        "the export. If no more data will come, set data.end."
    )
    return [Finding(code="late_data", message=message)]
