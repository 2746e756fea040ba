"""SQL on a project's warehouse, for analysts."""

import os
from collections.abc import Sequence

import duckdb
import pandas as pd

from supergeo_dagster.project import Project
from supergeo_dagster.warehouse import WarehouseError


def query(
    project_dir: str | os.PathLike[str], sql: str, parameters: Sequence[object] = ()
) -> pd.DataFrame:
    """Runs `sql` read-only. It takes its turn among the runs, and leaves nothing open."""
    with Project.load(project_dir).warehouse.read() as connection:
        try:
            return connection.execute(sql, parameters).df()
        except duckdb.Error as error:
            raise WarehouseError(f"The query failed: {error}") from None
