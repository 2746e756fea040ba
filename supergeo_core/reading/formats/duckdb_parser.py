"""DuckDB as a parser, and the readers of Parquet files and of other DuckDB databases."""

from __future__ import annotations

import math
import re
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from supergeo_core.errors import DataError
from supergeo_core.formatting import quoted
from supergeo_core.reading.formats.cells import Coded, Column, NoRowsError, Schema, Table, Typed
from supergeo_core.reading.formats.paths import File
from supergeo_core.reading.limits import check_rows, usable_memory

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_NUMBER = re.compile(r"U?(TINY|SMALL|BIG|HUGE)?INT(EGER)?|FLOAT|DOUBLE|DECIMAL\(.*\)")
# Below this many rows, a query costs more than the column that it fetches.
_SHORT_ROWS = 5_000
# Each scan of a Parquet file reads the metadata of all its columns.
_FEW_COLUMNS = 32
# Equal values of these types have equal text, so only the distinct ones need to be written out.
_EXACT = re.compile(r"DATE|TIMESTAMP.*|U?(TINY|SMALL|BIG)?INT(EGER)?")


def connect(path: str = ":memory:", *, read_only: bool = False) -> DuckDBPyConnection:
    """A connection that never downloads an extension."""
    import duckdb

    offline: dict[str, Any] = {
        "autoinstall_known_extensions": False,
        "autoload_known_extensions": False,
    }
    return duckdb.connect(path, read_only=read_only, config=offline)


@contextmanager
def scratch() -> Iterator[DuckDBPyConnection]:
    """A database in memory that spills to a temporary folder, not to the working directory."""
    import duckdb

    with tempfile.TemporaryDirectory(prefix="supergeo-") as folder, connect() as db:
        db.execute("SET temp_directory = ?", [folder])
        db.execute("SET enable_progress_bar = false")
        if usable_memory() < math.inf:
            db.execute("SET memory_limit = ?", [f"{usable_memory() // 3}B"])
        try:
            yield db
        except duckdb.OutOfMemoryException:
            raise MemoryError from None


def literal_path(path: Path) -> str:
    """DuckDB takes every path for a glob."""
    return re.sub(r"([*?\[])", r"[\1]", str(path.absolute()))


def fetch_columns(db: DuckDBPyConnection, numeric: Sequence[bool]) -> list[Column]:
    """The columns c0, c1, ... of `cells`: DOUBLE where `numeric`, and otherwise as text."""
    if db.sql("SELECT count(*) FROM cells").fetchall()[0][0] < _SHORT_ROWS:
        cast = (f"c{i}" if number else f"c{i}::VARCHAR" for i, number in enumerate(numeric))
        arrays = db.sql(f"SELECT {', '.join(cast)} FROM cells").fetchnumpy().values()
        return [_short_column(*pair) for pair in zip(arrays, numeric, strict=True)]

    def column(index: int) -> Column:
        with db.cursor() as own:
            own.execute("SET enable_progress_bar = false; SET TimeZone = 'UTC'")
            if numeric[index]:
                return _fetch(own, f"coalesce(c{index}, 'nan'::DOUBLE)")
            return _coded(own, f"c{index}")

    # A fetch keeps one core busy. More than two at once would cost more memory than they save time.
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(column, range(len(numeric))))


def _short_column(cells: Any, is_numeric: bool) -> Column:
    if is_numeric:
        return np.asarray(np.ma.filled(cells, np.nan))
    codes, texts = pd.factorize(np.ma.filled(cells, ""))
    return Coded(codes, texts.tolist())


def _fetch(db: DuckDBPyConnection, expression: str) -> NDArray[Any]:
    return np.asarray(db.sql(f"SELECT {expression} AS cell FROM cells").fetchnumpy()["cell"])


def _coded(db: DuckDBPyConnection, column: str) -> Coded:
    """Each row crosses into Python as a hash, and each distinct text only once."""
    distinct = db.sql(
        f"SELECT hash({column}) AS key, coalesce({column}::VARCHAR, '') AS text "
        f"FROM (SELECT DISTINCT {column} FROM cells)"
    ).fetchnumpy()
    keys = pd.Index(distinct["key"])
    if keys.is_unique:
        codes, found = pd.factorize(_fetch(db, f"hash({column})"))
        texts = np.asarray(distinct["text"])[keys.get_indexer(pd.Index(found))]
    else:
        codes, texts = pd.factorize(_fetch(db, f"coalesce({column}::VARCHAR, '')"))
    return Coded(codes.astype(np.int32), texts.tolist())


