"""Commands and servers that the end-to-end tests start."""

import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

SUPERGEO = [sys.executable, "-m", "supergeo_dagster.cli"]


def supergeo(*arguments):
    return subprocess.run(
        [*SUPERGEO, *map(str, arguments)], capture_output=True, text=True, timeout=600
    )


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def listens(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


def parents():
    """Each living process's parent."""
    table = subprocess.check_output(["ps", "-e", "-o", "pid=,ppid=,stat="], text=True)
    rows = map(str.split, table.splitlines())
    return {int(pid): int(parent) for pid, parent, state in rows if not state.startswith("Z")}


def descendants(pid):
    table, found = parents(), {pid}
    while more := {child for child, parent in table.items() if parent in found} - found:
        found |= more
    return found


def wait_for(condition, what, seconds=300, every=1):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            pytest.fail(f"gave up waiting for {what}")
        time.sleep(every)
    return value


@contextmanager
def running(command, log, **options):
    with log.open("wb") as output:
        process = subprocess.Popen(command, stdout=output, stderr=subprocess.STDOUT, **options)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(60)
        except subprocess.TimeoutExpired:
            process.kill()
            raise
