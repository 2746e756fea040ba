"""What a load would write, given the sources that can be read and the files that are held."""

import datetime as dt
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from supergeo_core.errors import DataError
from supergeo_core.panel import find_period
from supergeo_core.reading import Records, merge_records, require_measures
from supergeo_dagster import warehouse
from supergeo_dagster.loading import quarantine
from supergeo_dagster.loading.restatement import (
    Comparison,
    Rewrite,
    compare,
    needs_stored,
    rewrite,
)
from supergeo_dagster.loading.sources import (
    Source,
    settings_key,
)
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
    held: list[QuarantinedFile],
) -> Draft:
    whole = compare(sources, before.entries, settings_key(project), first, last)
    comparison = whole.without({day for quarantined in held for day in quarantined.dates})
    days = comparison.pending()
    if reload:
        days = {day for day, _ in (*comparison.offered, *comparison.loaded)}
        comparison = replace(comparison, loaded={})
    result = _rewrite(project, comparison, days, before)
    if not all(quarantined.dates_known for quarantined in held):
        # Any sum may lack its part, and so may a day that is short of geos.
        summed = project.read_config.overlap == "sum"
        if doubtful := days if summed else quarantine.short_days(result.entries, before):
            held = [
                quarantined
                if quarantined.dates_known
                else replace(quarantined, dates=sorted({*quarantined.dates, *doubtful}))
                for quarantined in held
            ]
            comparison, days = comparison.without(doubtful), days - doubtful
            result = _rewrite(project, comparison, days, before)
    return Draft(comparison, days, result, held)


def without_misfits(
    attempt: Callable[[Sequence[Source], list[QuarantinedFile]], Draft],
    sources: Sequence[Source],
    held: list[QuarantinedFile],
    before: Ledger,
    error: DataError,
) -> Draft:
    """Files that are refused only together: holds the new one to blame, or else all new ones."""
    new = quarantine.suspects(sources, before, str(error))
    for blamed in [*([source] for source in new[:_MOST_SUSPECTS]), new]:
        rest = [source for source in sources if source.name not in {b.name for b in blamed}]
        if blamed and (rest or before.entries):
            with suppress(DataError):
                more = [quarantine.for_misfit(source, str(error), before) for source in blamed]
                return attempt(rest, held + more)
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
            known = warehouse.read_geos(connection)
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
