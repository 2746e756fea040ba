"""Where a run's steps are carried out: in its own process, in one each, or by Celery."""

import multiprocessing
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import dagster as dg

from supergeo_core.errors import ConfigError
from supergeo_dagster.assets import Scope
from supergeo_dagster.project import history_kept_open


@dataclass(frozen=True)
class _WithHistoryOpen(dg.Executor):
    inner: dg.Executor

    @property
    def retries(self) -> Any:
        return self.inner.retries

    def execute(self, plan_context: Any, execution_plan: Any) -> Iterator[dg.DagsterEvent]:
        with history_kept_open(Path(plan_context.instance.root_directory), plan_context.run_id):
            yield from self.inner.execute(plan_context, execution_plan)


def _create(definition: dg.ExecutorDefinition, context: dg.InitExecutorContext) -> dg.Executor:
    return cast(dg.Executor, cast(Any, definition.executor_creation_fn)(context))


@dg.executor(name="in_process", config_schema=cast(Any, dg.in_process_executor.config_schema))
def serial_executor(context: dg.InitExecutorContext) -> dg.Executor:
    return _WithHistoryOpen(_create(dg.in_process_executor, context))


def parallel_executor(scope: Scope) -> dg.ExecutorDefinition:
    """A process takes longer to start than most steps take, so only `workers` asks for them."""
    config = scope.project.config.execution
    if config.celery_broker is not None:
        return _celery(config.celery_broker)

    @dg.executor(
        name="multiprocess",
        config_schema=cast(Any, dg.multiprocess_executor.config_schema),
        requirements=dg.multiple_process_executor_requirements(),
    )
    def executor(context: dg.InitExecutorContext) -> dg.Executor:
        chosen = _create(dg.multiprocess_executor, context)
        if config.workers is None:
            # A later Dagster may have moved what this needs.
            with suppress(ImportError):
                from supergeo_dagster.automation.threaded import ThreadedExecutor

                chosen = ThreadedExecutor(chosen.retries)
        return _WithHistoryOpen(chosen)

    options: dict[str, Any] = {"max_concurrent": config.workers}
    if "forkserver" in multiprocessing.get_all_start_methods():
        # Steps then start from one process that has already done the importing.
        preload = ["supergeo_dagster.automation.preload"]
        options["start_method"] = {"forkserver": {"preload_modules": preload}}
    return executor.configured(options, name="multiprocess")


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
