"""Quarantines files that cannot be loaded. The dates they may affect wait, and the rest load."""

import datetime as dt
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from supergeo_core.formatting import count, listing
from supergeo_core.reading import DROPPED_SPEND
from supergeo_dagster.loading.cut_files import TEXT_SUFFIXES
from supergeo_dagster.loading.sources import Source, Unreadable, local_path
from supergeo_dagster.project import Project, is_url, spans
from supergeo_dagster.warehouse import Entry, Ledger, QuarantinedFile

_ISO_DATE = re.compile(rb"(?<!\d)\d{4}-\d\d-\d\d(?![\d:T]| \d\d?:)")
_RECENT_DATES = 7


def describe_quarantined(file: QuarantinedFile) -> str:
    if not file.dates:
        return file.problem
    dates = f"{count(len(file.dates), 'date')} ({listing(spans(file.dates, 7))})"
    return f"{file.problem} Until then, nothing is loaded for {dates}."


def quarantine_unreadable(file: Unreadable, ledger: Ledger) -> QuarantinedFile:
    if file.dates is not None:
        return _quarantined(file.name, file.problem, file.dates)
    found = _dates_in(file.path) if file.path else None
    dates = _loaded_from(file.name, ledger).union(found or ())
    return _quarantined(file.name, file.problem, dates, dates_known=found is not None)


def quarantine_misfit(source: Source, problem: str, ledger: Ledger) -> QuarantinedFile:
    """Quarantines a file that can be read, but not together with the others."""
    dates = _loaded_from(source.name, ledger).union(*source.summary.days.values())
    return _quarantined(source.name, problem, dates)


def quarantine_missing(project: Project) -> Iterator[QuarantinedFile]:
    """Quarantines each listed path that is gone. Empty folders and unmatched globs are allowed."""
    for written in project.config.data.files:
        # An object store has no empty folders.
        if is_url(written) and written.endswith("/"):
            continue
        whole = local_path(project, written)
        parts = [local_path(project, written[: mark.start()]) for mark in re.finditer("#", written)]
        if not (whole.exists() or any(map(Path.is_file, parts)) or re.search(r"[*?[]", written)):
            problem = (
                f"{written} is listed under data.files and is not there. What it gave stays "
                "loaded. Put it back, or take it off the list."
            )
            yield QuarantinedFile(written, problem, [], dates_known=True, is_gone=True)


def short_days(entries: Sequence[Entry], before: Ledger) -> set[dt.date]:
    """Days with fewer geos than usual, whose other geos may be in a file that cannot be read."""
    short = set()
    # Dropped geos come and go.
    for measure in {entry.measure for entry in entries} - {DROPPED_SPEND}:
        usual = [entry.geos for entry in before.entries if entry.measure == measure]
        least = min(usual[-_RECENT_DATES:], default=0)
        short |= {e.date for e in entries if e.measure == measure and e.geos < least}
    return short


def suspects(sources: Sequence[Source], ledger: Ledger, problem: str) -> list[Source]:
    """The files that are new or changed: the last first, and before it those that are named."""
    loaded = {version for entry in ledger.entries for version in entry.source_versions}
    new = [source for source in reversed(sources) if source.summary.version not in loaded]
    return sorted(new, key=lambda source: source.name not in problem)


def _quarantined(
    name: str, problem: str, dates: Collection[dt.date], *, dates_known: bool = True
) -> QuarantinedFile:
    named = problem if name in problem else f"{name} is not loaded. {problem}"
    return QuarantinedFile(name, named, sorted(dates), dates_known)


def _loaded_from(name: str, ledger: Ledger) -> set[dt.date]:
    return {entry.date for entry in ledger.entries if name in entry.sources}


def _dates_in(path: Path) -> Collection[dt.date] | None:
    """None unless each row shows a date that has one meaning. An empty file has none to show."""
    found: set[bytes] = set()
    with suppress(OSError, ValueError):
        if path.suffix.lower() not in TEXT_SUFFIXES:
            return None
        with path.open("rb") as stream:
            if b"\r" in stream.readline().strip():
                return None
            for line in stream:
                if not (dates := _ISO_DATE.findall(line)) and line.strip():
                    return None
                found.update(dates)
        return [dt.date.fromisoformat(text.decode()) for text in found] or None
    return None
