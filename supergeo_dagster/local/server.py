"""Serves a project with `dagster dev`: the UI, and the daemon behind schedules and sensors."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import filelock

from supergeo_core.errors import SupergeoError
from supergeo_dagster.local.home import HOST, dagster_home, is_free
from supergeo_dagster.local.reports import serve_reports
from supergeo_dagster.project import Project, history_kept_open

_USUAL_PORTS = range(3000, 3020)
_STOP_SECONDS = 8
_LOG = "server.log"


def choose_port(wanted: int | None) -> int:
    for port in [wanted] if wanted else _USUAL_PORTS:
        if is_free(port):
            return port
    raise SupergeoError(f"Port {wanted or _USUAL_PORTS[0]} is taken. Choose another with --port.")


@contextmanager
def serve(
    project: Project, port: int, tidy: Callable[[], object] = lambda: None
) -> Iterator["subprocess.Popen[bytes]"]:
    """Yields once the UI answers, and stops every process that it started on the way out.

    `tidy` is called before and afterwards, while no server is up.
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
        process = _start(project, home, port)
        stack.callback(_stop, process)
        while not _answers(port):
            check_alive(project, process)
            time.sleep(0.25)
        stack.enter_context(history_kept_open(home))
        yield process


def _start(project: Project, home: Path, port: int) -> "subprocess.Popen[bytes]":
    command = [sys.executable, "-m", "dagster", "dev", "-w", str(home / "workspace.yaml")]
    command += ["--host", HOST, "--port", str(port)]
    names = {"DAGSTER_HOME": str(home), "SUPERGEO_PROJECT": str(project.directory)}
    with (project.state / _LOG).open("wb") as log:
        return subprocess.Popen(
            command,
            cwd=home,
            env=os.environ | names,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=subprocess.STDOUT,
            # Ctrl-C then reaches it once, from us; a second would cut its shutdown short.
            start_new_session=True,
        )


def check_alive(project: Project, process: "subprocess.Popen[bytes]") -> None:
    if process.poll() is not None:
        raise SupergeoError(f"Dagster has stopped. Its log is in {project.state / _LOG}.")


def _answers(port: int) -> bool:
    with socket.socket() as client:
        return client.connect_ex((HOST, port)) == 0


def _stop(process: "subprocess.Popen[bytes]") -> None:
    """`dagster dev` leaves its runs going, and the code servers that wait for them."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/T", "/F", "/PID", str(process.pid)], capture_output=True)
    else:
        try:
            # The daemon goes first, so that it launches nothing more.
            process.send_signal(signal.SIGINT)
            with suppress(subprocess.TimeoutExpired):
                process.wait(_STOP_SECONDS)
            # The group is the session that `serve` began, so it holds only what that started.
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGINT)
                for _ in range(_STOP_SECONDS * 10):
                    time.sleep(0.1)
                    process.poll()
                    os.killpg(process.pid, 0)
        finally:
            # Each write is one transaction, so this loses nothing. A second Ctrl-C comes here too.
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
    process.wait()
