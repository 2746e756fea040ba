"""SQL on a project's warehouse, for analysts."""

import os
import warnings
from collections.abc import Sequence

import duckdb
import pandas as pd

from supergeo_core.errors import SupergeoWarning
from supergeo_dagster.project import Project
from supergeo_dagster.warehouse import WarehouseError


def query(
    project_dir: str | os.PathLike[str], sql: str, parameters: Sequence[object] = ()
) -> pd.DataFrame:
    """Run SQL on a project's warehouse.

    It works on a temporary copy of the file, so it needs only read access and no run waits for
    it.

    Args:
        project_dir: The folder that holds supergeo.yaml.
        sql: A statement in DuckDB's dialect.
        parameters: The values of its `?` placeholders.

    Returns:
        The rows.

    Example:
        >>> from supergeo_dagster import query
        >>> sql = "SELECT iroas FROM latest_readouts WHERE experiment = ?"
        >>> rows = query("my-project", sql, ["spring"])
        >>> list(rows.columns)
        ['iroas']
    """
    warehouse = Project.load(project_dir).warehouse
    if not warehouse.path.exists():
        message = f"There is no {warehouse.path} yet, so every table is empty."
        warnings.warn(message, SupergeoWarning, stacklevel=2)
    with warehouse.snapshot() as connection:
        try:
            return connection.execute(sql, parameters).df()
        except duckdb.Error as error:
            raise WarehouseError(f"The query failed: {error}") from None
