"""The results as DataFrame assets, which the host's I/O manager stores."""

import dagster as dg
import pandas as pd

from supergeo_dagster import dagster_internals
from supergeo_dagster.assets.scope import Scope
from supergeo_dagster.workflow import TABLES, State, table_frame, tables_key

_VERSION = "supergeo/version"


def table_assets(scope: Scope, io_manager_key: str) -> list[dg.AssetsDefinition]:
    return [_table_asset(scope, name, io_manager_key) for name in TABLES]


def _table_asset(scope: Scope, name: str, io_manager_key: str) -> dg.AssetsDefinition:
    table = TABLES[name]

    @dg.asset(
        key=scope.key(name),
        description=table.description,
        group_name=scope.prefix or "supergeo",
        kinds={"pandas"},
        deps=[dg.AssetDep(scope.key(table.source), partition_mapping=dg.AllPartitionMapping())],
        io_manager_key=io_manager_key,
    )
    def published(context: dg.AssetExecutionContext) -> dg.Output[pd.DataFrame]:
        with scope.opened(context) as project:
            state = State.read(project)
            frame = table_frame(state, name)
            version = tables_key(state) or ""
        return dg.Output(frame, metadata={"dagster/row_count": len(frame), _VERSION: version})

    return published


def published_versions(instance: dg.DagsterInstance, scope: Scope) -> set[object]:
    """The `tables_key` that each table was last stored with, and None for one that never was."""
    latest = (instance.fetch_materializations(scope.key(name), 1).records for name in TABLES)
    return {dagster_internals.recorded_metadata(e[0], _VERSION) if e else None for e in latest}
