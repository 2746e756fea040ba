"""Where a run's steps are carried out: in its own process, in one each, or by Celery."""

import multiprocessing
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, cast

import dagster as dg

from supergeo_core.errors import ConfigError
from supergeo_dagster.assets import Scope
from supergeo_dagster.project import check_design, history_kept_open


@dataclass(frozen=True)
class _WithHistoryOpen(dg.Executor):
    inner: dg.Executor

    @property
    def retries(self) -> Any:
        return self.inner.retries

    def execute(self, plan_context: Any, execution_plan: Any) -> Iterator[dg.DagsterEvent]:
        with history_kept_open(Path(plan_context.instance.root_directory), plan_context.run_id):
            yield from self.inner.execute(plan_context, execution_plan)


@dataclass(frozen=True)
class _WhereItPays(dg.Executor):
    """A process takes a second or two to start, which only a long solve repays."""

    in_process: dg.Executor
    parallel: dg.Executor
    solves_long: Callable[[dg.DagsterRun], bool]

    @property
    def retries(self) -> Any:
        return self.parallel.retries

    def execute(self, plan_context: Any, execution_plan: Any) -> Iterator[dg.DagsterEvent]:
        chosen = self.parallel if self.solves_long(plan_context.dagster_run) else self.in_process
        return chosen.execute(plan_context, execution_plan)


def _create(definition: dg.ExecutorDefinition, context: dg.InitExecutorContext) -> dg.Executor:
    return cast(dg.Executor, cast(Any, definition.executor_creation_fn)(context))


@dg.executor(name="in_process", config_schema=cast(Any, dg.in_process_executor.config_schema))
def serial_executor(context: dg.InitExecutorContext) -> dg.Executor:
    return _WithHistoryOpen(_create(dg.in_process_executor, context))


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
        return _WithHistoryOpen(_WhereItPays(in_process, parallel, partial(_solves_long, scope)))

    options: dict[str, Any] = {"max_concurrent": config.workers}
    if "forkserver" in multiprocessing.get_all_start_methods():
        # Steps then start from one process that has already done the importing.
        preload = ["supergeo_dagster.automation.preload"]
        options["start_method"] = {"forkserver": {"preload_modules": preload}}
    return executor.configured(options, name="multiprocess")


def _solves_long(scope: Scope, run: dg.DagsterRun) -> bool:
    """Quick effort's one solve is over in a moment. Setting `workers` asks for processes."""
    if run.asset_selection and scope.key("solved_designs") not in run.asset_selection:
        return False
    config, op = scope.project.config, scope.key("pretest_window").to_python_identifier()
    launchpad: Any = run.run_config
    for key in ("ops", op, "config"):
        launchpad = launchpad.get(key) or {}
    design, effort = check_design(config.design), launchpad.get("effort")
    if effort not in ("quick", "standard", "thorough"):
        effort = design.effort
    is_many = isinstance(launchpad.get("strategies"), list) or len(design.strategies) > 1
    return effort != "quick" or is_many or bool(config.execution.workers)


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
