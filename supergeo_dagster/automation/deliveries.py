"""The days that an upstream asset has delivered. Each is remembered until a run has loaded it."""

import datetime as dt
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import dagster as dg

from supergeo_core.formatting import listing
from supergeo_dagster import dagster_internals, workflow
from supergeo_dagster.assets import days_of, unfinished_days
from supergeo_dagster.automation.ticks import Tick
from supergeo_dagster.project import DAY, days_from, spans
from supergeo_dagster.workflow import Task

_EVENTS_PER_PAGE = 1000
_RUNS_PER_TICK = 4
# Beyond this many, the fault is not in a few days, and halving again would only add runs.
_MOST_SPANS = 16
_DATE = re.compile(r"(?<!\d)((?:19|20)\d\d)(?:[-/]?(\d\d)(?:[-/]?(\d\d))?)?")


@dataclass(frozen=True, order=True)
class Span:
    """Consecutive days, and the storage id of the last event that delivered one of them."""

    first: dt.date
    last: dt.date
    event: int
    halved: bool = False

    @property
    def days(self) -> list[dt.date]:
        return days_from(self.first, self.last)

    @property
    def task(self) -> Task:
        through = None if self.first == self.last else str(self.last)
        return Task("ingest", str(self.first), str(self.event), through=through)


def load_deliveries(tick: Tick, upstream: dg.AssetKey) -> None:
    partitions = _time_partitions(tick, upstream)
    pending = [span for stored in _recall(tick) for span in _unloaded(tick, stored)]
    unknown = []
    for record in _new_events(tick, upstream):
        key = dagster_internals.partition_of(record)
        if partitions is None or key is None:
            _note_whole(tick, record)
        elif dagster_internals.has_partition(partitions, key):
            days = days_of(partitions, key)
            pending = _with(pending, Span(days[0], days[-1], record.storage_id))
        else:
            unknown.append(key)
    for record in _new_versions(tick, upstream):
        if partitions is None:
            _note_whole(tick, record)
    if unknown:
        message = f"The upstream asset delivered {listing(unknown)}, which are not its partitions."
        tick.say(f"{message} They are not loaded; materialize those days again.", alert=True)
    _load_whole(tick)
    if partitions is not None and pending:
        made = dagster_internals.materialized_partitions(tick.context.instance, upstream)
        pending = _whole_days(tick, pending, unfinished_days(partitions, made))
    _load_spans(tick, pending)
    if not (tick.requests or tick.reasons):
        tick.say("The upstream asset has nothing new.")


def _time_partitions(tick: Tick, upstream: dg.AssetKey) -> dg.TimeWindowPartitionsDefinition | None:
    """None if each delivery calls for a load of everything."""
    repository = tick.context.repository_def
    if not tick.scope.fed_by_value or repository is None:
        return None
    partitions = dagster_internals.partitions_in_repository(repository, upstream)
    return partitions if isinstance(partitions, dg.TimeWindowPartitionsDefinition) else None


def _new_events(tick: Tick, upstream: dg.AssetKey) -> Iterator[dg.EventLogRecord]:
    after = tick.memory.get("after")
    wanted = dg.AssetRecordsFilter(upstream, after_storage_id=after and int(after))
    found = tick.context.instance.fetch_materializations(wanted, _EVENTS_PER_PAGE, ascending=True)
    for record in found.records:
        tick.memory["after"] = record.storage_id
        yield record


def _new_versions(tick: Tick, upstream: dg.AssetKey) -> Iterator[dg.EventLogRecord]:
    """An external asset is observed, and not materialized. An unchanged version is no news."""
    wanted = dg.AssetRecordsFilter(upstream, after_storage_id=tick.memory.get("observed"))
    found = tick.context.instance.fetch_observations(wanted, _EVENTS_PER_PAGE, ascending=True)
    for record in found.records:
        tick.memory["observed"] = record.storage_id
        version, key = (
            dagster_internals.observed_version(record),
            dagster_internals.partition_of(record),
        )
        if version and (latest := [key, version]) != tick.memory.get("version"):
            tick.memory["version"] = latest
            yield record


