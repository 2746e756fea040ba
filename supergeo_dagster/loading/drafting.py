"""Works out what a load would write, given the readable sources and the quarantined files."""

import datetime as dt
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from supergeo_core.errors import DataError
from supergeo_core.panel import find_period
from supergeo_core.reading import Records, merge_records, require_measures
from supergeo_dagster import warehouse
from supergeo_dagster.loading.quarantine import quarantine_misfit, short_days, suspects
from supergeo_dagster.loading.restatement import (
    Comparison,
    Rewrite,
    compare,
    needs_stored,
    rewrite,
)
from supergeo_dagster.loading.sources import Source, settings_key
from supergeo_dagster.project import Project
from supergeo_dagster.warehouse import Ledger, QuarantinedFile

_NOTHING = Records("geo_daily", (), np.array([], dtype="datetime64[D]"), {})
_MOST_SUSPECTS = 5


@dataclass(frozen=True)
class Draft:
    """What a load would write: `rewritten` becomes all that there is for `days`."""

    comparison: Comparison
    days: set[dt.date]
    rewritten: Rewrite
    quarantine: list[QuarantinedFile]


def draft_load(
    project: Project,
    before: Ledger,
    first: dt.date,
    last: dt.date,
    reload: bool,
    sources: Sequence[Source],
    quarantine: list[QuarantinedFile],
) -> Draft:
    drops = project.read_config.drops_geos()
    whole = compare(sources, before.entries, settings_key(project), first, last, drops_geos=drops)
    comparison = whole.without({day for file in quarantine for day in file.dates})
    days = comparison.pending()
    if reload:
        days = {day for day, _ in (*comparison.offered, *comparison.loaded)}
        comparison = replace(comparison, loaded={})
    result = _rewrite(project, comparison, days, before)
    if not all(file.dates_known for file in quarantine):
        # Any sum may lack its part, and so may a day that is short of geos.
        summed = project.read_config.overlap == "sum"
        if doubtful := days if summed else short_days(result.entries, before):
            quarantine = [
                file if file.dates_known else replace(file, dates=sorted({*file.dates, *doubtful}))
                for file in quarantine
            ]
            comparison, days = comparison.without(doubtful), days - doubtful
            result = _rewrite(project, comparison, days, before)
    return Draft(comparison, days, result, quarantine)


def without_misfits(
    attempt: Callable[[Sequence[Source], list[QuarantinedFile]], Draft],
    sources: Sequence[Source],
    quarantine: list[QuarantinedFile],
    before: Ledger,
    error: DataError,
) -> Draft:
    """Retries when files conflict, quarantining the new one at fault, or else all the new ones."""
    new = suspects(sources, before, str(error))
    for blamed in [*([source] for source in new[:_MOST_SUSPECTS]), new]:
        rest = [source for source in sources if source.name not in {b.name for b in blamed}]
        if blamed and (rest or before.entries):
            with suppress(DataError):
                more = [quarantine_misfit(source, str(error), before) for source in blamed]
                return attempt(rest, quarantine + more)
    raise error


def _rewrite(
    project: Project, comparison: Comparison, days: set[dt.date], before: Ledger
) -> Rewrite:
    if not days:
        return Rewrite(_NOTHING, [])
    period_days = _check_sources(project, comparison, days, before)
    stored, known = _NOTHING, []
    if before.entries:
        with project.warehouse.read() as connection:
            known = warehouse.read_geos(connection, "dropped_spend")
            known += warehouse.read_geos(connection)
            if needs_stored(comparison, days):
                stored = warehouse.read_records(connection, min(days), max(days))
    return rewrite(comparison, days, stored, known, project.read_config, period_days)


def _check_sources(
    project: Project, comparison: Comparison, days: set[dt.date], before: Ledger
) -> int:
    """Refuses sources that do not fit each other or the warehouse. Returns the period in days."""
    config, sources = project.read_config, comparison.sources
    staying = [entry for entry in before.entries if entry.date not in days]
    dates = np.unique(np.array([entry.date for entry in staying], dtype="datetime64[D]"))
    outlines = [replace(_NOTHING, dates=dates), *(source.summary.outline for source in sources)]
    if len(dates) and before.period_days == 1 and not (np.diff(dates).astype(int) == 1).any():
        # Single days that were loaded a week apart are not weekly data.
        del outlines[0]
    whole = merge_records(outlines, config)
    if all(entry.settings_key != comparison.settings_key for entry in before.entries):
        measures = {e.measure for e in before.entries}.union(*(s.summary.days for s in sources))
        values = dict.fromkeys(measures, np.empty((0, 0)))
        require_measures(replace(whole, values=values), config)
    start, end = np.datetime64(project.calendar.start), np.datetime64(project.calendar.last_day)
    inside = whole.dates[(whole.dates >= start) & (whole.dates <= end)]
    return find_period("The data", inside, config.period) if len(inside) else 1
