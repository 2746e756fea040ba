"""What a project should run next. The sensors and `supergeo run` both ask here."""

import datetime as dt
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any, Literal

from supergeo_core.errors import IncompleteDataError, SupergeoError
from supergeo_core.formatting import listing
from supergeo_core.settings import DateRange
from supergeo_dagster import warehouse
from supergeo_dagster.loading import delivery, expected_dates
from supergeo_dagster.project import DAY, ExperimentConfig, Project, check_design, spans, week_end
from supergeo_dagster.warehouse import QuarantinedFile, key_of
from supergeo_dagster.workflow.designs import (
    backtest_key,
    backtest_span,
    current_inputs,
    latest_week,
    why_stale,
)
from supergeo_dagster.workflow.experiments import active_experiments, is_edited
from supergeo_dagster.workflow.outputs import unpublished
from supergeo_dagster.workflow.readiness import has_arrived, needed_date
from supergeo_dagster.workflow.readouts import check_test_data
from supergeo_dagster.workflow.state import State
from supergeo_dagster.workflow.timing import design_week, refuse_late

JobName = Literal["ingest", "design", "backtest", "draft", "freeze", "readout", "publish", "tables"]

_QUARANTINED_AGAIN = dt.timedelta(hours=1)


@dataclass(frozen=True)
class Task:
    """`key` changes with its inputs. A task that keeps failing under one key is slowed down."""

    job: JobName
    partition: str
    key: str = ""
    settings: Mapping[str, Any] = field(default_factory=dict)
    # The last partition, if the task is for a range of them.
    through: str | None = None


@dataclass(frozen=True)
class Wait:
    """`stuck` means that time alone will not end it: data is missing that should be there."""

    reason: str
    stuck: bool = False


Due = Iterator[Task | Wait]


def _naming_quarantined_files(find: Callable[[State], Due]) -> Callable[[State], Due]:
    """Whatever waits may be waiting for a file that is there and cannot be loaded."""

    @wraps(find)
    def naming(state: State) -> Due:
        for each in find(state):
            yield (
                replace(each, reason=with_quarantined_files(each.reason, state.quarantine))
                if isinstance(each, Wait)
                else each
            )

    return naming


def with_quarantined_files(message: str, quarantine: Sequence[QuarantinedFile]) -> str:
    names = [quarantined.source for quarantined in quarantine if quarantined.source not in message]
    return f"{message} Not loaded: {listing(names)}." if names else message


def catch_up(
    project: Project, last: dt.date | None = None, key: str = "", since: str | None = None
) -> Task:
    settings = {"catch_up": True} | ({"since": since} if since else {})
    return Task("ingest", str(last or project.calendar.last_day), key, settings)


def due_load(state: State) -> Due:
    """A load is due when the files or their settings are not those that the last one saw."""
    project, last, calendar = state.project, state.last_load, state.project.calendar
    if not project.config.data.has_sources or calendar.last_day < calendar.start:
        return
    try:
        found = delivery(project)
    except SupergeoError as error:
        yield Wait(str(error), stuck=True)
        return
    if not (found.files or state.ledger.entries):
        return
    if last is None or last.files_key != found.key:
        if found.unsettled:
            yield Wait(f"The load waits for {listing(found.unsettled)} to settle.")
        else:
            # Loads that were cut off are told apart by the last one that was not.
            is_cut_off = last is not None and not last.files_key
            yield catch_up(project, key=key_of(found.key, last) if is_cut_off else found.key)
    elif last.first_unfinished and last.first_unfinished < calendar.last_day:
        # Yesterday's rows are left to the schedule, since their export may be still to come.
        yield catch_up(project, key=key_of(found.key, last.first_unfinished))
    elif state.quarantine and warehouse.now() - last.loaded_at > _QUARANTINED_AGAIN:
        # A lock or a permission can clear without a change to the file.
        yield catch_up(project, key=key_of(found.key, last.loaded_at))


def due_publishing(state: State) -> Iterator[Task]:
    if key := unpublished(state):
        yield Task("publish", "", key)


@_naming_quarantined_files
def due_designs(state: State) -> Iterator[Task | Wait]:
    """The latest week, and those that experiments are waiting for. Others take a backfill."""
    latest = latest_week(state.project.calendar, state.ledger)
    if latest is None:
        yield Wait("geo_daily has no response yet.")
        return
    weeks = {_week_needed(state, name, config) for name, config in _unfrozen(state).items()}
    for week in sorted({latest, *filter(None, weeks)}):
        if _has_current_design(state, week):
            continue
        entry = state.designs.get(week)
        overrides = entry.inputs.overrides if entry else {}
        if wait := _pretest_wait(state, week, overrides):
            yield wait
        else:
            inputs = current_inputs(state.project, state.ledger, state.frozen, week, overrides)
            yield Task("design", str(week), key_of(inputs, entry and entry.made_at), overrides)


def due_backtests(state: State) -> Iterator[Task]:
    project, loaded = state.project, set(state.ledger.dates)
    excluded = check_design(project.config.design).exclude_dates
    for week, entry in state.designs.items():
        if project.calendar.week_of(week) != week or week < project.calendar.first_week:
            continue
        first, last = backtest_span(project, entry)
        dates = expected_dates(state.ledger, first, last, excluded)
        if dates and loaded.issuperset(dates) and last <= project.calendar.last_day:
            key = backtest_key(project, state.ledger, state.frozen, entry)
            if key != entry.backtest_key:
                yield Task("backtest", str(week), key)


