"""The rows of an upstream asset, matched to the project's days by date and not by instant."""

import datetime as dt
from collections.abc import Collection
from typing import Any

import dagster as dg
import pandas as pd

from supergeo_core.errors import DataError, IncompleteDataError
from supergeo_core.reading import read_records
from supergeo_dagster import dagster_internals
from supergeo_dagster.assets.scope import Scope, key_text
from supergeo_dagster.loading import explain
from supergeo_dagster.project import Project, days_from

_ELSEWHERE = (
    "If it writes its rows itself, as a dbt model does, or is defined elsewhere, say where they "
    "are under data.sql or data.files."
)


def days_of(partitions: dg.TimeWindowPartitionsDefinition, key: str) -> list[dt.date]:
    """The dates that a partition covers, on its own asset's clock."""
    start, end = dagster_internals.time_window(partitions, key)
    return days_from(start.date(), (end - dt.timedelta(seconds=1)).date())


def unfinished_days(
    partitions: dg.TimeWindowPartitionsDefinition, made: Collection[str]
) -> set[dt.date]:
    """Days with a partition still to come. Some of a day's hours would pass for the whole day."""
    keys = partitions.get_partition_keys()
    days = {day for key in keys if made and key not in made for day in days_of(partitions, key)}
    return days | {dagster_internals.time_window(partitions, key)[1].date() for key in keys[-1:]}


def upstream_frames(
    context: dg.AssetExecutionContext, scope: Scope, project: Project, first: dt.date, last: dt.date
) -> dict[str, pd.DataFrame] | None:
    if scope.upstream is None or not scope.fed_by_value:
        return None
    asset, name = scope.upstream, key_text(scope.upstream)
    partitions = dagster_internals.partitions_in_job(context.job_def, asset)
    keys: list[Any] = [None]
    if partitions is not None:
        keys = _keys(context, asset, partitions, first, last)
    if not keys:
        raise IncompleteDataError(
            f"The asset {name} has no whole day from {first} to {last}. Materialize it first."
        )
    parts = [_value(context, asset, key) for key in keys]
    for part in parts:
        if not isinstance(part, pd.DataFrame):
            raise DataError(
                f"The asset {name} gave a {type(part).__name__}. Return a pandas DataFrame from "
                f"it. {_ELSEWHERE}"
            )
    if isinstance(partitions, dg.TimeWindowPartitionsDefinition):
        _refuse_split_days(project, name, partitions, dict(zip(keys, parts, strict=True)))
    return {name: pd.concat(parts, ignore_index=True)}


def _value(context: dg.AssetExecutionContext, asset: dg.AssetKey, key: str | None) -> Any:
    load = dagster_internals.value_loader(context)
    try:
        return load(asset, partition_key=key)
    except Exception as error:
        # Dagster wraps what an I/O manager raises.
        cause = explain(error.__cause__ or error)
    name = key_text(asset) + (f" for {key}" if key else "")
    raise DataError(
        f"No I/O manager gave the value of {name} ({cause}). Materialize it first. {_ELSEWHERE}"
    )


def _keys(
    context: dg.AssetExecutionContext,
    asset: dg.AssetKey,
    partitions: dg.PartitionsDefinition[str],
    first: dt.date,
    last: dt.date,
) -> list[str]:
    """Those that are materialized, or all for an asset of which Dagster has no record."""
    made = dagster_internals.materialized_partitions(context.instance, asset)
    keys = partitions.get_partition_keys(dynamic_partitions_store=context.instance)
    if not isinstance(partitions, dg.TimeWindowPartitionsDefinition):
        return [key for key in keys if key in made or not made]
    wanted = set(days_from(first, last)) - unfinished_days(partitions, made)
    return [key for key in keys if wanted.intersection(days_of(partitions, key))]


def _refuse_split_days(
    project: Project,
    name: str,
    partitions: dg.TimeWindowPartitionsDefinition,
    parts: dict[str, pd.DataFrame],
) -> None:
    """Timestamps that are moved to another zone leave each partition with parts of two days."""
    zone = project.read_config.timezone
    if zone in (None, partitions.timezone):
        return
    for key, part in parts.items():
        dates = read_records(part, project.read_config).dates.tolist()
        if outside := sorted(set(dates).difference(days_of(partitions, key))):
            raise DataError(
                f"The partition {key} of {name} is in {partitions.timezone}, and in {zone} it has "
                f"rows of {outside[0]}, so its days would be loaded in parts. Partition it in "
                f"{zone}, or have it return whole days by date."
            )
