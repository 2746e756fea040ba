"""What a project should run next. The sensors and `supergeo run` both ask here."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Self

from supergeo_core.errors import IncompleteDataError, SupergeoError
from supergeo_core.formatting import listing
from supergeo_core.settings import DateRange
from supergeo_dagster import warehouse
from supergeo_dagster.loading import expected_dates
from supergeo_dagster.project import DAY, ExperimentConfig, Project, check_design, spans, week_end
from supergeo_dagster.warehouse import key_of
from supergeo_dagster.workflow.designs import (
    backtest_key,
    backtest_span,
    current_inputs,
    latest_week,
    why_stale,
)
from supergeo_dagster.workflow.experiments import Experiment, active_experiments, refuse_edits
from supergeo_dagster.workflow.freezing import design_week, refuse_late
from supergeo_dagster.workflow.plans import plan_key
from supergeo_dagster.workflow.readouts import check_test_data, readout_key

JobName = Literal["ingest", "design", "backtest", "freeze", "readout"]


@dataclass(frozen=True)
class Task:
    """`key` changes when running it again could give something else."""

    job: JobName
    partition: str
    key: str = ""
    settings: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Wait:
    """`stuck` means that time alone will not end it: data is missing that should be there."""

    reason: str
    stuck: bool = False


@dataclass(frozen=True)
class State:
    project: Project
    ledger: warehouse.Ledger
    designs: dict[dt.date, warehouse.DesignEntry]
    frozen: dict[str, warehouse.Frozen]
    plan_keys: dict[str, str]
    readout_keys: dict[str, tuple[int, str]]

    @classmethod
    def read(cls, project: Project) -> Self:
        with project.warehouse.read() as connection:
            return cls(
                project,
                warehouse.read_ledger(connection),
                warehouse.list_designs(connection),
                warehouse.read_frozen(connection),
                warehouse.plan_keys(connection),
                warehouse.readout_keys(connection),
            )

    def experiment_names(self) -> list[str]:
        frozen = [each.name for each in active_experiments(self.project, self.frozen)]
        return list(dict.fromkeys([*self.project.config.experiments, *frozen]))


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
            inputs = current_inputs(state.project, state.ledger, week, overrides)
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
            key = backtest_key(project, state.ledger, entry)
            if key != entry.backtest_key:
                yield Task("backtest", str(week), key)


def due_freezes(state: State) -> Iterator[Task | Wait]:
    """A mistake in an experiment's settings is due too: its run fails and explains it."""
    for name, config in _unfrozen(state).items():
        week = _week_needed(state, name, config)
        if not state.ledger.dates:
            yield Wait(f"{name!r} waits for geo_daily.")
        elif week and not _has_current_design(state, week):
            yield Wait(f"{name!r} waits for the design of the week of {week}.")
        else:
            yield _freeze_task(state, name, config)
    for each in active_experiments(state.project, state.frozen):
        if _is_edited(state, each) or state.plan_keys.get(each.name) != plan_key(each):
            yield _freeze_task(state, each.name, each.config)


def due_readouts(state: State) -> Iterator[Task | Wait]:
    for each in active_experiments(state.project, state.frozen):
        config = each.config
        planned = state.plan_keys.get(each.name) == plan_key(each)
        key = readout_key(state.project, state.ledger, each, planned=planned)
        number, latest_key = state.readout_keys.get(each.name, (0, None))
        if key == latest_key or _is_edited(state, each):
            continue
        dates = expected_dates(
            state.ledger, config.test_start, config.last_day, config.exclude_dates
        )
        needed = (dates or [config.test_start])[0 if config.interim else -1]
        if not _has_arrived(state, needed, config.last_day):
            yield _readout_wait(state.project, each.name, needed)
            continue
        try:
            check_test_data(state.project, each)
        except IncompleteDataError as error:
            yield Wait(f"The readout of {each.name!r} waits. {error}", stuck=True)
            continue
        except SupergeoError:
            pass  # The run reports it.
        yield Task("readout", each.name, key_of(key, number))


def _readout_wait(project: Project, name: str, needed: dt.date) -> Wait:
    opening, data = f"The readout of {name!r} waits for data up to {needed}", project.config.data
    for setting, last in (("end", data.end), ("last_date", data.last_date)):
        if last and last < needed:
            return Wait(f"{opening}, and data.{setting} is {last}. Move or remove it.", stuck=True)
    return Wait(f"{opening}.")


def _has_arrived(state: State, day: dt.date, last_day: dt.date) -> bool:
    """A weekly row dated by its first day may be partial until its week is over."""
    over = (
        min(day + DAY * (state.ledger.period_days - 1), last_day) < state.project.calendar.today()
    )
    return over and bool(state.ledger.dates) and day <= state.ledger.dates[-1]


def _unfrozen(state: State) -> dict[str, ExperimentConfig]:
    written = state.project.config.experiments
    return {name: config for name, config in written.items() if name not in state.frozen}


def _week_needed(state: State, name: str, config: ExperimentConfig) -> dt.date | None:
    """None if no weekly design can serve the experiment."""
    calendar = state.project.calendar
    if config.assignment or config.design:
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
    return entry is not None and not why_stale(state.project, state.ledger, entry.inputs)


def _pretest(state: State, week: dt.date, overrides: Mapping[str, Any]) -> tuple[dt.date, dt.date]:
    days = check_design({**state.project.config.design, **overrides}).pretest_days
    return week_end(week) - DAY * (days - 1), week_end(week)


def _excluded(state: State, overrides: Mapping[str, Any]) -> tuple[DateRange, ...]:
    return check_design({**state.project.config.design, **overrides}).exclude_dates


def _pretest_wait(state: State, week: dt.date, overrides: Mapping[str, Any]) -> Wait | None:
    calendar, ledger = state.project.calendar, state.ledger
    first, last = _pretest(state, week, overrides)
    opening = f"The design of the week of {week}"
    if week < calendar.first_week:
        return Wait(
            f"{opening} needs a pretest from {first}, and data.start is {calendar.start}. Supply "
            "earlier history and move data.start, or lower design.pretest_days.",
            stuck=True,
        )
    dates = expected_dates(ledger, first, last, _excluded(state, overrides))
    if not dates:
        return Wait(f"{opening} is not made, as exclude_dates covers all of its pretest.")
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


def _is_edited(state: State, experiment: Experiment) -> bool:
    try:
        refuse_edits(state.project, experiment)
    except SupergeoError:
        return True
    return False
