"""The code location that workspace.yaml loads: the project that SUPERGEO_PROJECT names."""

import logging
import os
from functools import partial
from pathlib import Path

import dagster as dg

from supergeo_dagster import demo
from supergeo_dagster.assets import Scope
from supergeo_dagster.automation import design_executor
from supergeo_dagster.definitions import definitions_for, scope_of
from supergeo_dagster.project import CONFIG_FILE, Project


def _definitions(scope: Scope) -> dg.Definitions:
    # Backfills and the Materialize button run outside our jobs, with this executor.
    executor = design_executor(scope.project)
    return dg.Definitions.merge(definitions_for(scope), dg.Definitions(executor=executor))


@dg.definitions
def defs() -> dg.Definitions:
    directory = os.environ.get("SUPERGEO_PROJECT") or (Path(CONFIG_FILE).is_file() and ".")
    if directory:
        # A mistake in the settings fails this code location alone, where the UI shows it best.
        return _definitions(scope_of(Project.load(directory)))
    folder = Path(demo.DEFAULT_FOLDER).resolve()
    logging.getLogger("dagster").warning(
        "SUPERGEO_PROJECT is not set, so this is the sample project in %s.", folder
    )
    # Loading writes nothing: the first run or sensor tick makes the sample's files.
    project = demo.preview(folder)
    running = project.config.schedule.running
    return _definitions(Scope(project, partial(demo.create, folder), running=running))