def _note_whole(tick: Tick, record: dg.EventLogRecord) -> None:
    """A backfill upstream may lie beyond a database's look-back.

    Its key's date tells, even of an asset whose partitions only another code location knows.
    """
    tick.memory["whole"] = record.storage_id
    key = dagster_internals.partition_of(record) or ""
    if tick.project.config.data.sql and (found := _DATE.search(key)):
        with suppress(ValueError):
            # In another time zone, the partition may begin on the day before.
            day = str(dt.date(*(int(part or 1) for part in found.groups())) - DAY)
            tick.memory["since"] = min(day, tick.memory.get("since", day))


def _whole_days(tick: Tick, pending: list[Span], unfinished: set[dt.date]) -> list[Span]:
    """The partition that completes a day delivers it again."""
    if waiting := unfinished.intersection(day for span in pending for day in span.days):
        tick.say(f"The load waits for the rest of {listing(spans(waiting))} from upstream.")
    for day in waiting:
        pending = [part for span in pending for part in _outside(span, day, day)]
    return pending


def _load_whole(tick: Tick) -> None:
    if event := tick.memory.get("whole"):
        task = workflow.catch_up(tick.project, key=str(event), since=tick.memory.get("since"))
        if tick.attempts(task).succeeded:
            del tick.memory["whole"]
            tick.memory.pop("since", None)
        else:
            tick.handle([task])


def _load_spans(tick: Tick, pending: list[Span]) -> None:
    calendar = tick.project.calendar
    inside = [part for span in pending for part in _cut(span, calendar.start, calendar.last_day)]
    outside = [
        part for span in pending for part in _outside(span, calendar.start, calendar.last_day)
    ]
    # Spans that have been run stay as they are, since their runs are looked up by their dates.
    tried = [span for span in inside if tick.attempts(span.task).ended or _is_running(tick, span)]
    inside = [*_joined(span for span in inside if span not in tried), *tried]
    outside = _joined(outside)
    tick.memory["pending"] = [
        [str(s.first), str(s.last), s.event, s.halved] for s in (*inside, *outside)
    ]
    for span in inside:
        if len(tick.requests) < _RUNS_PER_TICK:
            tick.handle([span.task])
    if outside:
        days = listing(spans(day for span in outside for day in span.days))
        tick.say(
            f"The upstream asset has delivered {days}, outside the days from {calendar.start} to "
            f"{calendar.last_day}. Each is loaded once it is over and within the data's dates."
        )


def _is_running(tick: Tick, span: Span) -> bool:
    return any(not record.dagster_run.is_finished for record in tick.attempts(span.task).runs)


def _recall(tick: Tick) -> list[Span]:
    day = dt.date.fromisoformat
    return [Span(day(a), day(b), *rest) for a, b, *rest in tick.memory.get("pending", ())]


def _unloaded(tick: Tick, span: Span) -> list[Span]:
    """A span that has failed twice is halved, so that one bad day does not block the others."""
    attempts = tick.attempts(span.task)
    if attempts.succeeded:
        return []
    is_small = span.first == span.last or len(_recall(tick)) >= _MOST_SPANS
    if is_small or len(attempts.ended) < 2 or _is_running(tick, span):
        return [span]
    middle = span.first + DAY * ((span.last - span.first).days // 2)
    return [replace(span, last=middle, halved=True), replace(span, first=middle + DAY, halved=True)]


def _with(pending: list[Span], new: Span) -> list[Span]:
    return [*(part for span in pending for part in _outside(span, new.first, new.last)), new]


def _cut(span: Span, first: dt.date, last: dt.date) -> list[Span]:
    part = replace(span, first=max(span.first, first), last=min(span.last, last))
    return [part] if part.first <= part.last else []


def _outside(span: Span, first: dt.date, last: dt.date) -> list[Span]:
    if span.last < first or last < span.first or last < first:
        return [span]
    return [*_cut(span, dt.date.min, first - DAY), *_cut(span, last + DAY, dt.date.max)]


def _joined(parts: Iterable[Span]) -> list[Span]:
    joined: list[Span] = []
    for span in sorted(parts):
        last = joined[-1] if joined else None
        if last and last.last + DAY == span.first and not (last.halved or span.halved):
            joined[-1] = Span(last.first, span.last, max(last.event, span.event))
        else:
            joined.append(span)
    return joined
