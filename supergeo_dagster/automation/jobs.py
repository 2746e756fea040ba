"""One job per kind of task, since a job cannot span partition definitions."""

from collections.abc import Sequence
from typing import Any, get_args

import dagster as dg

from supergeo_dagster.assets import Scope
from supergeo_dagster.automation.adoption import adopt_job
from supergeo_dagster.automation.executors import design_executor
from supergeo_dagster.workflow import JobName, Task, publish

_UNFINISHED = [
    dg.DagsterRunStatus.QUEUED,
    dg.DagsterRunStatus.NOT_STARTED,
    dg.DagsterRunStatus.STARTING,
    dg.DagsterRunStatus.STARTED,
    dg.DagsterRunStatus.CANCELING,
]
_JOBS: dict[JobName, tuple[str, list[str]]] = {
    "ingest": ("Loads new and restated days.", ["geo_daily"]),
    "design": (
        "Designs on one week's data.",
        ["pretest_window", "candidate_pools", "solved_designs", "supergeo_design"],
    ),
    "backtest": ("Scores a week's design on the weeks that followed.", ["design_backtest"]),
    "draft": ("Designs and plans an experiment that is a draft.", ["experiment_plan"]),
    "freeze": (
        "Freezes an experiment's assignment and plans its spend.",
        ["experiment_assignment", "experiment_plan"],
    ),
    "readout": (
        "Reads out an experiment, and pools it with the others.",
        ["experiment_readout", "channel_returns"],
    ),
}


def build_jobs(scope: Scope) -> dict[str, Any]:
    """Only the design job has steps that can overlap."""
    parallel = design_executor(scope.project)
    jobs: dict[str, Any] = {
        name: dg.define_asset_job(
            scope.name(f"{name}_job"),
            selection=[scope.key(asset) for asset in assets],
            description=description,
            executor_def=parallel if name == "design" else dg.in_process_executor,
        )
        for name, (description, assets) in _JOBS.items()
    }
    return jobs | {"publish": _publish_job(scope), "adopt": adopt_job(scope)}


def _publish_job(scope: Scope) -> dg.JobDefinition:
    @dg.op(name=scope.name("publish"), out=dg.Out(dg.Nothing))
    def publish_outputs(context: dg.OpExecutionContext) -> None:
        with scope.opened(context) as project:
            publish(project)

    @dg.job(
        name=scope.name("publish_job"),
        description="Writes the files in outputs/ that are missing or out of date.",
        executor_def=dg.in_process_executor,
    )
    def publish_job() -> None:
        publish_outputs()

    return publish_job


def unfinished_runs(instance: dg.DagsterInstance) -> Sequence[dg.RunRecord]:
    return instance.get_run_records(dg.RunsFilter(statuses=_UNFINISHED))


def jobs_of(scope: Scope, run: dg.DagsterRun) -> set[JobName]:
    """Whose work a run does. Backfills and the Materialize button name assets, and not a job."""
    selected = run.asset_selection or set()
    return {
        name
        for name in get_args(JobName)
        if run.job_name == scope.name(f"{name}_job")
        or any(scope.key(asset) in selected for asset in _JOBS.get(name, ("", []))[1])
    }


def asset_names(*jobs: JobName) -> list[str]:
    """Those of these jobs, or of all."""
    return list(dict.fromkeys(asset for job in jobs or _JOBS for asset in _JOBS[job][1]))


def run_config(scope: Scope, task: Task) -> dict[str, Any]:
    """A task's settings are those of its job's first op."""
    if not task.settings:
        return {}
    op = scope.op_name(_JOBS[task.job][1][0])
    return {"ops": {op: {"config": dict(task.settings)}}}


def partition_tags(task: Task) -> dict[str, str]:
    if task.through:
        return {
            "dagster/asset_partition_range_start": task.partition,
            "dagster/asset_partition_range_end": task.through,
        }
    return {"dagster/partition": task.partition} if task.partition else {}
