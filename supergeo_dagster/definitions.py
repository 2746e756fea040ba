"""A project as Dagster definitions."""

import logging
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import dagster as dg

from supergeo_core.errors import SupergeoError
from supergeo_core.report import markdown
from supergeo_dagster import assets, automation
from supergeo_dagster.assets import Names, Scope, StepFiles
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
    return definitions_for(scope_of(Project.load(project_dir), prefix, upstream, running))


def scope_of(
    project: Project,
    prefix: str | None = None,
    upstream: str | Sequence[str] | dg.AssetKey | None = None,
    running: bool | None = None,
) -> Scope:
    if isinstance(upstream, str):
        upstream = dg.AssetKey.from_user_string(upstream)
    elif upstream is not None and not isinstance(upstream, dg.AssetKey):
        upstream = dg.AssetKey(upstream)
    if running is None:
        running = project.config.schedule.running
    return Scope(project, partial(Project.load, project.directory), prefix, upstream, running)


def definitions_for(scope: Scope) -> dg.Definitions:
    jobs = build_jobs(scope)
    return dg.Definitions(
        assets=[build(scope) for build in _ASSETS],
        jobs=list(jobs.values()),
        schedules=[] if scope.fed_by_value else [automation.ingest_schedule(scope, jobs)],
        sensors=automation.build_sensors(scope, jobs),
        resources={scope.io_manager_key: StepFiles(scope)},
    )


def despite_mistakes(
    directory: Path, build: Callable[[Project], dg.Definitions], prefix: str | None = None
) -> dg.Definitions:
    """A mistake in supergeo.yaml must not take down a code location, and its sensors with it.

    The settings that last worked then shape the definitions. Every run and tick reads the file
    itself, so they report the mistake, and go on once it is corrected.
    """
    try:
        return build(Project.load(directory))
    except SupergeoError as error:
        mistake = str(error)
    logging.getLogger("dagster").error(mistake)
    with suppress(SupergeoError):
        if earlier := Project.last_good(directory):
            return build(earlier)
    return _placeholders(Names(prefix), f"{mistake} Correct that, and reload the code location.")


def _placeholders(names: Names, message: str) -> dg.Definitions:
    """The asset keys stay, since the host's own assets may depend on them."""

    @dg.sensor(
        name=names.name("settings"),
        description=markdown.escape(message),
        minimum_interval_seconds=300,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def settings() -> None:
        raise dg.Failure(message)

    group, text = names.prefix or "supergeo", markdown.escape(message)
    keys = map(names.key, automation.asset_names())
    specs = [dg.AssetSpec(key, description=text, group_name=group) for key in keys]
    return dg.Definitions(assets=specs, sensors=[settings])
