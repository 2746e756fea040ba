"""The rows of a table or query for ranges of dates, through SQLAlchemy."""

import datetime as dt
import os
import time
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from importlib.util import find_spec
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from supergeo_core.errors import ConfigError, DataError, SupergeoError
from supergeo_core.formatting import quoted
from supergeo_core.reading import PanelRoles, ReadConfig, check_rows, within_memory
from supergeo_dagster.loading.remote.redaction import explain
from supergeo_dagster.loading.remote.sql_dates import date_type, in_utc, within
from supergeo_dagster.project import SqlConfig

if TYPE_CHECKING:
    import sqlalchemy as sa

# Both ends are inclusive. None stands for the whole table.
Span = tuple[dt.date, dt.date] | None

_TRIES = 3
_PAUSE_SECONDS = 1.0
_CONNECT_SECONDS = 30
_BATCH_ROWS = 20_000
_NUMBERS = {"decimal", "floating", "integer", "mixed-integer-float", "empty"}


def fetch_rows(
    name: str, source: SqlConfig, config: ReadConfig, spans: Sequence[Span], folder: Path
) -> list[pd.DataFrame]:
    """A frame for each span, with some rows around it. It gives all of them or raises."""
    url, roles = _url_of(name, source), PanelRoles.of(config)
    for tries_left in reversed(range(_TRIES)):
        engine, connected = None, False
        try:
            engine = _engine(name, url, folder)
            # Nothing is committed, so a query that writes leaves no trace.
            with within_memory(name), engine.connect() as connection:
                connected = True
                return _read(connection, name, source, roles, spans)
        except SupergeoError as error:
            problem, was_dropped = str(error), False
        except Exception as error:
            cause = getattr(error, "orig", None) or error
            was_dropped = connected and engine is not None and _is_disconnect(engine, cause)
            problem = f"Cannot read {name}, so nothing was loaded. {explain(cause, url)}. "
            problem += _advice(source, cause, connected=connected and not was_dropped)
        finally:
            if engine is not None:
                engine.dispose()
        if not (was_dropped and tries_left):
            break
        time.sleep(_PAUSE_SECONDS)
    raise DataError(problem)


def location(name: str, source: SqlConfig) -> str:
    """The URL without its user and password, to tell one database from another."""
    return _url_of(name, source).rpartition("@")[2]


def _url_of(name: str, source: SqlConfig) -> str:
    if isinstance(source.url, str):
        return source.url
    if not (url := os.environ.get(source.url["env"], "").strip()):
        raise ConfigError(
            f"{name} takes its URL from the environment variable {source.url['env']}, which is "
            "not set. Set it wherever Supergeo's runs start."
        )
    return url


def _engine(name: str, text: str, folder: Path) -> "sa.Engine":
    import sqlalchemy as sa

    url = None
    with suppress(sa.exc.ArgumentError, ValueError):
        url = sa.make_url(text)
    # The rest of such a password would be looked up as a host.
    if url is None or (url.password and "@" in f"{url.host}{url.database}"):
        raise ConfigError(
            f"The URL of {name} is not of the form dialect://user:password@host/database. "
            "Correct it, and write an @ in the password as %40."
        )
    if url.drivername in ("postgres", "postgresql"):
        # SQLAlchemy's default differs between its versions, and may not be the one installed.
        driver = "psycopg2" if find_spec("psycopg2") else "psycopg"
        url = url.set(drivername=f"postgresql+{driver}")
    if url.drivername.startswith("postgresql+psycopg") and "connect_timeout" not in url.query:
        url = url.update_query_dict({"connect_timeout": str(_CONNECT_SECONDS)})
    if url.get_backend_name() == "sqlite" and url.database and "uri" not in url.query:
        # SQLite would make an empty file.
        if not (path := folder / url.database).is_file():
            raise DataError(f"There is no file {path} for {name}. Correct its URL.")
        url = url.set(database=str(path))
    return sa.create_engine(url, poolclass=sa.pool.NullPool)


def _is_disconnect(engine: "sa.Engine", error: Any) -> bool:
    if engine.dialect.is_disconnect(error, None, None):
        return True
    # PostgreSQL's codes for a lost connection and for a server that shuts down or ends one.
    code = getattr(error, "sqlstate", None) or getattr(error, "pgcode", None) or ""
    return str(code).startswith(("08", "57P")) or "closed the connection" in str(error)


def _advice(source: SqlConfig, error: BaseException, *, connected: bool) -> str:
    if isinstance(error, ImportError) or type(error).__name__ == "NoSuchModuleError":
        return "Install that database's SQLAlchemy driver; for PostgreSQL, the postgres extra."
    if connected:
        return f"Check its {'table' if source.table else 'query'}, and the user's rights to it."
    where = "its URL" if isinstance(source.url, str) else f"the URL in {source.url['env']}"
    return f"Check {where}, and that the database is up."


