"""From files, or an upstream asset's frames, to geo_daily."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from supergeo_core.errors import DataError
from supergeo_core.formatting import count, listing, quoted
from supergeo_core.panel import find_period
from supergeo_core.reading import Records, merge_records, require_measures
from supergeo_core.results import Finding
from supergeo_dagster import warehouse
from supergeo_dagster.loading.restatement import (
    Comparison,
    compare,
    lingering,
    needs_stored,
    rewrite,
)
from supergeo_dagster.loading.sources import Source, frame_source, scan_files, settings_key
from supergeo_dagster.project import Project, spans
from supergeo_dagster.warehouse import Ledger, locked

_NOTHING = Records("geo_daily", (), np.array([], dtype="datetime64[D]"), {})


@dataclass(frozen=True)
class Load:
    """`changed` are the dates with other values than before; `restated` had some before."""

    ledger: Ledger
    changed: list[dt.date]
    restated: list[dt.date]
    parsed: list[str]
    unchanged: list[str]
    findings: tuple[Finding, ...]


def ingest(
    project: Project,
    first: dt.date | None = None,
    last: dt.date | None = None,
    *,
    reload: bool = False,
    frames: Mapping[str, pd.DataFrame] | None = None,
) -> Load:
    """Loads what is new or restated from `first` to `last`, in one transaction.

    With `reload`, those days forget their past and become exactly what the sources hold now.
    """
    first, last = first or project.calendar.start, last or project.calendar.last_day
    project.state.mkdir(exist_ok=True)
    # Loads take turns, so the warehouse's own lock is free while a file is parsed.
    with locked(project.state / "ingest.lock"):
        with project.warehouse.read() as connection:
            before = warehouse.read_ledger(connection)
        sources = scan_files(project, refresh=reload)
        sources += [frame_source(project, name, frame) for name, frame in (frames or {}).items()]
        if not sources and (reload or not before.entries):
            raise DataError(
                f"data.files ({quoted(project.config.data.files) or 'not set'}) matches no file "
                f"in {project.directory}. Add a file, or correct the path."
            )
        comparison = compare(sources, before.entries, settings_key(project), first, last)
        days = comparison.pending()
        if reload:
            days = {day for day, _ in (*comparison.offered, *comparison.loaded)}
            comparison = replace(comparison, loaded={})
        after, findings = _write(project, comparison, days, before) if days else (before, ())
    old, new = ({(e.date, e.digest) for e in ledger.entries} for ledger in (before, after))
    restated = sorted({day for day, _ in old - new})
    return Load(
        ledger=after,
        changed=sorted({day for day, _ in old ^ new}),
        restated=restated,
        parsed=[source.name for source in sources if source.parsed],
        unchanged=[source.name for source in sources if not source.parsed],
        findings=(
            *_source_findings(sources, days),
            *findings,
            *lingering(comparison, days),
            *_left_out(project, sources),
            *_ledger_findings(after, comparison.settings_key, restated, first, last),
        ),
    )


def _write(
    project: Project, comparison: Comparison, days: set[dt.date], before: Ledger
) -> tuple[Ledger, tuple[Finding, ...]]:
    period_days = _check_sources(project, comparison, days, before)
    stored, known = _NOTHING, []
    if before.entries:
        with project.warehouse.read() as connection:
            known = warehouse.read_geos(connection)
            if needs_stored(comparison, days):
                stored = warehouse.read_records(connection, min(days), max(days))
    result = rewrite(comparison, days, stored, known, project.read_config, period_days)
    with project.warehouse.write() as connection:
        warehouse.replace_days(connection, days, result.records, result.entries)
    entries = [entry for entry in before.entries if entry.date not in days] + result.entries
    return Ledger(sorted(entries, key=lambda e: (e.date, e.measure))), result.records.findings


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


def _source_findings(sources: Sequence[Source], days: set[dt.date]) -> Iterator[Finding]:
    for source in sources:
        if source.parsed or any(held & days for held in source.summary.days.values()):
            yield from source.summary.outline.findings


def _left_out(project: Project, sources: Sequence[Source]) -> Iterator[Finding]:
    calendar = project.calendar
    days = {day for source in sources for held in source.summary.days.values() for day in held}
    end, today = calendar.end or dt.date.max, calendar.today()
    for outside, reason in (
        ([d for d in days if d < calendar.start], "before data.start. Move it to load them"),
        ([d for d in days if d > end], "after data.end. Move or remove it to load them"),
        ([d for d in days if today <= d <= end], "not over yet. Each is loaded once it is"),
    ):
        if outside:
            message = (
                f"Left out {count(len(outside), 'date')} ({listing(spans(outside, 7))}), {reason}."
            )
            level = "note" if outside == [today] else "warning"
            yield Finding(code="dates_left_out", message=message, level=level)


def _ledger_findings(
    ledger: Ledger, key: str, restated: list[dt.date], first: dt.date, last: dt.date
) -> Iterator[Finding]:
    if restated:
        dates = listing(spans(restated, ledger.period_days))
        message = f"Values changed on {count(len(restated), 'date')} loaded before: {dates}."
        yield Finding(code="days_restated", message=message, level="note")
    if old := {e.date for e in ledger.entries if e.settings_key != key and first <= e.date <= last}:
        message = (
            f"The data settings have changed, and no file holds {count(len(old), 'date')} "
            f"({listing(spans(old, ledger.period_days))}) to read again. Those keep their old "
            "values; put the files back if the change affects them."
        )
        yield Finding(code="read_with_other_settings", message=message)
