"""Which host each run is on. Dagster records a run's process id, which means nothing elsewhere."""

import json
import multiprocessing
import os
import socket
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

import dagster as dg

from supergeo_dagster.assets.links import COMMAND_TAGS
from supergeo_dagster.project import Project
from supergeo_dagster.warehouse import key_of

_HOST_TAG = "supergeo/host"


def command_tags() -> dict[str, str]:
    """For a run in this very process, whose host is known before any step."""
    return COMMAND_TAGS | {_HOST_TAG: _this_host()}


def record_host(project: Project, run_id: str) -> None:
    """Called by each step, which is in the run's own process or in a child of it."""
    parent = multiprocessing.parent_process()
    record = {"host": _this_host(), "processes": [os.getpid(), parent and parent.pid]}
    _folder(project).mkdir(parents=True, exist_ok=True)
    with suppress(FileExistsError), (_folder(project) / run_id).open("x") as stream:
        json.dump(record, stream)


def is_on_this_host(project: Project, run: dg.DagsterRun, process: int) -> bool:
    """Whether that process id of the run's is known to be one of this host and container."""
    if _HOST_TAG in run.tags and not run.parent_run_id:
        return run.tags[_HOST_TAG] == _this_host()
    try:
        record = json.loads((_folder(project) / run.run_id).read_bytes())
    except (OSError, ValueError):
        return False
    return bool(record["host"] == _this_host() and process in record["processes"])


def recorded_runs(project: Project) -> set[str]:
    return {path.name for path in _folder(project).glob("*")}


def forget_runs(project: Project, run_ids: Collection[str]) -> None:
    for run_id in run_ids:
        (_folder(project) / run_id).unlink(missing_ok=True)


def _folder(project: Project) -> Path:
    return project.state / "run_hosts"


def _this_host() -> str:
    """Containers can share a host's name, and each has process ids of its own."""
    parts = [socket.gethostname()]
    with suppress(OSError):
        parts.append(str(Path("/proc/self/ns/pid").readlink()))
    with suppress(OSError):
        parts.append(Path("/etc/machine-id").read_text().strip())
    return key_of(parts)
