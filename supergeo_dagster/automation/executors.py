"""Where a run's steps are carried out: in its own process, in one each, or by Celery."""

import multiprocessing
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import dagster as dg

from supergeo_core.errors import ConfigError
from supergeo_dagster.assets import Scope
from supergeo_dagster.garbage import rare_collections
from supergeo_dagster.project import Project, check_design, history_kept_open

# Steps start from one process that has already done the importing.
_CAN_FORK = "forkserver" in multiprocessing.get_all_start_methods()
_PRELOAD = ["supergeo_dagster.preload"]


@dataclass(frozen=True)
class _Tuned(dg.Executor):
    """One of Dagster's own executors, chosen for each run, with less overhead around it."""

    usual: dg.Executor
    instead: Callable[[dg.DagsterRun], dg.Executor | None] = lambda run: None

    @property
    def retries(self) -> Any:
        return self.usual.retries

    def execute(self, plan_context: Any, execution_plan: Any) -> Iterator[dg.DagsterEvent]:
        chosen = self.instead(plan_context.dagster_run) or self.usual
        home = Path(plan_context.instance.root_directory)
        with history_kept_open(home, plan_context.run_id), rare_collections():
            yield from chosen.execute(plan_context, execution_plan)


def _create(definition: dg.ExecutorDefinition, context: dg.InitExecutorContext) -> dg.Executor:
    return cast(dg.Executor, cast(Any, definition.executor_creation_fn)(context))


@dg.executor(name="in_process", config_schema=cast(Any, dg.in_process_executor.config_schema))
def serial_executor(context: dg.InitExecutorContext) -> dg.Executor:
    return _Tuned(_create(dg.in_process_executor, context))


def parallel_executor(scope: Scope) -> dg.ExecutorDefinition:
    config = scope.project.config.execution
    if config.celery_broker is not None:
        return _celery(config.celery_broker)

    @dg.executor(
        name="multiprocess",
        config_schema=cast(Any, dg.multiprocess_executor.config_schema),
        requirements=dg.multiple_process_executor_requirements(),
    )
    def executor(context: dg.InitExecutorContext) -> dg.Executor:
        in_process, parallel = (
            _create(each, context) for each in (dg.in_process_executor, dg.multiprocess_executor)
        )
        return _Tuned(parallel, lambda run: None if _needs_processes(scope, run) else in_process)

    options: dict[str, Any] = {"max_concurrent": config.workers}
    if _CAN_FORK:
        options["start_method"] = {"forkserver": {"preload_modules": _PRELOAD}}
    return executor.configured(options, name="multiprocess")


def start_fork_server(project: Project) -> None:
    """If a design will need it. Its imports take seconds, which other work can then overlap."""
    if _CAN_FORK and project.config.execution.celery_broker is None and _solves_long(project, {}):
        from multiprocessing import forkserver

        forkserver.set_forkserver_preload(_PRELOAD)
        forkserver.ensure_running()


def _needs_processes(scope: Scope, run: dg.DagsterRun) -> bool:
    if run.asset_selection and scope.key("solved_designs") not in run.asset_selection:
        return False
    launchpad: Any = run.run_config
    for key in ("ops", scope.key("pretest_window").to_python_identifier(), "config"):
        launchpad = launchpad.get(key) or {}
    return _solves_long(scope.project, launchpad)


def _solves_long(project: Project, launchpad: Mapping[str, Any]) -> bool:
    """Processes take seconds to start, which quick effort's one solve does not repay.

    Setting `workers` asks for them all the same.
    """
    design, effort = check_design(project.config.design), launchpad.get("effort")
    if effort not in ("quick", "standard", "thorough"):
        effort = design.effort
    is_many = isinstance(launchpad.get("strategies"), list) or len(design.strategies) > 1
    return effort != "quick" or is_many or bool(project.config.execution.workers)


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
