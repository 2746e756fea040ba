"""Opens a DuckDB file, with nothing downloaded and nothing drawn."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from queue import Empty, SimpleQueue

import duckdb

Connection = duckdb.DuckDBPyConnection

_OPTIONS: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    # The oldest that DuckDB writes. Clients from 1.1 on can open the file.
    "storage_compatibility_version": "v1.0.0",
}
# A slow statement would draw it on standard output, in the middle of a command's JSON.
_NO_PROGRESS_BAR = "SET enable_progress_bar = false"


def connect(path: Path, *, read_only: bool) -> Connection:
    """An engine of its own, which takes some 40 ms to start and stop."""
    return duckdb.connect(path, read_only=read_only, config=_OPTIONS).execute(_NO_PROGRESS_BAR)


@contextmanager
def attached(path: Path) -> Iterator[Connection]:
    """Reads through an engine that is kept for the next read. The file itself is let go."""
    idle = _idle_engines(os.getpid())
    try:
        engine = idle.get_nowait()
    except Empty:
        engine = duckdb.connect(":memory:", config=_OPTIONS)
    literal = str(path.absolute()).replace("'", "''")
    try:
        engine.execute(f"ATTACH '{literal}' AS supergeo (TYPE duckdb, READ_ONLY)")
        with engine.cursor() as connection:
            yield connection.execute("USE supergeo").execute(_NO_PROGRESS_BAR)
        engine.execute("DETACH supergeo")
    except BaseException:
        engine.close()
        raise
    idle.put(engine)


@cache
def _idle_engines(process: int) -> SimpleQueue[Connection]:
    """By process, since an engine's threads do not survive a fork."""
    return SimpleQueue()