def _read(
    connection: "sa.Connection",
    name: str,
    source: SqlConfig,
    roles: PanelRoles,
    spans: Sequence[Span],
) -> list[pd.DataFrame]:
    import sqlalchemy as sa

    everything: Any = sa.select(sa.literal_column("*")).select_from(_relation(source))
    with connection.execute(everything.where(sa.false())) as probe:
        header, kinds = [*probe.keys()], [column[1] for column in probe.cursor.description]
    if len(found := roles.candidates(header, "date")) != 1:
        problem = "several date columns" if found else "no date column"
        raise DataError(
            f"{name} is read by date, and has {problem}. "
            f"Its columns are {quoted(header, 12)}. Set date_column to the right one."
        )
    [date], dialect = found, connection.dialect.name
    kind = date_type(dialect, kinds[date])
    if kind == "instant" and dialect in ("mysql", "mariadb"):
        # These give a TIMESTAMP in the session's time zone, without saying which that is.
        connection.exec_driver_sql("SET time_zone = '+00:00'")

    def fetch(statement: Any) -> pd.DataFrame:
        # Otherwise the driver would hold every row before the first could be counted.
        result = connection.execute(statement, execution_options={"stream_results": True})
        try:
            frame = _frame(name, result, header, roles.numeric(header))
        except SupergeoError:
            # Closing the result would read the rest of it.
            connection.invalidate()
            raise
        result.close()
        if kind == "instant" and len(frame):
            frame.isetitem(date, frame.iloc[:, date].map(in_utc, na_action="ignore").array)
        return frame

    if kind is None:
        # Text such as 20240131 does not compare as dates do, so the reader sees every row.
        return [fetch(everything)] * len(spans) if spans else []
    return [
        fetch(everything.where(within(header[date], kind, *span)) if span else everything)
        for span in spans
    ]


def _relation(source: SqlConfig) -> Any:
    """A name is quoted as one, and a query goes to the database as it was written."""
    import sqlalchemy as sa

    if source.query is None:
        schema, _, table = str(source.table).rpartition(".")
        return sa.table(table, schema=schema or None)
    # A colon would start a parameter, and a last comment would swallow the bracket.
    text = source.query.strip().rstrip(";").replace(":", r"\:")
    return sa.text(f"(\n{text}\n) supergeo_source")


def _frame(name: str, result: Any, header: list[str], amounts: Collection[int]) -> pd.DataFrame:
    """Takes the rows a batch at a time, so they are never all Python objects."""
    parts: list[list[Any]] = [[] for _ in header]
    rows = 0
    for batch in _batches(result):
        check_rows(name, rows := rows + len(batch), len(header))
        size = len(batch) * len(header)
        cells = np.fromiter(chain.from_iterable(batch), object, size).reshape(len(batch), -1)
        for index, column in enumerate(parts):
            column.append(_compact(cells[:, index], is_amount=index in amounts))
    joined = {index: _joined(column) for index, column in enumerate(parts) if column}
    return pd.DataFrame(joined, columns=range(len(header)), copy=False).set_axis(header, axis=1)


def _batches(result: Any) -> Iterator[Sequence[Any]]:
    """The first drains SQLAlchemy's own buffer. The driver's plain rows are then twice as quick."""
    batch = result.fetchmany(_BATCH_ROWS)
    while batch:
        yield batch
        batch = result.cursor and result.cursor.fetchmany(_BATCH_ROWS)


def _compact(cells: Any, *, is_amount: bool) -> Any:
    """Floats, or else each row's code and the distinct values."""
    if is_amount and pd.api.types.infer_dtype(cells) in _NUMBERS:
        return cells.astype(np.float64)
    try:
        return pd.factorize(cells)
    except TypeError:
        return pd.factorize(np.array([str(cell) for cell in cells], dtype=object))


def _joined(parts: list[Any]) -> Any:
    if all(isinstance(part, np.ndarray) for part in parts):
        return np.concatenate(parts)
    coded = [p if isinstance(p, tuple) else pd.factorize(p.astype(object)) for p in parts]
    shared, values = pd.factorize(np.concatenate([own for _, own in coded]))
    starts = np.cumsum([0, *(len(own) for _, own in coded)])
    # The code of NULL is -1, which picks the -1 that is appended.
    codes = [
        np.append(shared[start : start + len(own)], -1).astype(np.int32)[rows]
        for start, (rows, own) in zip(starts, coded, strict=False)
    ]
    return pd.Categorical.from_codes(np.concatenate(codes), pd.Index(values, dtype=object))
