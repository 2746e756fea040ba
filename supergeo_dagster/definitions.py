"""A project as Dagster definitions."""

import os
from collections.abc import Sequence
from functools import partial

import dagster as dg

from supergeo_dagster import assets, automation
from supergeo_dagster.assets import Scope, StepFiles
from supergeo_dagster.automation import build_jobs
from supergeo_dagster.project import Project

_ASSETS = (
    assets.geo_daily_asset,
    assets.pretest_window_asset,
    assets.candidate_pools_asset,
    assets.solved_designs_asset,
    assets.supergeo_design_asset,
    assets.design_backtest_asset,
    assets.experiment_assignment_asset,
    assets.experiment_plan_asset,
    assets.experiment_readout_asset,
)


def build_definitions(
    project_dir: str | os.PathLike[str],
    *,
    prefix: str | None = None,
    upstream: str | Sequence[str] | dg.AssetKey | None = None,
    running: bool | None = None,
) -> dg.Definitions:
    """The assets, jobs, schedule and sensors of the project in `project_dir`.

    They set no global executor or I/O manager, so they merge into any `Definitions`.

    Args:
        project_dir: The folder that holds supergeo.yaml.
        prefix: Starts every asset key and name. Each project in one code location needs its own.
        upstream: An asset that feeds `geo_daily`: it writes the files under `data.files` or, if
            those are not set, returns a DataFrame.
        running: Whether the schedule and sensors start switched on. The default is
            `schedule.running` in supergeo.yaml.
    """
    project = Project.load(project_dir)
    if isinstance(upstream, str):
        upstream = dg.AssetKey.from_user_string(upstream)
    elif upstream is not None and not isinstance(upstream, dg.AssetKey):
        upstream = dg.AssetKey(upstream)
    if running is None:
        running = project.config.schedule.running
    load = partial(Project.load, project.directory)
    return definitions_for(Scope(project, load, prefix, upstream, running))


def definitions_for(scope: Scope) -> dg.Definitions:
    jobs = build_jobs(scope)
    sensors = [automation.design_sensor(scope, jobs), automation.experiment_sensor(scope, jobs)]
    if scope.upstream:
        sensors.append(automation.upstream_sensor(scope, jobs, scope.upstream))
    steps = StepFiles(scope)
    return dg.Definitions(
        assets=[build(scope) for build in _ASSETS],
        jobs=list(jobs.values()),
        schedules=[] if scope.fed_by_value else [automation.ingest_schedule(scope, jobs)],
        sensors=sensors,
        resources={scope.io_manager_key: steps},
    )
