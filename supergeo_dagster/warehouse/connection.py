"""Short connections behind a file lock, since DuckDB allows one writer or several readers."""

import os
import re
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import duckdb
import filelock

from supergeo_core.errors import SupergeoError
from supergeo_dagster.warehouse import schema

Connection = duckdb.DuckDBPyConnection

# Our own connections are short, so a queue this long means that a process hangs.
_QUEUE_SECONDS = 1800
_RETRY_SECONDS = 0.2
_OPTIONS: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "storage_compatibility_version": "v1.0.0",
}
_BUSY = re.compile(r"Could not set lock|already open|another process|different configuration")
_HOLDER = re.compile(r"(?:held in|already open in)\s+(.*?\(PID \d+\))", re.DOTALL)


class WarehouseError(SupergeoError):
    """The DuckDB file is in use, damaged, or not one that this release can open."""


@dataclass(frozen=True)
class Warehouse:
    """`wait_seconds` bounds the wait for a connection that is not ours, such as an analyst's."""

    path: Path
    wait_seconds: float = 60

    @contextmanager
    def read(self) -> Iterator[Connection]:
        with self._session(partial(self._open, read_only=True)) as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction: after an error or a kill, none of it has happened."""
        with self._session(partial(self._open, read_only=False)) as connection:
            connection.begin()
            yield connection
            connection.commit()

    @contextmanager
    def snapshot(self) -> Iterator[Connection]:
        """Reads a private copy, which takes no write access and keeps no run waiting."""
        with tempfile.TemporaryDirectory(prefix="supergeo-") as folder:
            copy = Warehouse(Path(folder, self.path.name))
            if self.path.exists():
                # Any connection keeps writers out while the files are copied.
                with self._session(self._look, queue=self._may_queue()):
                    with suppress(FileNotFoundError):
                        shutil.copyfile(f"{self.path}.wal", f"{copy.path}.wal")
                    shutil.copyfile(self.path, copy.path)
            with copy.read() as connection:
                yield connection

    @property
    def _lock(self) -> Path:
        return self.path.with_name(f".{self.path.name}.lock")

    def _may_queue(self) -> bool:
        return os.access(self._lock if self._lock.exists() else self._lock.parent, os.W_OK)

    @contextmanager
    def _session(
        self, connect: Callable[[], Connection], *, queue: bool = True
    ) -> Iterator[Connection]:
        deadline = None
        while True:
            with ExitStack() as stack:
                if queue:
                    stack.enter_context(locked(self._lock))
                try:
                    connection = stack.enter_context(connect())
                except (duckdb.IOException, duckdb.ConnectionException) as error:
                    deadline = deadline or time.monotonic() + self.wait_seconds
                    if not _BUSY.search(str(error)) or time.monotonic() >= deadline:
                        raise self._explain(error) from None
                else:
                    yield connection
                    return
            # Sleeping outside the lock keeps the wait bounded for every run in the queue.
            time.sleep(_RETRY_SECONDS)

    def _open(self, *, read_only: bool) -> Connection:
        if not self.path.exists():
            self._create()
        # Looking read-only first leaves a file that is then refused untouched.
        connection = self._look()
        if read_only and schema.version_of(connection) == schema.latest_version():
            return connection
        connection.close()
        with ExitStack() as stack:
            connection = stack.enter_context(_connect(self.path, read_only=False))
            schema.migrate(connection)
            if not read_only:
                stack.pop_all()
                return connection
        return _connect(self.path, read_only=True)

    def _look(self) -> Connection:
        with ExitStack() as stack:
            connection = stack.enter_context(_connect(self.path, read_only=True))
            self._check(schema.version_of(connection))
            stack.pop_all()
        return connection

    def _create(self) -> None:
        """Built aside and moved into place, so that a kill leaves no half-made file."""
        draft = self.path.with_name(f".{self.path.name}.new")
        for leftover in (draft, Path(f"{draft}.wal"), Path(f"{self.path}.wal")):
            leftover.unlink(missing_ok=True)
        with _connect(draft, read_only=False) as connection:
            schema.migrate(connection)
        draft.replace(self.path)

    def _check(self, version: int) -> None:
        if version == 0:
            raise WarehouseError(
                f"{self.path} is not a Supergeo warehouse. Give that file another name."
            )
        if version > schema.latest_version():
            raise WarehouseError(
                f"{self.path} has schema version {version}, from a newer Supergeo; this release "
                f"reads up to version {schema.latest_version()}. Upgrade supergeo. "
                "The file is unchanged."
            )

    def _explain(self, error: duckdb.Error) -> WarehouseError:
        text = str(error)
        if not _BUSY.search(text):
            return WarehouseError(
                f"Cannot open {self.path}: {text} It holds the frozen experiments, so restore it "
                "from a backup if it is damaged."
            )
        named = _HOLDER.search(text)
        own = isinstance(error, duckdb.ConnectionException)
        holder = f"this process (PID {os.getpid()})" if own else "another program"
        return WarehouseError(
            f"{self.path} is held open by {named[1] if named else holder}, and was still held "
            f"after {self.wait_seconds:g} s. Close that connection and run again. "
            "supergeo_dagster.query() reads the warehouse without blocking runs."
        )


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """The operating system frees the lock if its holder dies."""
    lock = filelock.FileLock(path)
    try:
        lock.acquire(timeout=_QUEUE_SECONDS, poll_interval=0.02)
    except filelock.Timeout:
        raise WarehouseError(
            f"Another Supergeo process has held {path} for {_QUEUE_SECONDS // 60} minutes. "
            "Cancel the run that hangs, and run again."
        ) from None
    try:
        yield
    finally:
        lock.release()


def _connect(path: Path, *, read_only: bool) -> Connection:
    connection = duckdb.connect(path, read_only=read_only, config=_OPTIONS)
    # A slow statement would draw it on standard output, in the middle of a command's JSON.
    return connection.execute("SET enable_progress_bar = false")
