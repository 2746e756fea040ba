"""The results as DataFrame assets, which the host's I/O manager stores."""

import dagster as dg
import pandas as pd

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
    def published() -> dg.Output[pd.DataFrame]:
        with scope.opened() as project:
            state = State.read(project)
            frame = table_frame(state, name)
            version = tables_key(state) or ""
        return dg.Output(frame, metadata={"dagster/row_count": len(frame), _VERSION: version})

    return published


def published_versions(instance: dg.DagsterInstance, scope: Scope) -> set[object]:
    """The `tables_key` that each table was last stored with, and None for one that never was."""
    events = instance.get_latest_materialization_events([scope.key(name) for name in TABLES])
    made = [events.get(scope.key(name)) for name in TABLES]
    shown = [each.asset_materialization if each else None for each in made]
    return {getattr(each and each.metadata.get(_VERSION), "value", None) for each in shown}
