"""Which of Dagster's executors carries out a design's steps."""

import multiprocessing
from typing import Any

import dagster as dg

from supergeo_core.cores import usable_cores
from supergeo_core.errors import ConfigError
from supergeo_dagster.project import Project, check_design


def design_executor(project: Project) -> dg.ExecutorDefinition:
    """Celery if it is set, and otherwise a process for each step where that repays its start."""
    config, design = project.config.execution, check_design(project.config.design)
    if config.celery_broker is not None:
        return _celery(config.celery_broker)
    if design.effort == "quick" and len(design.strategies) <= 1 and not config.workers:
        return dg.in_process_executor
    options: dict[str, Any] = {"max_concurrent": config.workers or usable_cores()}
    if "forkserver" in multiprocessing.get_all_start_methods():
        # Steps start from one process that has already done the importing.
        options["start_method"] = {"forkserver": {"preload_modules": ["supergeo_dagster.preload"]}}
    return dg.multiprocess_executor.configured(options, name="multiprocess")


def _celery(broker: object) -> dg.ExecutorDefinition:
    try:
        from dagster_celery import celery_executor
    except ImportError:
        raise ConfigError(
            "execution.celery_broker needs dagster-celery. Install Supergeo with its celery extra."
        ) from None
    executor: dg.ExecutorDefinition = celery_executor.configured(
        {"broker": broker, "backend": broker}, name="celery"
    )
    return executor
