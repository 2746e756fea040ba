"""Serves a project with `dagster dev`: the UI, and the daemon behind schedules and sensors."""

import socket
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import filelock

from supergeo_core.errors import SupergeoError
from supergeo_core.progress import Progress, silent
from supergeo_dagster.local.home import (
    HOST,
    WORKSPACE_FILE,
    dagster_home,
    is_free,
)
from supergeo_dagster.local.processes import Process, check_alive, log_of, start_dagster, stop_group
from supergeo_dagster.local.reloading import reloading, saved_settings
from supergeo_dagster.local.reports import serve_reports
from supergeo_dagster.project import Project

_USUAL_PORTS = range(3000, 3020)


def choose_port(wanted: int | None) -> int:
    for port in [wanted] if wanted else _USUAL_PORTS:
        if is_free(port):
            return port
    raise SupergeoError(f"Port {wanted or _USUAL_PORTS[0]} is taken. Choose another with --port.")


@contextmanager
def serve(
    project: Project,
    port: int,
    tidy: Callable[[], object] = lambda: None,
    is_busy: Callable[[], bool] = lambda: False,
    tell: Progress = silent,
) -> Iterator[Process]:
    """Yields once the UI answers, and stops every process that it started on the way out.

    `tidy` is called before and afterwards, while no server is up. A reload waits for `is_busy`.
    """
    home = dagster_home(project)
    with ExitStack() as stack:
        try:
            stack.enter_context(filelock.FileLock(project.state / "server.lock", timeout=0))
        except filelock.Timeout:
            raise SupergeoError(
                f"{project.directory} is being served already, and two daemons would run "
                "everything twice. Use that server, or stop it first."
            ) from None
        stack.enter_context(serve_reports(project))
        tidy()
        stack.callback(tidy)
        log_of(project).write_bytes(b"")
        workspace, served = home / WORKSPACE_FILE, saved_settings(project)
        process = start_dagster(project, "dev", "-w", workspace, "--host", HOST, "--port", port)
        # The daemon goes first, so that it launches nothing more. It leaves its runs going.
        stack.callback(stop_group, process, leader_first=True)
        while not _answers(port):
            check_alive(project, process)
            time.sleep(0.25)
        stack.enter_context(reloading(project, port, served, is_busy, tell))
        yield process


def _answers(port: int) -> bool:
    with socket.socket() as client:
        return client.connect_ex((HOST, port)) == 0
