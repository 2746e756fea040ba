"""Every use of a member that Dagster does not mark public, and so may change in any release.

Where Supergeo can do without one there is a fallback. Otherwise the error names the member.
"""

import datetime as dt
import logging
from collections.abc import Callable, Collection
from functools import cache, wraps
from importlib.metadata import version
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import dagster as dg

from supergeo_core.errors import SupergeoError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Context = dg.AssetExecutionContext | dg.OpExecutionContext

_REQUIRED = object()
_CHANGED = (AttributeError, TypeError)


class DagsterChangedError(SupergeoError):
    """The installed Dagster lacks something that this release of Supergeo needs."""


def _uses(
    members: str, *, otherwise: Any = _REQUIRED
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    def guard(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        @wraps(function)
        def guarded(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            try:
                return function(*args, **kwargs)
            except _CHANGED as error:
                if otherwise is not _REQUIRED:
                    fallback: Result = otherwise
                    return fallback
                raise DagsterChangedError(
                    f"Supergeo needs Dagster's {members}, which has changed in Dagster "
                    f"{version('dagster')} ({error}). Upgrade Supergeo, or install Dagster 1.13."
                ) from None

        return guarded

    return guard


@_uses("AssetExecutionContext.op_execution_context")
def op_context(context: Context) -> dg.OpExecutionContext:
    """Its run and config are public, while an asset's context has them only as deprecated."""
    return context if isinstance(context, dg.OpExecutionContext) else context.op_execution_context


@_uses("ComponentLoadContext.path")
def component_folder(context: dg.ComponentLoadContext) -> Path:
    return context.path


@_uses("Definitions.resolve_job_def")
def job_named(definitions: dg.Definitions, name: str) -> dg.JobDefinition:
    return definitions.resolve_job_def(name)


@_uses("DagsterInstance.report_run_failed and report_run_canceled")
def end_run(instance: dg.DagsterInstance, run: dg.DagsterRun, message: str) -> None:
    """Without a webserver, the public API can only delete a run, log and all."""
    if run.status == dg.DagsterRunStatus.CANCELING:
        instance.report_run_canceled(run, message)
    else:
        instance.report_run_failed(run, message)


@_uses("DagsterInstance.get_records_for_run", otherwise=())
def run_events(
    instance: dg.DagsterInstance, run_id: str, *kinds: dg.DagsterEventType
) -> Collection[dg.DagsterEvent]:
    records = instance.get_records_for_run(run_id, of_type=set(kinds)).records
    return [event for each in records if (event := each.event_log_entry.dagster_event)]


@_uses("DagsterEvent.step_failure_data", otherwise=(None, "A step failed."))
def step_failure(event: dg.DagsterEvent) -> tuple[str | None, str]:
    """The message of a `Failure` that the step raised, if any, and the error with its trace."""
    failure = event.step_failure_data
    told = failure.user_failure_data.description if failure.user_failure_data else None
    return told, str(failure.error)


@_uses("DagsterEvent.step_failure_data", otherwise="A step failed.")
def root_cause(event: dg.DagsterEvent) -> str:
    error: Any = event.step_failure_data.error
    return str((error.cause or error).message).strip()


@_uses("SensorEvaluationContext.log", otherwise=logging.getLogger("dagster"))
def sensor_log(context: dg.SensorEvaluationContext) -> logging.Logger:
    return context.log


@_uses("Field.config_type", otherwise=dg.Any)
@cache
def any_type_named(name: str) -> Any:
    """A config type that takes any value, under a name that the Launchpad shows."""
    kind: Any = type(dg.Field(dg.Any).config_type)
    made = kind()
    made.key, made.given_name = f"Supergeo.{name}", name
    return made


@_uses("EventLogRecord.asset_materialization")
def recorded_metadata(record: dg.EventLogRecord, name: str) -> object:
    made = record.asset_materialization
    return made.metadata[name].value if made and name in made.metadata else None


# The rest serve only projects that follow an upstream asset.


@_uses("EventLogRecord.partition_key")
def partition_of(record: dg.EventLogRecord) -> str | None:
    return record.partition_key


@_uses("EventLogRecord.asset_observation")
def observed_version(record: dg.EventLogRecord) -> str | None:
    seen = record.asset_observation
    return (seen.tags or {}).get("dagster/data_version") if seen else None


@_uses("RepositoryDefinition.asset_graph")
def partitions_in_repository(repository: dg.RepositoryDefinition, asset: dg.AssetKey) -> Any:
    return repository.asset_graph.get(asset).partitions_def


@_uses("JobDefinition.asset_layer")
def partitions_in_job(job: dg.JobDefinition, asset: dg.AssetKey) -> Any:
    return job.asset_layer.get(asset).partitions_def


@_uses("DagsterInstance.get_materialized_partitions")
def materialized_partitions(instance: dg.DagsterInstance, asset: dg.AssetKey) -> set[str]:
    return instance.get_materialized_partitions(asset)


@_uses("TimeWindowPartitionsDefinition.time_window_for_partition_key")
def time_window(
    partitions: dg.TimeWindowPartitionsDefinition, key: str
) -> tuple[dt.datetime, dt.datetime]:
    window = partitions.time_window_for_partition_key(key)
    return window.start, window.end


@_uses("TimeWindowPartitionsDefinition.has_partition_key")
def has_partition(partitions: dg.TimeWindowPartitionsDefinition, key: str) -> bool:
    return partitions.has_partition_key(key)


@_uses("AssetExecutionContext.load_asset_value")
def value_loader(context: dg.AssetExecutionContext) -> Any:
    return context.load_asset_value
