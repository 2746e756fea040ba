"""Which days a load must rewrite, and what they then hold.

A day is rewritten from all the files that hold it, by the rules of `read_panel`. A file that is
gone, or that has rolled past a day, takes nothing with it.
"""

import datetime as dt
import hashlib
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Self

import numpy as np

from supergeo_core.errors import DataError
from supergeo_core.formatting import count, listing
from supergeo_core.panel import channel_of
from supergeo_core.reading import DROPPED_SPEND, ReadConfig, Records, merge_records
from supergeo_core.results import Finding
from supergeo_dagster import warehouse
from supergeo_dagster.loading.sources import Source
from supergeo_dagster.project import spans
from supergeo_dagster.warehouse import Entry

Slot = tuple[dt.date, str]
Column = tuple[dt.date, str, np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Comparison:
    """What the sources offer against what was loaded, for each date and measure."""

    sources: Sequence[Source]
    offered: Mapping[Slot, list[Source]]
    loaded: Mapping[Slot, Entry]
    settings_key: str

    def pending(self) -> set[dt.date]:
        slots = self.offered.keys() | self.loaded.keys()
        return {day for day, measure in slots if self.is_pending((day, measure))}

    def without(self, days: Collection[dt.date]) -> Self:
        offered = {slot: each for slot, each in self.offered.items() if slot[0] not in days}
        loaded = {slot: entry for slot, entry in self.loaded.items() if slot[0] not in days}
        return replace(self, offered=offered, loaded=loaded)

    def is_pending(self, slot: Slot) -> bool:
        entry, holders = self.loaded.get(slot), self.offered.get(slot, [])
        if entry is None:
            return True
        if entry.settings_key != self.settings_key:
            return bool(holders) or self._can_be_read_again(entry)
        # What is there now may be less than what was loaded, but nothing new or reordered.
        versions = iter(entry.source_versions)
        return not all(source.summary.version in versions for source in holders)

    def _can_be_read_again(self, entry: Entry) -> bool:
        return {source.summary.version for source in self.sources} >= set(entry.source_versions)

    def gone(self, slot: Slot) -> dict[str, str]:
        """The sources, with their versions, that gave this slot values and hold it no longer."""
        entry, holders = self.loaded.get(slot), self.offered.get(slot, [])
        if entry is None:
            return {}
        if entry.settings_key != self.settings_key and (holders or self._can_be_read_again(entry)):
            # Values read under other settings may be of other geos or another column.
            return {}
        present = {label for source in holders for label in (source.name, source.summary.version)}
        before = zip(entry.sources, entry.source_versions, strict=True)
        return {name: version for name, version in before if present.isdisjoint((name, version))}


def lingering(comparison: Comparison, days: Collection[dt.date]) -> Iterator[Finding]:
    """Deleting a wrong file looks like undoing it. `days` were just rewritten, and are left out."""
    slots = {
        slot: entry.sources[-1]
        for slot, entry in comparison.loaded.items()
        if slot[0] not in days
        and slot in comparison.offered
        and entry.sources[-1] in comparison.gone(slot)
    }
    if slots:
        dates = {day for day, _ in slots}
        yield Finding(
            code="gone_file_wins",
            message=f"On {count(len(dates), 'date')} ({listing(spans(dates, 7))}), values from "
            f"{listing(sorted(set(slots.values())))} still stand over those of the present files. "
            "If they are wrong, materialize those days of geo_daily with 'reload: true' in the "
            "Dagster UI. If they are right, put the file back.",
        )


def unknown_dropped_spend(comparison: Comparison) -> Iterator[Finding]:
    """Names the dates loaded before dropped spend was kept, from sources that are now gone."""
    dates = {
        day
        for (day, measure), entry in comparison.loaded.items()
        if measure == "spend"
        and entry.settings_key == comparison.settings_key
        and (day, DROPPED_SPEND) not in comparison.loaded
        and comparison.gone((day, measure))
    }
    if dates:
        names = sorted({name for day in dates for name in comparison.gone((day, "spend"))})
        yield Finding(
            code="dropped_spend_unknown",
            message=f"On {count(len(dates), 'date')} ({listing(spans(dates, 7))}), an earlier "
            f"release did not keep what {listing(names)} gave as the spend of dropped geos. For a "
            "readout to check that spend, load those dates from there again.",
            level="note",
        )


def compare(
    sources: Sequence[Source],
    entries: Sequence[Entry],
    key: str,
    first: dt.date,
    last: dt.date,
    *,
    drops_geos: bool,
) -> Comparison:
    offered = defaultdict(list)
    for source in sources:
        for measure, days in source.summary.days.items():
            for day in days:
                if first <= day <= last:
                    offered[day, measure].append(source)
    loaded = {(e.date, e.measure): e for e in entries if first <= e.date <= last}
    # Only merging tells which geos are left out, so any source of spend may hold theirs.
    for day, measure in list(offered):
        is_spend = measure == "spend" or channel_of(measure)
        if is_spend and (drops_geos or (day, DROPPED_SPEND) in loaded):
            holders = [*offered[day, DROPPED_SPEND], *offered[day, measure]]
            offered[day, DROPPED_SPEND] = [e for e in sources if any(e is one for one in holders)]
    return Comparison(sources, dict(offered), loaded, key)


@dataclass(frozen=True)
class Rewrite:
    records: Records
    entries: list[Entry]


def rewrite(
    comparison: Comparison,
    days: Collection[dt.date],
    stored: Records,
    known_geos: Sequence[str],
    config: ReadConfig,
    period_days: int,
) -> Rewrite:
    """`stored` is what the warehouse holds for these days, if `needs_stored` says so."""
    parts = [
        on_days(source.records(), days)
        for source in comparison.sources
        if any(not dates.isdisjoint(days) for dates in source.summary.days.values())
    ]
    # A few days of a daily file can look weekly; the whole files were compared before.
    config = config.replace(period="daily")
    fresh = merge_records(parts, config, known_geos) if parts else on_days(stored, ())
    comparison, fresh = _without_settled(comparison, fresh)
    kept = _kept(comparison, days, stored, fresh, config)
    kept_slots = {(day, measure) for day, measure, *_ in _columns(kept)}
    records = merge_records([kept, fresh], ReadConfig(period="daily")) if kept_slots else fresh
    findings = (*fresh.findings, *_kept_findings(comparison, kept_slots))
    if any(finding.code == "restated" for finding in fresh.findings):
        findings += _outranked(comparison, days)
    entries = list(_entries(comparison, days, records, kept_slots, period_days))
    return Rewrite(replace(records, findings=findings), entries)


def needs_stored(comparison: Comparison, days: Collection[dt.date]) -> bool:
    return any(slot[0] in days and comparison.gone(slot) for slot in comparison.loaded)


def on_days(records: Records, days: Collection[dt.date]) -> Records:
    wanted = np.isin(records.dates, np.array(list(days), dtype="datetime64[D]"))
    inside = records.select(np.ones(len(records.geos), dtype=bool), wanted)
    cut = inside.select(np.any(inside.reported(), axis=1), wanted[wanted])
    return replace(cut, findings=())


def _without_settled(comparison: Comparison, fresh: Records) -> tuple[Comparison, Records]:
    """Late spend must not bring back an old file's response that a gone file had restated."""
    settled = {
        (day, measure)
        for day, measure, *_ in _columns(fresh)
        if comparison.gone((day, measure)) and not comparison.is_pending((day, measure))
    }
    if not settled:
        return comparison, fresh
    days = fresh.dates.tolist()
    values = {
        measure: np.where([(day, measure) in settled for day in days], np.nan, cells)
        for measure, cells in fresh.values.items()
    }
    offered = {slot: each for slot, each in comparison.offered.items() if slot not in settled}
    return replace(comparison, offered=offered), replace(fresh, values=values)


def _kept(
    comparison: Comparison,
    days: Collection[dt.date],
    stored: Records,
    fresh: Records,
    config: ReadConfig,
) -> Records:
    """The stored cells that may have come from a file that is gone, and that nothing replaces."""
    stored = on_days(stored, days)
    row_of = {geo: row for row, geo in enumerate(stored.geos)}
    column_of = {day: column for column, day in enumerate(stored.dates.tolist())}
    values = {measure: cells.copy() for measure, cells in stored.values.items()}
    for measure, cells in values.items():
        cells[:, [not comparison.gone((day, measure)) for day in column_of]] = np.nan
    stored_row = np.array([row_of.get(geo, -1) for geo in fresh.geos], dtype=np.intp)
    for day, measure, reported, _ in _columns(fresh) if values else ():
        if gone := comparison.gone((day, measure)):
            if config.overlap == "sum":
                raise DataError(
                    f"The {measure} of {day} is a sum that includes {listing(gone)}, which no "
                    "longer holds that day. Put the file back, or reload the day without it."
                )
            values[measure][stored_row[reported & (stored_row >= 0)], column_of[day]] = np.nan
    return on_days(replace(stored, values=values), days)


def _kept_findings(comparison: Comparison, slots: Collection[Slot]) -> list[Finding]:
    mixed = [slot for slot in slots if slot in comparison.offered]
    if not mixed:
        return []
    names = sorted({name for slot in mixed for name in comparison.gone(slot)})
    days = {day for day, _ in mixed}
    message = (
        f"On {count(len(days), 'date')} ({listing(spans(days))}), some geos keep the values from "
        f"{listing(names)}, which the present files lack. If those are wrong, reload the dates."
    )
    return [Finding(code="kept_from_gone_file", message=message)]


def _outranked(comparison: Comparison, days: Collection[dt.date]) -> tuple[Finding, ...]:
    """A correction named fix.csv does nothing beside history.csv, which sorts after it."""
    losers: dict[str, str] = {}
    for slot, (*earlier, last) in comparison.offered.items():
        entry = comparison.loaded.get(slot)
        if slot[0] in days and entry and last.summary.version in entry.source_versions:
            losers |= {each.name: last.name for each in earlier if each.name not in entry.sources}
    return tuple(
        Finding(
            code="new_file_outranked",
            message=f"{new} is new, but {old} comes after it and so wins where they differ. If "
            f"{new} is a correction, rename it to sort later, or list it last under data.files.",
        )
        for new, old in losers.items()
    )


def _columns(records: Records) -> Iterator[Column]:
    """Each date and measure that has values: which geos report it, and their values."""
    for measure, cells in records.values.items():
        for day, column in zip(records.dates.tolist(), cells.T, strict=True):
            if (reported := ~np.isnan(column)).any():
                yield day, measure, reported, column[reported]


def _empty_columns(
    comparison: Comparison, days: Collection[dt.date], records: Records
) -> Iterator[Column]:
    """Dates without dropped spend. They get an entry too, or each load would read them again."""
    _, dropped = records.split_dropped()
    for day in set(days).difference(day for day, *_ in _columns(dropped)):
        if (slot := (day, DROPPED_SPEND)) in comparison.offered or comparison.gone(slot):
            yield *slot, np.zeros(len(records.geos), dtype=bool), np.empty(0)


def _entries(
    comparison: Comparison,
    days: Collection[dt.date],
    records: Records,
    kept: Collection[Slot],
    period_days: int,
) -> Iterator[Entry]:
    now = warehouse.now()
    geo_ids = np.array([hashlib.sha256(geo.encode()).digest()[:8] for geo in records.geos], "S8")
    for day, measure, reported, values in chain(
        _columns(records), _empty_columns(comparison, days, records)
    ):
        slot = (day, measure)
        if slot not in comparison.offered:
            yield replace(comparison.loaded[slot], period_days=period_days)
            continue
        sources = comparison.gone(slot) if slot in kept else {}
        sources |= {source.name: source.summary.version for source in comparison.offered[slot]}
        digest = hashlib.sha256(f"{day} {measure}".encode())
        digest.update(geo_ids[reported].tobytes())
        digest.update((values + 0.0).tobytes())
        yield Entry(
            date=day,
            measure=measure,
            period_days=period_days,
            geos=len(values),
            total=float(values.sum()),
            sources=[*sources],
            source_versions=[*sources.values()],
            settings_key=comparison.settings_key,
            digest=digest.hexdigest()[:24],
            loaded_at=now,
        )
