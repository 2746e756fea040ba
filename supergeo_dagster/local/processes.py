"""Dagster's commands, each started as a process group of its own and stopped as one."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from supergeo_core.errors import SupergeoError
from supergeo_dagster.project import Project

Process = subprocess.Popen[bytes]

_STOP_SECONDS = 8


def log_of(project: Project) -> Path:
    return project.state / "server.log"


def start_dagster(project: Project, *arguments: object) -> Process:
    home = project.dagster_home
    names = {"DAGSTER_HOME": str(home), "SUPERGEO_PROJECT": str(project.directory)}
    with log_of(project).open("ab") as log:
        return subprocess.Popen(
            [sys.executable, "-m", "dagster", *map(str, arguments)],
            cwd=home,
            env=dict(os.environ) | names,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=subprocess.STDOUT,
            # Ctrl-C then reaches it once, from us; a second would cut its shutdown short.
            start_new_session=True,
        )


def check_alive(project: Project, process: Process) -> None:
    if process.poll() is not None:
        raise SupergeoError(f"Dagster has stopped. Its log is in {log_of(project)}.")


def group_lives(process: Process) -> bool:
    process.poll()
    try:
        os.killpg(process.pid, 0)
    except (ProcessLookupError, PermissionError):
        return False
    return True


def stop_group(process: Process, *, leader_first: bool = False) -> None:
    """The group is the session that `start_dagster` began, so it holds only what that started."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/T", "/F", "/PID", str(process.pid)], capture_output=True)
    else:
        try:
            if leader_first:
                process.send_signal(signal.SIGINT)
                with suppress(subprocess.TimeoutExpired):
                    process.wait(_STOP_SECONDS)
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGINT)
            deadline = time.monotonic() + _STOP_SECONDS
            while group_lives(process) and time.monotonic() < deadline:
                time.sleep(0.1)
        finally:
            # Each write is one transaction, so this loses nothing. A second Ctrl-C comes here too.
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
    process.wait()
