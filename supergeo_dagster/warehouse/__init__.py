"""The only code that opens a project's DuckDB file.

In: the core's results. Out: the same results, and keys that say what they were made from.
"""

from supergeo_dagster.warehouse.connection import Warehouse, WarehouseError, locked
from supergeo_dagster.warehouse.daily import (
    Entry,
    Ledger,
    read_geos,
    read_ledger,
    read_records,
    replace_days,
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
from supergeo_dagster.warehouse.experiments import (
    Frozen,
    add_readout,
    interval_columns,
    plan_keys,
    read_frozen,
    read_plan,
    read_readout,
    readout_keys,
    write_frozen,
    write_plan,
)
from supergeo_dagster.warehouse.keys import key_of
from supergeo_dagster.warehouse.rows import count_rows, now, replace_rows

__all__ = [
    "COLUMNS",
    "DesignEntry",
    "DesignInputs",
    "Entry",
    "Frozen",
    "Ledger",
    "Warehouse",
    "WarehouseError",
    "add_readout",
    "count_rows",
    "interval_columns",
    "key_of",
    "list_designs",
    "locked",
    "now",
    "plan_keys",
    "read_backtests",
    "read_design",
    "read_frozen",
    "read_geos",
    "read_ledger",
    "read_plan",
    "read_readout",
    "read_records",
    "readout_keys",
    "replace_days",
    "replace_rows",
    "write_backtest",
    "write_design",
    "write_frozen",
    "write_plan",
]
