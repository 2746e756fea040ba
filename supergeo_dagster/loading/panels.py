"""Panels read back from the warehouse."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from supergeo_core.errors import IncompleteDataError
from supergeo_core.panel import Panel
from supergeo_core.reading import Records, build_panel
from supergeo_core.settings import DateRange
from supergeo_dagster import warehouse
from supergeo_dagster.project import Project, days_from
from supergeo_dagster.warehouse import Ledger


@dataclass(frozen=True)
class Loaded:
    """A span of geo_daily, read once for all the panels inside it.

    It comes from one connection, so the ledger describes exactly these values.
    """

    project: Project
    records: Records
    ledger: Ledger

    @classmethod
    def read(cls, project: Project, first: dt.date, last: dt.date) -> Self:
        with project.warehouse.read() as connection:
            ledger = warehouse.read_ledger(connection)
            return cls(project, warehouse.read_records(connection, first, last), ledger)

    def panel(self, first: dt.date, last: dt.date) -> Panel:
        records = self.records.between(first, last)
        if np.isnan(records.values.get("response", np.nan)).all():
            dates = self.ledger.dates
            extent = f"it runs from {dates[0]} to {dates[-1]}" if dates else "it is empty"
            raise IncompleteDataError(
                f"geo_daily has no response from {first} to {last}; {extent}. Add the files and "
                "materialize geo_daily for those dates."
            )
        period = "weekly" if self.ledger.period_days == 7 else "daily"
        return build_panel(records, self.project.read_config.replace(period=period))


def load_panel(project: Project, first: dt.date, last: dt.date) -> tuple[Panel, Ledger]:
    loaded = Loaded.read(project, first, last)
    return loaded.panel(first, last), loaded.ledger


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
