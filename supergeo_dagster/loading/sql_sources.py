"""A table or query as a source that holds all its days, like a file, though few are read anew.

The other days come from a copy of what earlier loads read. Without one, all are read again.
"""

import datetime as dt
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from supergeo_core.errors import DataError
from supergeo_core.formatting import count, listing
from supergeo_core.panel import channel_of
from supergeo_core.reading import DROPPED_SPEND, PanelRoles, ReadConfig, Records, merge_records
from supergeo_core.results import Finding, package_version
from supergeo_dagster.loading import parsed
from supergeo_dagster.loading.remote.sql_days import ranges, unsettled_days
from supergeo_dagster.loading.remote.sql_rows import fetch_rows, location
from supergeo_dagster.loading.restatement import on_days
from supergeo_dagster.loading.sources import (
    Source,
    Unreadable,
    read_frame,
    records_source,
    settings_key,
)
from supergeo_dagster.project import Project, SqlConfig, days_from, spans
from supergeo_dagster.warehouse import Ledger, QuarantinedFile, key_of

_NO_DATES = np.array([], dtype="datetime64[D]")
# A database adds up floats in no fixed order, which must not pass for a restatement.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Request:
    """The days from `since` to `last` are read. So are the unsettled ones from `first` on."""

    first: dt.date
    last: dt.date
    since: dt.date | None


@dataclass(frozen=True)
class Fetched:
    """`source` is None while there are no rows. `refused` names the dates that wait."""

    source: Source | None
    refused: Unreadable | None
    findings: tuple[Finding, ...]
    copy: Path

    def keep(self) -> None:
        """Call it once the rows are loaded. Any that did not fit must be read again."""
        if self.source:
            parsed.write(self.copy, None, self.source.summary, self.source.records())


def sql_name(name: str) -> str:
    return f"sql:{name}"


def fetch_sources(
    project: Project, request: Request, ledger: Ledger, quarantine: Sequence[QuarantinedFile]
) -> list[Fetched]:
    """Reads each SQL source, and raises if one cannot be read. Call it under the ingest lock."""
    folder, reader = project.state / "fetched", key_of(settings_key(project), package_version())
    found = []
    for key, config in project.config.data.sql.items():
        name = sql_name(key)
        identity = key_of(name, config.table, config.query, location(name, config), reader)
        copy = folder / f"{identity}.pickle"
        retry = {day for file in quarantine if file.source == name for day in file.dates}
        table = _Table(project, name, config, copy, ledger)
        found.append(table.fetch(request, retry, table.earlier()))
    for path in set(folder.glob("*")).difference(each.copy for each in found):
        path.unlink()
    return found


@dataclass(frozen=True)
class _Table:
    project: Project
    name: str
    config: SqlConfig
    copy: Path
    ledger: Ledger

    def earlier(self) -> Source | None:
        """Only if the warehouse was last loaded from it: another host's copy may be newer."""
        _, summary = parsed.read_summary(self.copy)
        own = (entry for entry in self.ledger.entries if self.name in entry.sources)
        latest = max(own, key=lambda entry: entry.loaded_at, default=None)
        if not (summary and latest and summary.version in latest.source_versions):
            return None
        records = parsed.read_values(self.copy)
        return Source(self.name, summary, lambda: records, parsed=False)

    def fetch(self, request: Request, retry: set[dt.date], earlier: Source | None) -> Fetched:
        reading = self.project.read_config
        asked = ranges(self._days(request, retry, earlier))
        frames = fetch_rows(self.name, self.config, reading, asked, self.project.directory)
        parts, read, waiting, problems = [], set(), set(), []
        for first, last in asked:
            days, frame = days_from(first, last), frames.pop(0)
            try:
                if len(frame):
                    records = read_frame(reading, self.name, frame)
                    parts.append(replace(on_days(records, days), findings=records.findings))
                read.update(days)
            except DataError as error:
                problems.append(_with_row(str(error), frame, reading))
                waiting.update(days)
        old = earlier.records() if earlier else None
        if old and any(part.origin.header != old.origin.header for part in parts):
            # The days that were read before may now have other columns too.
            return self.fetch(request, retry, None)
        records = _spliced(old, [part for part in parts if len(part.dates)], read)
        source = records_source(replace(records, name=self.name)) if len(records.dates) else None
        if source and earlier and source.summary.version == earlier.summary.version:
            source = replace(source, parsed=False)
        refused = Unreadable(self.name, None, problems[0], waiting) if problems else None
        return Fetched(source, refused, tuple(self._lost(source, read)), self.copy)

    def _days(self, request: Request, retry: set[dt.date], earlier: Source | None) -> set[dt.date]:
        known, data = earlier.summary.days if earlier else {}, self.project.config.data
        days = unsettled_days(known, request.first, request.last, self.config.lookback_days)
        days.update(retry, days_from(request.since, request.last) if request.since else ())
        first = max(data.start, data.first_date or data.start)
        return {day for day in days if first <= day <= (data.last_date or day)}

    def _lost(self, source: Source | None, read: set[dt.date]) -> Iterator[Finding]:
        """A table that is being rebuilt may be empty for a while, so this deletes nothing."""
        offered = dict(source.summary.days if source else {})
        spend = (days for name, days in offered.items() if name == "spend" or channel_of(name))
        offered[DROPPED_SPEND] = frozenset[dt.date]().union(*spend)
        lost = {
            entry.date
            for entry in self.ledger.entries
            if entry.date in read
            and self.name in entry.sources
            and entry.date not in offered.get(entry.measure, ())
        }
        if lost:
            yield Finding(
                code="rows_gone",
                message=f"{self.name} no longer has values for {count(len(lost), 'date')} "
                f"({listing(spans(lost, self.ledger.period_days))}), which keep those that were "
                "loaded. To remove them, materialize those days of geo_daily with 'reload: true'.",
            )


def _spliced(old: Records | None, parts: list[Records], read: set[dt.date]) -> Records:
    findings = tuple(dict.fromkeys(finding for part in parts for finding in part.findings))
    if old is not None:
        kept = on_days(old, set(old.dates.tolist()) - read)
        parts = [*([kept] if len(kept.dates) else []), *parts]
    if not parts:
        return Records("", (), _NO_DATES, {})
    whole = merge_records(parts, ReadConfig(period="daily")) if len(parts) > 1 else parts[0]
    return replace(whole if old is None else _steadied(whole, old), findings=findings)


def _steadied(new: Records, old: Records) -> Records:
    geos = np.intersect1d(np.array(new.geos, object), np.array(old.geos, object), True, True)
    dates = np.intersect1d(new.dates, old.dates, True, True)
    here, there = np.ix_(geos[1], dates[1]), np.ix_(geos[2], dates[2])
    values = {measure: cells.copy() for measure, cells in new.values.items()}
    for measure in values.keys() & old.values.keys():
        now, before = values[measure][here], old.values[measure][there]
        values[measure][here] = np.where(np.isclose(now, before, _ROUNDING, 0), before, now)
    return replace(new, values=values)


def _with_row(problem: str, frame: pd.DataFrame, config: ReadConfig) -> str:
    """A result's rows have no numbers that their user could look up."""
    match = re.search(r"\brows? (\d+)", problem)
    if not match or not 0 < int(match[1]) <= len(frame):
        return problem
    roles, header = PanelRoles.of(config), [*frame.columns]
    keys = [index for role in ("date", "geo") for index in roles.candidates(header, role)]
    cells = (f"{header[at]} {str(frame.iat[int(match[1]) - 1, at])!r}" for at in keys)
    return f"{problem} Row {match[1]} has {' and '.join(cells)}."
