"""Short connections behind a file lock, since DuckDB allows one writer or several readers."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path

import duckdb
import filelock

from supergeo_core.errors import SupergeoError
from supergeo_dagster.warehouse import schema
from supergeo_dagster.warehouse.engines import Connection, attached, connect

# Our own connections are short, so a queue this long means that a process hangs.
_QUEUE_SECONDS = 1800
_RETRY_SECONDS = 0.2
_OURS = re.compile(r"different configuration|Unique file handle conflict")
_BUSY = re.compile(rf"Could not set lock|already open|another process|{_OURS.pattern}")
_COPY = "import shutil, sys; shutil.copyfile(*sys.argv[1:])"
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
        with self._session(self._reader) as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction: after an error or a kill, none of it has happened."""
        with self._session(self._writer) as connection:
            connection.begin()
            yield connection
            connection.commit()

    @contextmanager
    def snapshot(self) -> Iterator[Connection]:
        """Reads a private copy, which takes no write access and keeps no run waiting."""
        with tempfile.TemporaryDirectory(prefix="supergeo-") as folder:
            copy = Warehouse(Path(folder, self.path.name))
            if self.path.exists():
                self._copy(copy.path)
            # The user's SQL may change settings, so it gets an engine of its own.
            with copy._session(copy._own_reader) as connection:
                yield connection

    def _copy(self, copy: Path) -> None:
        """Any connection keeps writers out while the files are copied."""

        def files() -> Iterator[tuple[str, str]]:
            ends = (end for end in ("", ".wal") if Path(f"{self.path}{end}").exists())
            return ((f"{self.path}{end}", f"{copy}{end}") for end in ends)

        with locked(self._lock) if self._may_queue() else nullcontext():
            if _is_open_here(self.path):
                # It is an analyst's, whose lock would go if this process closed the file once.
                for pair in files():
                    subprocess.run([sys.executable, "-I", "-S", "-c", _COPY, *pair], check=True)
                return
        with self._session(self._look, queue=self._may_queue()):
            for pair in files():
                shutil.copyfile(*pair)

    @property
    def _lock(self) -> Path:
        return self.path.with_name(f".{self.path.name}.lock")

    def _may_queue(self) -> bool:
        return os.access(self._lock if self._lock.exists() else self._lock.parent, os.W_OK)

    @contextmanager
    def _session(
        self, opener: Callable[[], AbstractContextManager[Connection]], *, queue: bool = True
    ) -> Iterator[Connection]:
        deadline = None
        while True:
            with ExitStack() as stack:
                if queue:
                    stack.enter_context(locked(self._lock))
                try:
                    connection = stack.enter_context(opener())
                except duckdb.Error as error:
                    if not (isinstance(error, duckdb.IOException) or _BUSY.search(str(error))):
                        raise
                    deadline = deadline or time.monotonic() + self.wait_seconds
                    if not _BUSY.search(str(error)) or time.monotonic() >= deadline:
                        raise self._explain(error) from None
                else:
                    yield connection
                    return
            # Sleeping outside the lock keeps the wait bounded for every run in the queue.
            time.sleep(_RETRY_SECONDS)

    @contextmanager
    def _reader(self) -> Iterator[Connection]:
        if self.path.exists():
            with self._look() as connection:
                if schema.version_of(connection) == schema.latest_version():
                    yield connection
                    return
        with self._own_reader() as connection:
            yield connection

    def _own_reader(self) -> Connection:
        with self._writer():
            pass
        return connect(self.path, read_only=True)

    @contextmanager
    def _writer(self) -> Iterator[Connection]:
        if not self.path.exists():
            self._create()
        # Looking read-only first leaves a file that is then refused untouched.
        with self._look():
            pass
        with connect(self.path, read_only=False) as connection:
            schema.migrate(connection)
            yield connection

    @contextmanager
    def _look(self) -> Iterator[Connection]:
        with attached(self.path) as connection:
            self._check(schema.version_of(connection))
            yield connection

    def _create(self) -> None:
        """Built aside and moved into place, so that a kill leaves no half-made file."""
        draft = self.path.with_name(f".{self.path.name}.new")
        for leftover in (draft, Path(f"{draft}.wal"), Path(f"{self.path}.wal")):
            leftover.unlink(missing_ok=True)
        with connect(draft, read_only=False) as connection:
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
        own = _OURS.search(text)
        holder = f"this process (PID {os.getpid()})" if own else "another program"
        return WarehouseError(
            f"{self.path} is held open by {named[1] if named else holder}, and was still held "
            f"after {self.wait_seconds:g} s. Close that connection and run again. "
            "supergeo_dagster.query() reads the warehouse without blocking runs."
        )


def _is_open_here(path: Path) -> bool:
    """Whether it is open here, by a look at the open files that opens none. Windows needs none."""
    with suppress(OSError):
        wanted = path.stat()
        for each in Path("/dev/fd").iterdir():
            with suppress(OSError):
                if os.path.samestat(os.fstat(int(each.name)), wanted):
                    return True
    return False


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
