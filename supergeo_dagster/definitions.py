"""A project as Dagster definitions."""

import logging
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import dagster as dg

from supergeo_core.errors import ConfigError, SupergeoError
from supergeo_core.formatting import quoted
from supergeo_core.report import markdown
from supergeo_dagster import assets, automation
from supergeo_dagster.assets import Names, Scope, key_text
from supergeo_dagster.automation import build_jobs
from supergeo_dagster.project import Project
from supergeo_dagster.workflow import TABLES

Upstream = str | Sequence[str] | dg.AssetKey | dg.AssetSpec | dg.AssetsDefinition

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
    assets.channel_returns_asset,
)


def build_definitions(
    project_dir: str | os.PathLike[str],
    *,
    prefix: str | None = None,
    upstream: Upstream | None = None,
    running: bool | None = None,
    publish: bool | str = False,
) -> dg.Definitions:
    """The assets, jobs, schedule and sensors of the project in `project_dir`.

    They set no global executor or I/O manager, so they merge into any `Definitions`.

    Args:
        project_dir: The folder that holds supergeo.yaml.
        prefix: Starts every asset key and name. Each project in one code location needs its own.
        upstream: An asset that feeds `geo_daily`, or its key. It writes what `data.files` or
            `data.sql` name or, if neither is set, returns a DataFrame.
        running: Whether the schedule and sensors start switched on. The default is
            `schedule.running` in supergeo.yaml.
        publish: Adds the assignments, plans and readouts as DataFrame assets. It is the key of
            the I/O manager that stores them, or True for the default one.

    Returns:
        The definitions. Building them reads only supergeo.yaml, and writes nothing.

    Example:
        >>> from supergeo_dagster import build_definitions
        >>> definitions = build_definitions("my-project", prefix="acme")
        >>> [schedule.name for schedule in definitions.schedules]
        ['acme_daily_ingest']
    """
    return definitions_for(scope_of(Project.load(project_dir), prefix, upstream, running), publish)


def scope_of(
    project: Project,
    prefix: str | None = None,
    upstream: Upstream | None = None,
    running: bool | None = None,
) -> Scope:
    key = None if upstream is None else _key_of(upstream)
    if running is None:
        running = project.config.schedule.running
    return Scope(project, partial(Project.load, project.directory), prefix, key, running)


def _key_of(upstream: Upstream) -> dg.AssetKey:
    if isinstance(upstream, dg.AssetKey):
        return upstream
    if isinstance(upstream, dg.AssetsDefinition) and len(upstream.keys) != 1:
        keys = quoted(sorted(map(key_text, upstream.keys)))
        raise ConfigError(f"upstream: this defines several assets ({keys}). Give one's key.")
    if isinstance(key := getattr(upstream, "key", None), dg.AssetKey):
        return key
    parts = upstream.split("/") if isinstance(upstream, str) else upstream
    if not (isinstance(parts, Sequence) and parts and all(isinstance(p, str) and p for p in parts)):
        raise ConfigError(f"upstream: {upstream!r} is not an asset or a key like 'lake/sales'.")
    return dg.AssetKey(parts)


def definitions_for(scope: Scope, publish: bool | str = False) -> dg.Definitions:
    jobs = build_jobs(scope)
    own = dg.Definitions(
        assets=[build(scope) for build in _ASSETS],
        jobs=list(jobs.values()),
        schedules=[] if scope.fed_by_value else [automation.ingest_schedule(scope, jobs)],
        sensors=automation.build_sensors(scope, jobs),
        resources={scope.io_manager_key: assets.step_files(scope)},
    )
    if publish is False or publish is None:
        return own
    key = "io_manager" if publish is True else publish
    if not (isinstance(key, str) and key.isidentifier()):
        raise ConfigError(f"publish: {publish!r} should be True, or the key of an I/O manager.")
    return dg.Definitions.merge(own, automation.table_definitions(scope, key))


def despite_mistakes(
    directory: Path,
    build: Callable[[Project], dg.Definitions],
    prefix: str | None = None,
    *,
    publish: bool | str = False,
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
    message = f"{mistake} Correct that, and reload the code location."
    return _placeholders(Names(prefix), message, [*TABLES] if publish else [])


def _placeholders(names: Names, message: str, tables: list[str]) -> dg.Definitions:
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
    keys = map(names.key, [*automation.asset_names(), *tables])
    specs = [dg.AssetSpec(key, description=text, group_name=group) for key in keys]
    return dg.Definitions(assets=specs, sensors=[settings])
