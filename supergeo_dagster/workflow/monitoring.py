"""Compares each running test's spend with its plan, whenever the data or the plan changes."""

import datetime as dt
from collections.abc import Iterator

from supergeo_core.errors import SupergeoError
from supergeo_core.programme import Pacing, monitor
from supergeo_core.results import Finding
from supergeo_dagster import warehouse
from supergeo_dagster.loading import Loaded
from supergeo_dagster.project import DAY, WEEK, Project
from supergeo_dagster.workflow.experiments import ProjectExperiment, active_experiments, stored_plan
from supergeo_dagster.workflow.other_tests import EarlierTests
from supergeo_dagster.workflow.state import State


def _history(state: State) -> dt.timedelta:
    """Enough to know the noise in usual spend. It is read again with every load."""
    return WEEK * (13 if state.ledger.is_large else 52)


def running(state: State) -> list[ProjectExperiment]:
    """The watched tests that the data has reached, and not yet the end of."""
    dates, step = state.ledger.dates, DAY * state.ledger.period_days
    return [
        each
        for each in active_experiments(state.project, state.frozen)
        if dates and each.config.monitor
        if each.config.test_start <= dates[-1] <= each.config.test_end - step
    ]


def monitor_tests(project: Project) -> list[Finding]:
    """Stores the pacing of the running tests, and returns their warnings."""
    state, found, problems = State.read(project), {}, []
    if tests := running(state):
        first, last = (
            min(each.config.test_start for each in tests) - _history(state),
            state.ledger.dates[-1],
        )
        loaded = Loaded.read(project, first, last)
    for each in tests:
        try:
            if (pacing := _pacing(state, loaded, each)).dates:
                found[each.name] = pacing
        except SupergeoError as error:
            message = f"{each.name}: Its spend cannot be compared with its plan. {error}"
            problems.append(Finding(code="not_monitored", message=message))
    if found != state.pacing:
        with project.warehouse.write() as connection:
            warehouse.write_pacing(connection, found)
    return [*problems, *(w.about(name) for name, own in found.items() for w in own.warnings)]


def _pacing(state: State, loaded: Loaded, experiment: ProjectExperiment) -> Pacing:
    project, start = state.project, experiment.config.test_start
    panel = loaded.panel(start - _history(state), state.ledger.dates[-1])
    earlier = EarlierTests.between(project, state.frozen, start - _history(state), start - DAY)
    planned = experiment.as_planned(stored_plan(project, experiment))
    excluded = experiment.config.exclude_dates
    return monitor(earlier.taken_from(panel)[0], planned.with_settings(exclude_dates=excluded))


def current_pacing(state: State) -> Iterator[tuple[str, Pacing]]:
    """What is stored, without tests that have since been cancelled or have ended."""
    return ((e.name, state.pacing[e.name]) for e in running(state) if e.name in state.pacing)
