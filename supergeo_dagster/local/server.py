"""Serves a project with `dagster dev`: the UI, and the daemon behind schedules and sensors."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

import filelock

from supergeo_core.errors import SupergeoError
from supergeo_dagster.local.home import dagster_home
from supergeo_dagster.project import Project

HOST = "127.0.0.1"

_USUAL_PORTS = range(3000, 3020)
_STOP_SECONDS = 30
_LOG = "server.log"


def choose_port(wanted: int | None) -> int:
    for port in [wanted] if wanted else _USUAL_PORTS:
        with socket.socket() as probe:
            if sys.platform != "win32":
                # Lets a restart reuse the port that it has just left.
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            try:
                probe.bind((HOST, port))
            except OSError:
                continue
        return port
    raise SupergeoError(f"Port {wanted or _USUAL_PORTS[0]} is taken. Choose another with --port.")


@contextmanager
def serve(project: Project, port: int) -> Iterator["subprocess.Popen[bytes]"]:
    """Yields once the UI answers, and stops every process that it started on the way out."""
    home = dagster_home(project)
    lock = filelock.FileLock(project.state / "server.lock", blocking=False)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise SupergeoError(
            f"{project.directory} is being served already, and two daemons would run everything "
            "twice. Use that server, or stop it first."
        ) from None
    command = [sys.executable, "-m", "dagster", "dev", "-w", str(home / "workspace.yaml")]
    command += ["--host", HOST, "--port", str(port)]
    names = {"DAGSTER_HOME": str(home), "SUPERGEO_PROJECT": str(project.directory)}
    with (project.state / _LOG).open("wb") as log:
        process = subprocess.Popen(
            command,
            cwd=home,
            env=os.environ | names,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=subprocess.STDOUT,
            # Ctrl-C then reaches it once, from us; a second would cut its shutdown short.
            start_new_session=True,
        )
    try:
        while not _answers(port):
            check_alive(project, process)
            time.sleep(0.25)
        yield process
    finally:
        _stop(process)
        lock.release()


def check_alive(project: Project, process: "subprocess.Popen[bytes]") -> None:
    if process.poll() is not None:
        raise SupergeoError(f"Dagster has stopped. Its log is in {project.state / _LOG}.")


def _answers(port: int) -> bool:
    with socket.socket() as client:
        return client.connect_ex((HOST, port)) == 0


def _stop(process: "subprocess.Popen[bytes]") -> None:
    # `dagster dev` shuts its own children down on an interrupt.
    process.send_signal(signal.SIGTERM if sys.platform == "win32" else signal.SIGINT)
    try:
        process.wait(_STOP_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
