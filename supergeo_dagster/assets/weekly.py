"""What the weekly assets share. A run holds one week, or many in a backfill."""

import datetime as dt
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import dagster as dg
import pandas as pd

from supergeo_core.errors import IncompleteDataError
from supergeo_dagster.assets import metadata
from supergeo_dagster.assets.metadata import Metadata
from supergeo_dagster.assets.scope import Scope
from supergeo_dagster.project import Project
from supergeo_dagster.workflow import NotDue, Refused, by_week, store_step

# By week, its result or `NotDue` in its place.
Weeks = dict[dt.date, Any]
Events = Iterator[dg.MaterializeResult[None] | dg.AssetMaterialization]
# What a step hands on, its rows for the warehouse, and its metadata.
Outcome = tuple[object, pd.DataFrame, Metadata]


def weekly_asset(
    scope: Scope,
    asset: str,
    table: str,
    description: str,
    *,
    hands_on: bool = False,
    **options: Any,
) -> Callable[[Callable[..., Any]], dg.AssetsDefinition]:
    """Unlike @asset, @multi_asset has a stable backfill_policy."""
    kind: Any = (
        {"io_manager_key": scope.io_manager_key} if hands_on else {"dagster_type": dg.Nothing}
    )
    out = dg.AssetOut(**scope.describe(asset, table), description=description, **kind)
    return dg.multi_asset(
        name=scope.op_name(asset),
        description=description,
        outs={"result": out},
        partitions_def=scope.weeks,
        backfill_policy=scope.weeks_per_run,
        **options,
    )


def weeks_of(context: dg.AssetExecutionContext) -> list[dt.date]:
    return [dt.date.fromisoformat(key) for key in context.partition_keys]


def step_weeks(
    context: dg.AssetExecutionContext,
    project: Project,
    table: str,
    given: Weeks,
    make: Callable[[dt.date], Outcome],
) -> dg.Output[Any]:
    """Makes and stores each week that is due. The others are handed on as they came."""
    found = by_week(given, lambda w: given[w] if isinstance(given[w], NotDue) else make(w))
    made = {week: each for week, each in found.items() if not isinstance(each, NotDue)}
    total = store_step(project, table, {week: frame for week, (_, frame, _) in made.items()})
    for week, each in found.items():
        if isinstance(each, NotDue):
            shown = metadata.empty(each)
        else:
            shown = each[2] | metadata.counts(total, len(each[1]))
        context.add_asset_metadata(shown, partition_key=str(week))
    return dg.Output(found | {week: value for week, (value, _, _) in made.items()})


def finish_weeks(
    context: dg.AssetExecutionContext,
    found: Mapping[dt.date, Metadata | NotDue],
    *checks: dg.AssetCheckResult,
) -> Events:
    """Records the weeks that were made, and then fails for any that were refused."""
    shown = {}
    for week, each in found.items():
        if isinstance(each, NotDue):
            context.log.info(each.reason)
        if not isinstance(each, Refused):
            shown[str(week)] = metadata.empty(each) if isinstance(each, NotDue) else each
    if refused := [f"Week of {w}: {e.reason}" for w, e in found.items() if isinstance(e, Refused)]:
        for key, values in shown.items():
            yield dg.AssetMaterialization(context.asset_key, partition=key, metadata=values)
        raise IncompleteDataError("\n".join(refused))
    for key, values in shown.items():
        context.add_asset_metadata(values, partition_key=key)
    yield dg.MaterializeResult(check_results=checks)
