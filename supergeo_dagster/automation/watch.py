"""The stored state as a sensor last read it, so that an idle tick opens no database."""

import time
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from supergeo_dagster.project import Project
from supergeo_dagster.workflow import State

# Runs can die without a write to the warehouse, and are noticed within this time.
_KEEP_SECONDS = 300
# Some file systems date a write only to the second or two.
_SETTLE_SECONDS = 3


@dataclass
class Watch:
    """It lives in the code server's process, so the first tick after a restart looks afresh."""

    state: State | None = None
    stamp: object = None
    read_at: float = 0.0

    def unchanged(self, project: Project) -> State | None:
        is_recent = time.monotonic() - self.read_at < _KEEP_SECONDS
        if self.state and is_recent and self.stamp and self.stamp == _stamp(project):
            return replace(self.state, project=project)
        return None

    def read(self, project: Project) -> State:
        stamp, self.state = _stamp(project), State.read(project)
        self.stamp, self.read_at = stamp, time.monotonic()
        return self.state


def _stamp(project: Project) -> object:
    """None where the file's date cannot vouch for its content."""
    path = project.warehouse.path
    with suppress(OSError):
        found = path.stat()
        if time.time() - found.st_ctime > _SETTLE_SECONDS and not Path(f"{path}.wal").exists():
            return path, found.st_ino, found.st_size, found.st_ctime_ns
    return None
