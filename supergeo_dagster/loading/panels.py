"""Panels read back from the warehouse."""

import datetime as dt
from collections.abc import Sequence

from supergeo_core.errors import IncompleteDataError
from supergeo_core.panel import Panel
from supergeo_core.reading import build_panel
from supergeo_core.settings import DateRange
from supergeo_dagster import warehouse
from supergeo_dagster.project import Project, days_from
from supergeo_dagster.warehouse import Ledger


def load_panel(project: Project, first: dt.date, last: dt.date) -> tuple[Panel, Ledger]:
    """Both come from one connection, so the ledger describes exactly these values."""
    with project.warehouse.read() as connection:
        ledger = warehouse.read_ledger(connection)
        records = warehouse.read_records(connection, first, last)
    if "response" not in records.values:
        dates = ledger.dates
        held = f"it runs from {dates[0]} to {dates[-1]}" if dates else "it is empty"
        raise IncompleteDataError(
            f"geo_daily has no response from {first} to {last}; {held}. Add the files and "
            "materialize geo_daily for those dates."
        )
    period = "weekly" if ledger.period_days == 7 else "daily"
    return build_panel(records, project.read_config.replace(period=period)), ledger


def expected_dates(
    ledger: Ledger, first: dt.date, last: dt.date, exclude: Sequence[DateRange]
) -> list[dt.date]:
    """The dates that complete data would have."""
    anchor = ledger.dates[-1] if ledger.dates else first
    return [
        day
        for day in days_from(first, last)
        if (day - anchor).days % ledger.period_days == 0
        and not any(span.start <= day <= span.end for span in exclude)
    ]