@_naming_quarantined_files
def due_freezes(state: State) -> Iterator[Task | Wait]:
    """A mistake in an experiment's settings is due too: its run fails and explains it."""
    for name, config in _unfrozen(state).items():
        week = _week_needed(state, name, config)
        if not state.ledger.dates:
            yield Wait(f"{name!r} waits for geo_daily.")
        elif week and not _has_current_design(state, week):
            reason = f"{name!r} waits for the design of the week of {week}."
            if (latest := latest_week(state.project.calendar, state.ledger)) and latest < week:
                reason += f" To design on the data so far, set its design_week to {latest}."
            yield Wait(reason)
        elif not config.draft:
            yield _freeze_task(state, name, config)
        elif name not in state.current_drafts():
            yield Task("draft", name, state.draft_key(config))
    for each in active_experiments(state.project, state.frozen):
        if is_edited(state.project, each) or state.needs_plan(each):
            yield _freeze_task(state, each.name, each.config)


@_naming_quarantined_files
def due_readouts(state: State) -> Iterator[Task | Wait]:
    for each in active_experiments(state.project, state.frozen):
        key, latest = state.readout_key(each), state.latest_readout(each.name)
        # A plan that is outdated is amended first, or its amendment refused.
        if is_edited(state.project, each) or (each.name in state.plans and state.needs_plan(each)):
            continue
        if latest and key == latest.key:
            if latest.decision:
                yield Wait(f"The readout of {each.name!r} so far says: {latest.decision}.")
            continue
        if not has_arrived(state, needed := needed_date(state, each), each.config.last_day):
            yield _readout_wait(state.project, each.name, needed)
            continue
        try:
            check_test_data(state.project, each)
        except IncompleteDataError as error:
            yield Wait(f"The readout of {each.name!r} waits. {error}", stuck=True)
            continue
        except SupergeoError:
            pass  # The run reports it.
        yield Task("readout", each.name, key_of(key, latest))


def _readout_wait(project: Project, name: str, needed: dt.date) -> Wait:
    opening, data = f"The readout of {name!r} waits for data up to {needed}", project.config.data
    for setting, last in (("end", data.end), ("last_date", data.last_date)):
        if last and last < needed:
            return Wait(f"{opening}, and data.{setting} is {last}. Move or remove it.", stuck=True)
    return Wait(f"{opening}.")


def _unfrozen(state: State) -> dict[str, ExperimentConfig]:
    written = state.project.config.experiments
    return {
        name: config
        for name, config in written.items()
        if name not in state.frozen and not config.cancelled
    }


def _week_needed(state: State, name: str, config: ExperimentConfig) -> dt.date | None:
    """None if no weekly design can serve the experiment."""
    calendar = state.project.calendar
    if config.assignment or config.own_design:
        return None
    try:
        refuse_late(calendar, name, config)
        week = design_week(calendar, state.ledger, config)
    except SupergeoError:
        return None
    dates = expected_dates(state.ledger, *_pretest(state, week, {}), _excluded(state, {}))
    return week if dates and week >= calendar.first_week else None


def _has_current_design(state: State, week: dt.date) -> bool:
    entry = state.designs.get(week)
    return entry is not None and not why_stale(
        state.project, state.ledger, state.frozen, entry.inputs
    )


def _pretest(state: State, week: dt.date, overrides: Mapping[str, Any]) -> tuple[dt.date, dt.date]:
    days = check_design({**state.project.config.design, **overrides}).pretest_days
    return week_end(week) - DAY * (days - 1), week_end(week)


def _excluded(state: State, overrides: Mapping[str, Any]) -> tuple[DateRange, ...]:
    return check_design({**state.project.config.design, **overrides}).exclude_dates


def _pretest_wait(state: State, week: dt.date, overrides: Mapping[str, Any]) -> Wait | None:
    calendar, ledger = state.project.calendar, state.ledger
    first, last = _pretest(state, week, overrides)
    opening = f"The design of the week of {week}"
    if calendar.designs_from and last < calendar.designs_from:
        return Wait(f"{opening} is not made, as schedule.designs_from is {calendar.designs_from}.")
    if week < calendar.first_week:
        return Wait(
            f"{opening} needs a pretest from {first}, and data.start is {calendar.start}. Supply "
            "earlier history and move data.start, or lower design.pretest_days.",
            stuck=True,
        )
    dates = expected_dates(ledger, first, last, _excluded(state, overrides))
    if not dates:
        return Wait(f"{opening} is not made, as exclude_dates covers all of its pretest.")
    if blocking := state.blocking(first, last):
        return Wait(f"{opening} waits for {listing(blocking)}, which cannot be loaded.", stuck=True)
    if week > calendar.last_week or dates[-1] > ledger.dates[-1]:
        return Wait(f"{opening} waits for data up to {last}.")
    if missing := set(dates).difference(ledger.dates):
        return Wait(
            f"{opening} waits for the response of {listing(spans(missing, ledger.period_days))}. "
            "Supply those dates, or list them under design.exclude_dates.",
            stuck=True,
        )
    return None


def _freeze_task(state: State, name: str, config: ExperimentConfig) -> Task:
    return Task("freeze", name, key_of(config, state.project.config.design, state.ledger.key()))
