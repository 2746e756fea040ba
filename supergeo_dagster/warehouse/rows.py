"""Statements that every table shares. Table and column names come from our code, never users."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from supergeo_dagster.warehouse.engines import Connection


def now() -> dt.datetime:
    """Timestamps are stored as UTC without a zone, which any client can read."""
    return dt.datetime.now(dt.UTC).replace(tzinfo=None)


def select(connection: Connection, sql: str, *values: object) -> list[dict[str, Any]]:
    cursor = connection.execute(sql, values)
    names = [column[0] for column in cursor.description]
    return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]


def insert(connection: Connection, table: str, row: Mapping[str, object]) -> None:
    marks = ", ".join("?" * len(row))
    connection.execute(f"INSERT INTO {table} ({_names([*row])}) VALUES ({marks})", [*row.values()])


def append(connection: Connection, table: str, frame: pd.DataFrame) -> None:
    """NaN becomes NULL."""
    if len(frame):
        # DuckDB before 1.4.4 does not know the text type of pandas 3.
        texts = [name for name, kind in frame.dtypes.items() if isinstance(kind, pd.StringDtype)]
        connection.register(
            "incoming", frame.astype(dict.fromkeys(texts, object)) if texts else frame
        )
        connection.execute(f"INSERT INTO {table} BY NAME SELECT * FROM incoming")
        connection.unregister("incoming")


def delete(connection: Connection, table: str, column: str, value: object) -> None:
    connection.execute(f"DELETE FROM {table} WHERE {column} = ?", [value])


def replace_rows(
    connection: Connection, table: str, column: str, value: Any, frame: pd.DataFrame
) -> None:
    """Puts `frame` in the place of the rows whose `column` is `value`."""
    delete(connection, table, column, value)
    append(connection, table, frame.assign(**{column: value}))


def replace_all(connection: Connection, table: str, new: Iterable[Mapping[str, object]]) -> None:
    connection.execute(f"DELETE FROM {table}")
    for row in new:
        insert(connection, table, row)


def count_rows(connection: Connection, table: str) -> int:
    [(rows,)] = connection.execute(f"SELECT count(*) FROM {table}").fetchall()
    return int(rows)


def _names(columns: Sequence[str]) -> str:
    return ", ".join(f'"{column}"' for column in columns)