def read_parquet(file: File, schema: Schema) -> Table:
    import duckdb

    try:
        with scratch() as db:
            # Writers of folders such as date=2025-03-03/ keep that column out of the files.
            path, before = _string(literal_path(file.path)), _stamp(file.path)
            relation = f"read_parquet({path}, hive_types_autocast = false)"
            table = _read(db, relation, str(file), "Parquet", schema, keeps_order=True)
    except duckdb.Error as error:
        raise DataError(
            f"{file} is not a readable Parquet file; export it again. {_first_line(error)}"
        ) from None
    if _stamp(file.path) != before:
        raise DataError(f"{file} changed while it was being read. Run again once it is written.")
    return table


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_ctime_ns


def read_database(file: File, schema: Schema) -> Table:
    import duckdb

    try:
        with scratch() as db:
            path = _string(str(file.path.absolute()))
            # Its views may name it, and their tables, as its own connections do.
            catalog = file.path.name.partition(".")[0]
            if catalog.casefold() in ("", "memory", "main", "system", "temp"):
                catalog = "source"
            db.execute(f"ATTACH {path} AS {_identifier(catalog)} (READ_ONLY, TYPE DUCKDB)")
            db.execute(f"USE {_identifier(catalog)}")
            found = db.execute(
                "SELECT table_schema, table_name FROM information_schema.tables "
                "WHERE table_catalog = current_database() ORDER BY ALL"
            ).fetchall()
            parts = _choose_table(file, found)
            relation = ".".join(map(_identifier, (catalog, *parts)))
            return _read(db, relation, str(file), f"DuckDB table {parts[1]!r}", schema)
    except duckdb.Error as error:
        is_locked = re.search("lock|handle conflict", str(error))
        fix = "Close the program that has it open" if is_locked else "Export it to Parquet"
        raise DataError(f"Cannot read {file}. {fix}. {_first_line(error)}") from None


def _choose_table(file: File, found: list[tuple[str, str]]) -> tuple[str, str]:
    names = {table if at == "main" else f"{at}.{table}": (at, table) for at, table in found}
    if not names:
        raise DataError(f"{file.path} holds no table. Check the path.")
    wanted = (file.part or "").casefold()
    fitting = [
        parts for name, parts in names.items() if wanted in (name.casefold(), ".".join(parts))
    ] or [parts for parts in found if wanted in ("", parts[1].casefold())]
    if len(fitting) != 1:
        raise DataError(
            f"{file.path} holds the tables {quoted(names, 12)}. "
            f"Name one after the path, as in {file.path}#{next(iter(names))}."
        )
    return fitting[0]


def _read(
    db: DuckDBPyConnection,
    relation: str,
    name: str,
    format: str,
    schema: Schema,
    *,
    keeps_order: bool = False,
) -> Table:
    """A relation that `keeps_order` between scans is fetched by column, and never copied whole."""
    db.execute("SET TimeZone = 'UTC'")
    rows = db.execute(f"SELECT count(*) FROM {relation}").fetchall()[0][0]
    if not rows:
        raise NoRowsError(f"{name} has no rows. Export it again.")
    described = db.execute(f"DESCRIBE SELECT * FROM {relation}").fetchall()
    header = [column[0] for column in described]
    check_rows(name, rows, len(header))
    amounts = schema.numeric(header)
    is_number = [_NUMBER.fullmatch(column[1]) is not None for column in described]
    numeric = [number and index in amounts for index, number in enumerate(is_number)]
    casts = [
        "::DOUBLE" if is_amount else "" if _EXACT.fullmatch(column[1]) else "::VARCHAR"
        for is_amount, column in zip(numeric, described, strict=True)
    ]
    selected = ", ".join(f"{_identifier(each)}{casts[i]} AS c{i}" for i, each in enumerate(header))
    kind = "VIEW" if keeps_order and len(header) <= _FEW_COLUMNS else "TABLE"
    db.execute(f"CREATE {kind} memory.main.cells AS SELECT {selected} FROM {relation}")
    db.execute("USE memory")
    columns = fetch_columns(db, numeric)
    for index, column in enumerate(columns):
        if is_number[index] and isinstance(column, Coded):
            texts = ["" if t in ("", "nan") else Typed(t.removesuffix(".0")) for t in column.texts]
            columns[index] = Coded(column.codes, texts)
    return Table(name, header, columns, format)


def _string(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _first_line(error: Exception) -> str:
    return str(error).partition("\n")[0]
