"""The only code that opens a project's DuckDB file.

In: the core's results. Out: the same results, and keys that say what they were made from.
"""

from supergeo_dagster.warehouse.connection import Warehouse, WarehouseError, locked
from supergeo_dagster.warehouse.daily import (
    Entry,
    Labels,
    Ledger,
    read_geos,
    read_ledger,
    read_records,
    replace_days,
    write_labels,
)
from supergeo_dagster.warehouse.descriptions import COLUMNS
from supergeo_dagster.warehouse.designs import (
    DesignEntry,
    DesignInputs,
    list_designs,
    read_backtests,
    read_design,
    write_backtest,
    write_design,
)
from supergeo_dagster.warehouse.drafts import Draft, read_drafts, write_draft
from supergeo_dagster.warehouse.engines import Connection
from supergeo_dagster.warehouse.experiments import (
    Frozen,
    PlanEntry,
    ReadoutEntry,
    add_readout,
    comparison_columns,
    interval_columns,
    list_plans,
    list_readouts,
    read_frozen,
    read_plan,
    read_readout,
    read_stale,
    set_cancelled,
    write_frozen,
    write_plan,
    write_stale,
)
from supergeo_dagster.warehouse.identity import read_identity
from supergeo_dagster.warehouse.keys import key_of
from supergeo_dagster.warehouse.loads import (
    LastLoad,
    QuarantinedFile,
    read_last_load,
    read_quarantine,
    void_last_load,
    write_load,
)
from supergeo_dagster.warehouse.programme import read_pacing, write_pacing, write_pooled
from supergeo_dagster.warehouse.rows import count_rows, now, replace_rows

__all__ = [
    "COLUMNS",
    "Connection",
    "DesignEntry",
    "DesignInputs",
    "Draft",
    "Entry",
    "Frozen",
    "Labels",
    "LastLoad",
    "Ledger",
    "PlanEntry",
    "QuarantinedFile",
    "ReadoutEntry",
    "Warehouse",
    "WarehouseError",
    "add_readout",
    "comparison_columns",
    "count_rows",
    "interval_columns",
    "key_of",
    "list_designs",
    "list_plans",
    "list_readouts",
    "locked",
    "now",
    "read_backtests",
    "read_design",
    "read_drafts",
    "read_frozen",
    "read_geos",
    "read_identity",
    "read_last_load",
    "read_ledger",
    "read_pacing",
    "read_plan",
    "read_quarantine",
    "read_readout",
    "read_records",
    "read_stale",
    "replace_days",
    "replace_rows",
    "set_cancelled",
    "void_last_load",
    "write_backtest",
    "write_design",
    "write_draft",
    "write_frozen",
    "write_labels",
    "write_load",
    "write_pacing",
    "write_plan",
    "write_pooled",
    "write_stale",
]
