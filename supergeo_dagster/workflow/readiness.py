"""Whether a step that is asked for by hand is simply early. That is no failure."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from supergeo_dagster.loading import expected_dates, is_overdue
from supergeo_dagster.project import DAY, check_design, week_end
from supergeo_dagster.workflow.experiments import ProjectExperiment, is_cancelled, settings_of
from supergeo_dagster.workflow.state import State
from supergeo_dagster.workflow.timing import design_week, refuse_late


@dataclass(frozen=True)
class NotDue:
    """Takes a result's place, and travels down the weekly assets as a result would."""

    reason: str


@dataclass(frozen=True)
class Refused(NotDue):
    """A week that cannot be made, in a run of others that can. The run's last step fails for it."""


def early_design(state: State, week: dt.date, overrides: Mapping[str, Any]) -> NotDue | None:
    config = check_design({**state.project.config.design, **overrides})
    last = week_end(week)
    first = last - DAY * (config.pretest_days - 1)
    dates = expected_dates(state.ledger, first, last, config.exclude_dates)
    opening = f"The design of the week of {week}"
    if not dates:
        return NotDue(f"{opening} is not made, as exclude_dates covers all of its pretest.")
    return _awaited(state, opening, dates[-1], last)


def early_freeze(state: State, name: str, launchpad: Mapping[str, Any]) -> NotDue | None:
    """Raises what the freeze itself would, for settings that can never work."""
    config = state.project.config.experiments.get(name)
    # Nothing would remember the Launchpad's settings, so such a freeze must not seem to wait.
    if name in state.frozen or config is None or launchpad:
        return None
    if config.cancelled:
        return _cancelled(name)
    if config.assignment:
        return None
    refuse_late(state.project.calendar, name, config)
    last = week_end(design_week(state.project.calendar, state.ledger, config))
    return _awaited(
        state, f"The freeze of {name!r}", last - DAY * (state.ledger.period_days - 1), last
    )


def early_plan(state: State, name: str) -> NotDue | None:
    if frozen := state.frozen.get(name):
        return _cancelled(name) if is_cancelled(state.project, frozen) else None
    return early_freeze(state, name, {})


def early_readout(state: State, name: str, *, interim: bool) -> NotDue | None:
    if (early := early_plan(state, name)) or name not in state.frozen:
        return early
    experiment = ProjectExperiment(
        state.frozen[name], settings_of(state.project, state.frozen[name])
    )
    needed = needed_date(state, experiment, interim=interim)
    return _awaited(state, f"The readout of {name!r}", needed, experiment.config.last_day)


def needed_date(state: State, experiment: ProjectExperiment, *, interim: bool = False) -> dt.date:
    """The date that a readout waits for."""
    config = experiment.config
    dates = expected_dates(state.ledger, config.test_start, config.last_day, config.exclude_dates)
    return (dates or [config.test_start])[0 if interim or config.reads_so_far else -1]


def has_arrived(state: State, day: dt.date, last_day: dt.date) -> bool:
    """A weekly row dated by its first day may be partial until its week is over."""
    over = _period_end(state, day, last_day) < state.project.calendar.today()
    return over and bool(state.ledger.dates) and day <= state.ledger.dates[-1]


def _period_end(state: State, day: dt.date, last_day: dt.date) -> dt.date:
    return min(day + DAY * (state.ledger.period_days - 1), last_day)


def _awaited(state: State, what: str, day: dt.date, last_day: dt.date) -> NotDue | None:
    """Data that is overdue is a fault, which the step itself reports."""
    end = _period_end(state, day, last_day)
    if has_arrived(state, day, last_day) or is_overdue(state.project, end):
        return None
    return NotDue(f"{what} is not due yet. It follows once the data up to {end} is in.")


def _cancelled(name: str) -> NotDue:
    return NotDue(f"The experiment {name!r} is cancelled, so nothing is made for it.")
