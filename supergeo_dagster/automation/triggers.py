"""The ingest schedule, and the sensors that launch whatever `workflow.due` finds."""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

import dagster as dg

from supergeo_core.errors import ConfigError
from supergeo_dagster import workflow
from supergeo_dagster.assets import UP_TO_DATE, Scope, staleness_check
from supergeo_dagster.automation.jobs import UNFINISHED, catch_up, run_config
from supergeo_dagster.loading import files_key
from supergeo_dagster.warehouse import key_of
from supergeo_dagster.workflow import JobName, State, Task, Wait, stale_designs

Jobs = Mapping[JobName, Any]

_RELOAD = "The dates or weeks in supergeo.yaml have changed. Reload the code location."
_INTERVAL_SECONDS = 15
# Dagster ends a tick after a minute, which would hide the name of the warehouse's holder.
_WAIT_SECONDS = 10
_LONGEST_RUN = dt.timedelta(hours=1)


def ingest_schedule(scope: Scope, jobs: Jobs) -> dg.ScheduleDefinition:
    config = scope.project.config.schedule
    status = dg.DefaultScheduleStatus

    def daily_ingest(context: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        calendar = scope.project.calendar
        if calendar.last_day < calendar.start:
            return dg.SkipReason(f"The first day, {calendar.start}, is not over yet.")
        return _request(scope, catch_up(scope))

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


def upstream_sensor(scope: Scope, jobs: Jobs, upstream: dg.AssetKey) -> dg.SensorDefinition:
    @dg.sensor(
        **_options(scope, "upstream"),
        description=f"Loads what {upstream.to_user_string()} delivers.",
        job=jobs["ingest"],
    )
    def upstream_data(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        cursor = int(context.cursor) if context.cursor else None
        events = context.instance.fetch_materializations(
            dg.AssetRecordsFilter(upstream, after_storage_id=cursor), limit=1000, ascending=True
        ).records
        if not events:
            return dg.SensorResult(skip_reason="The upstream asset has nothing new.")
        days = sorted({event.partition_key for event in events if event.partition_key})
        tasks = [catch_up(scope)]
        if scope.fed_by_value and days:
            # A run is handed only its own partitions of the upstream asset.
            tasks = [Task("ingest", day) for day in days if scope.days.has_partition_key(day)]
        context.update_cursor(str(events[-1].storage_id))
        return dg.SensorResult([_request(scope, task) for task in tasks])

    return upstream_data


def design_sensor(scope: Scope, jobs: Jobs) -> dg.SensorDefinition:
    @dg.sensor(
        **_options(scope, "weekly_design"),
        description="Designs each week once its data is in, and backtests earlier designs.",
        jobs=[jobs["ingest"], jobs["design"], jobs["backtest"]],
    )
    def weekly_design(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        project = replace(scope.load(), longest_wait=_WAIT_SECONDS)
        if project.calendar != scope.project.calendar:
            return dg.SensorResult(skip_reason=_RELOAD)
        state = State.read(project)
        found: list[Task | Wait] = [*workflow.due_designs(state), *workflow.due_backtests(state)]
        if not state.ledger.entries and not scope.upstream and (files := files_key(project)):
            # A new project need not wait for the schedule's first tick.
            first_load = catch_up(scope)
            found = [Task("ingest", first_load.partition, files, first_load.settings)]
        stale = stale_designs(project, state.ledger, state.designs)
        seen = key_of(sorted(stale.items()))
        changed = seen != (context.cursor or key_of([]))
        events = [_evaluation(scope, staleness_check(stale))] if changed else []
        return _result(context, scope, found, asset_events=events, cursor=seen)

    return weekly_design


def experiment_sensor(scope: Scope, jobs: Jobs) -> dg.SensorDefinition:
    @dg.sensor(
        **_options(scope, "experiments"),
        description="Freezes new experiments, and reads each out once its data is complete.",
        jobs=[jobs["freeze"], jobs["readout"]],
    )
    def experiments(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        project = replace(scope.load(), longest_wait=_WAIT_SECONDS)
        if project.calendar != scope.project.calendar:
            return dg.SensorResult(skip_reason=_RELOAD)
        state = State.read(project)
        known = context.instance.get_dynamic_partitions(scope.name("experiments"))
        new = [name for name in state.experiment_names() if name not in known]
        additions = [scope.experiments.build_add_request(new)] if new else []
        found = chain(workflow.due_freezes(state), workflow.due_readouts(state))
        return _result(context, scope, found, dynamic_partitions_requests=additions)

    return experiments


def _options(scope: Scope, name: str) -> dict[str, Any]:
    status = dg.DefaultSensorStatus
    return {
        "name": scope.name(name),
        "minimum_interval_seconds": _INTERVAL_SECONDS,
        "default_status": status.RUNNING if scope.running else status.STOPPED,
    }


def _result(
    context: dg.SensorEvaluationContext, scope: Scope, found: Iterable[Task | Wait], **more: Any
) -> dg.SensorResult:
    requests, reasons = [], []
    for each in found:
        if isinstance(each, Wait):
            reasons.append(each.reason)
        elif _is_under_way(context, scope, each):
            reasons.append(f"A run for {each.partition!r} is under way.")
        else:
            requests.append(_request(scope, each))
    skip_reason = None if requests else " ".join(reasons) or "Everything is up to date."
    return dg.SensorResult(requests, skip_reason=skip_reason, **more)


def _is_under_way(context: dg.SensorEvaluationContext, scope: Scope, task: Task) -> bool:
    """A readout also waits for its experiment's plan, which the freeze job makes."""
    runs = context.instance.get_run_records(
        dg.RunsFilter(
            statuses=UNFINISHED,
            tags={"dagster/partition": task.partition},
            # A run that died with its machine stays "started" for good.
            updated_after=dt.datetime.now(dt.UTC) - _LONGEST_RUN,
        )
    )
    jobs = {scope.name(f"{job}_job") for job in (task.job, "design", "freeze")}
    # Backfills and the Materialize button name assets instead of one of our jobs.
    assets = {scope.key(name) for name in ("supergeo_design", "experiment_assignment")}
    return any(
        record.dagster_run.job_name in jobs
        or assets & (record.dagster_run.asset_selection or set())
        for record in runs
    )


def _request(scope: Scope, task: Task) -> dg.RunRequest:
    # With the date in its key, a run that failed is tried again once a day.
    today = scope.project.calendar.today()
    return dg.RunRequest(
        run_key=f"{task.job} {task.partition} {task.key} {today}" if task.key else None,
        job_name=scope.name(f"{task.job}_job"),
        partition_key=task.partition,
        run_config=run_config(scope, task),
    )


def _evaluation(scope: Scope, result: dg.AssetCheckResult) -> dg.AssetCheckEvaluation:
    return dg.AssetCheckEvaluation(
        asset_key=scope.key("supergeo_design"),
        check_name=UP_TO_DATE,
        passed=result.passed,
        metadata=result.metadata,
        severity=result.severity,
        description=result.description,
    )
