"""From files, databases or an upstream asset's frames, to geo_daily."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd

from supergeo_core.errors import DataError
from supergeo_core.formatting import count, listing, quoted
from supergeo_core.reading import Origin
from supergeo_core.results import Finding
from supergeo_dagster import warehouse
from supergeo_dagster.loading.drafting import draft_load, without_misfits
from supergeo_dagster.loading.quarantine import (
    describe_quarantined,
    quarantine_missing,
    quarantine_unreadable,
)
from supergeo_dagster.loading.restatement import lingering, unknown_dropped_spend
from supergeo_dagster.loading.sources import (
    Source,
    Unreadable,
    delivery,
    list_files,
    read_frame,
    records_source,
    scan_files,
)
from supergeo_dagster.loading.sql_sources import Fetched, Request, fetch_sources, sql_name
from supergeo_dagster.project import DAY, Project, is_url, spans
from supergeo_dagster.warehouse import Labels, LastLoad, Ledger, QuarantinedFile, locked


@dataclass(frozen=True)
class Load:
    """What a load did. `changed` dates have new values, and `restated` ones had others before."""

    ledger: Ledger
    changed: list[dt.date]
    restated: list[dt.date]
    parsed: list[str]
    unchanged: list[str]
    quarantine: list[QuarantinedFile]
    findings: tuple[Finding, ...]


def ingest(
    project: Project,
    first: dt.date | None = None,
    last: dt.date | None = None,
    *,
    reload: bool = False,
    frames: Mapping[str, pd.DataFrame] | None = None,
    since: dt.date | None = None,
) -> Load:
    """Loads what is new or restated from `first` to `last`, in one transaction.

    A refused file is quarantined, and only the dates that it may affect wait. With `reload`, days
    forget their past and become exactly what the sources hold now, so no file may be refused.
    Without `first`, a database is read for its look-back, and from `since` if that is earlier.
    """
    from_start = first is None
    since = since if from_start else first
    first, last = first or project.calendar.start, last or project.calendar.last_day
    project.state.mkdir(exist_ok=True)
    # Loads take turns, so the warehouse's own lock is free while a file is parsed.
    with locked(project.state / "ingest.lock"):
        with project.warehouse.read() as connection:
            before = warehouse.read_ledger(connection)
            waiting = warehouse.read_quarantine(connection)
        if _may_be_cut_off(project, waiting, from_start=from_start):
            with project.warehouse.write() as connection:
                warehouse.void_last_load(connection)
        # Taken first, so that a file that arrives during the load makes another due.
        key = delivery(project, patient=True).key
        fetched = fetch_sources(project, Request(first, last, since), before, waiting)
        sources, quarantine = _sources(project, before, reload, fetched, frames or {})
        attempt = partial(draft_load, project, before, first, last, reload)
        try:
            draft = attempt(sources, quarantine)
        except DataError as error:
            if reload or frames:
                raise
            draft = without_misfits(attempt, sources, quarantine, before, error)
        comparison, days, result = draft.comparison, draft.days, draft.rewritten
        quarantine = [*draft.quarantine, *quarantine_missing(project)]
        quarantine.sort(key=lambda file: file.source)
        # A database may have the next day by the time that it is over.
        coming = _offered(sources).union([last + DAY] if fetched else ())
        later = (day for day in coming if last < day <= (project.calendar.end or day))
        record = LastLoad(warehouse.now(), key, min(later, default=None))
        labels = _labels(sources, before.labels)
        with project.warehouse.write() as connection:
            warehouse.write_labels(connection, labels)
            if days:
                warehouse.replace_days(connection, days, result.records, result.entries)
            warehouse.write_load(connection, quarantine, record if from_start else None)
        for each in fetched:
            if any(each.source is source for source in comparison.sources):
                each.keep()
    entries = [entry for entry in before.entries if entry.date not in days] + result.entries
    after = Ledger(sorted(entries, key=lambda e: (e.date, e.measure)), labels)
    old, new = ({(e.date, e.digest) for e in each.entries if e.geos} for each in (before, after))
    restated = sorted({day for day, _ in old - new})
    return Load(
        ledger=after,
        changed=sorted({day for day, _ in old ^ new}),
        restated=restated,
        parsed=[source.name for source in sources if source.parsed],
        unchanged=[source.name for source in sources if not source.parsed],
        quarantine=quarantine,
        findings=(
            *(Finding(code="file_held", message=describe_quarantined(file)) for file in quarantine),
            *(finding for file in list_files(project) for finding in file.findings),
            *(finding for each in fetched if not reload for finding in each.findings),
            *_source_findings(sources, days),
            *result.records.findings,
            *lingering(comparison, days),
            *(unknown_dropped_spend(comparison) if project.read_config.drops_geos() else ()),
            *_left_out(project, sources),
            *_ledger_findings(after, comparison.settings_key, restated, first, last),
        ),
    )


def _may_be_cut_off(
    project: Project, waiting: Sequence[QuarantinedFile], *, from_start: bool
) -> bool:
    """Nothing on this disk would show that a load over the network is still to be done."""
    data = project.config.data
    if from_start:
        return bool(data.sql) or any(map(is_url, data.files))
    # Any load rereads a database's quarantined days, but only a full one loads them.
    return any(file.source in map(sql_name, data.sql) for file in waiting)


def _sources(
    project: Project,
    before: Ledger,
    reload: bool,
    fetched: Sequence[Fetched],
    frames: Mapping[str, pd.DataFrame],
) -> tuple[list[Source], list[QuarantinedFile]]:
    scanned = scan_files(project, refresh=reload)
    scanned += [part for each in fetched for part in (each.source, each.refused) if part]
    sources = [each for each in scanned if isinstance(each, Source)]
    config = project.read_config
    sources += [records_source(read_frame(config, name, rows)) for name, rows in frames.items()]
    refused = [each for each in scanned if isinstance(each, Unreadable)]
    if refused and (reload or not (sources or before.entries)):
        raise DataError("\n".join(each.problem for each in refused))
    if not sources and fetched and (reload or not before.entries):
        names = listing(map(sql_name, project.config.data.sql))
        raise DataError(
            f"There are no rows in {names} for the days to load. Check the table or query, and "
            "data.start."
        )
    if not sources and (reload or not before.entries):
        raise DataError(
            f"data.files ({quoted(project.config.data.files) or 'not set'}) matches no file "
            f"in {project.directory}. Add a file, or correct the path."
        )
    return sources, [quarantine_unreadable(each, before) for each in refused]


def _labels(sources: Sequence[Source], before: Labels) -> Labels:
    """They outlive the files that they came from."""
    origin = Origin.of_all([source.summary.outline.origin for source in sources])
    name = origin.columns.get("response") or before.response_name
    return Labels(name, origin.week_date or before.week_date)


def _offered(sources: Sequence[Source]) -> set[dt.date]:
    return {day for source in sources for days in source.summary.days.values() for day in days}


def _source_findings(sources: Sequence[Source], days: set[dt.date]) -> Iterator[Finding]:
    for source in sources:
        if source.parsed or any(dates & days for dates in source.summary.days.values()):
            yield from source.summary.outline.findings


def _left_out(project: Project, sources: Sequence[Source]) -> Iterator[Finding]:
    calendar = project.calendar
    days = _offered(sources)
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
