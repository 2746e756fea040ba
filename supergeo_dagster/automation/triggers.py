"""The ingest schedule, and the sensors that launch whatever `workflow.due` finds."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

import dagster as dg

from supergeo_core.errors import ConfigError
from supergeo_dagster import workflow
from supergeo_dagster.assets import Scope, freshness_check, key_text, staleness_check
from supergeo_dagster.automation.deliveries import load_deliveries
from supergeo_dagster.automation.jobs import run_config
from supergeo_dagster.automation.ticks import Tick, build_sensor
from supergeo_dagster.loading import lateness
from supergeo_dagster.workflow import State, Task, stale_designs

Jobs = Mapping[str, Any]


def ingest_schedule(scope: Scope, jobs: Jobs) -> dg.ScheduleDefinition:
    config = scope.project.config.schedule
    status = dg.DefaultScheduleStatus

    def daily_ingest(context: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        calendar = scope.project.calendar
        # Dagster knows only the partitions that existed when a late tick was scheduled.
        scheduled = min(context.scheduled_execution_time, dt.datetime.now(dt.UTC))
        last = calendar.last_day_before(calendar.date_of(scheduled))
        if last < calendar.start:
            return dg.SkipReason(f"The first day, {calendar.start}, is not over yet.")
        task = workflow.catch_up(scope.project, last)
        return dg.RunRequest(partition_key=task.partition, run_config=run_config(scope, task))

    try:
        return dg.ScheduleDefinition(
            name=scope.name("daily_ingest"),
            description="Loads yesterday, and any earlier day that is late or restated.",
            cron_schedule=config.ingest,
            execution_timezone=config.timezone,
            execution_fn=daily_ingest,
            job=jobs["ingest"],
            default_status=status.RUNNING if scope.running else status.STOPPED,
        )
    except dg.DagsterInvalidDefinitionError:
        raise ConfigError(
            f"schedule.ingest: {config.ingest!r} is not a valid cron line. Correct it, or write a "
            "time of day such as 06:00."
        ) from None


def build_sensors(scope: Scope, jobs: Jobs) -> list[dg.SensorDefinition]:
    sensors = [
        build_sensor(
            scope,
            "weekly_design",
            "Loads files once they settle, designs each week, and backtests earlier designs.",
            [jobs["ingest"], jobs["design"], jobs["backtest"]],
            _weekly_design,
        ),
        build_sensor(
            scope,
            "experiments",
            "Drafts, freezes and amends experiments, and reads each out once its data is complete.",
            [jobs["draft"], jobs["freeze"], jobs["readout"]],
            _experiments,
        ),
        build_sensor(
            scope,
            "upkeep",
            "Keeps outputs/ in step with the warehouse, and watches for late data and bad files.",
            [jobs["publish"]],
            _upkeep,
            watches=True,
        ),
    ]
    if upstream := scope.upstream:
        description = f"Loads what {key_text(upstream)} delivers."
        sensors.append(
            build_sensor(
                scope,
                "upstream",
                description,
                [jobs["ingest"]],
                lambda tick, _: load_deliveries(tick, upstream),
            )
        )
    return sensors


def _weekly_design(tick: Tick, state: State) -> None:
    tick.check(
        "supergeo_design",
        staleness_check(stale_designs(state.project, state.ledger, state.designs, state.frozen)),
    )
    tick.handle(workflow.due_load(state))
    # A design made now would be made again as soon as the load is in.
    if not tick.requests:
        tick.handle([*workflow.due_designs(state), *workflow.due_backtests(state)])


def _experiments(tick: Tick, state: State) -> None:
    names = state.experiment_names()
    if tick.is_fresh or names != tick.memory.get("names"):
        known = tick.instance.get_dynamic_partitions(tick.scope.name("experiments"))
        tick.new_experiments = [name for name in names if name not in known]
        # The cursor is kept even if adding the partitions then fails.
        tick.memory["names"] = None if tick.new_experiments else names
    for each in workflow.due_load(state):
        tick.say("The files are still to be loaded." if isinstance(each, Task) else each.reason)
    tick.handle(workflow.due_freezes(state))
    # A readout compares spend with the plan, so one that is being made again comes first.
    starting = {request.partition_key for request in tick.requests}
    tick.handle(
        each
        for each in workflow.due_readouts(state)
        if not (isinstance(each, Task) and each.partition in starting)
    )


def _upkeep(tick: Tick, state: State) -> None:
    late = lateness(state.project, state.ledger)
    tick.check("geo_daily", freshness_check(late))
    for finding in late:
        # A new project's first load may be only moments away.
        is_new = not state.ledger.entries and any(workflow.due_load(state))
        tick.say(finding.message, alert=not is_new)
    for name, pacing in workflow.current_pacing(state):
        for each in pacing.warnings:
            # Its figures change with each load, and the problem is still the same.
            tick.say(each.about(name).message, alert=True, topic=(name, each.code))
    tick.handle(workflow.due_publishing(state))
