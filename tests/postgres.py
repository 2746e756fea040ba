"""A throwaway PostgreSQL server on 127.0.0.1."""

import os
import secrets
import shutil
import signal
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.plugin.processes import free_port

USER = "supergeo"


@contextmanager
def postgres():
    """Yields the SQLAlchemy URL of an empty database, with its password.

    Without PostgreSQL the test is skipped, or fails when CI=true.
    """
    programs, password, port = _programs(), secrets.token_hex(12), free_port()
    # Not under pytest's tmp_path, which the server's user may not enter.
    with tempfile.TemporaryDirectory(prefix="postgres-") as name:
        folder = Path(name)
        (folder / "password").write_text(password)
        options = {"cwd": folder, **unprivileged(folder)}
        create = [programs / "initdb", "--pgdata=data", f"--username={USER}", "--pwfile=password"]
        create += ["--auth=scram-sha-256", "--encoding=UTF8", "--locale=C", "--no-sync"]
        made = subprocess.run(create, capture_output=True, text=True, **options)
        assert made.returncode == 0, made.stderr
        serve = [programs / "postgres", "-D", "data", "-h", "127.0.0.1", "-p", str(port)]
        serve += ["-F", "--unix_socket_directories=", "--timezone=UTC"]
        with (folder / "log").open("wb") as log:
            server = subprocess.Popen(serve, stdout=log, stderr=log, **options)
        try:
            ready = [programs / "pg_isready", "--quiet", "--host=127.0.0.1", f"--port={port}"]
            deadline = time.monotonic() + 120
            while subprocess.run(ready).returncode:
                is_starting = server.poll() is None and time.monotonic() < deadline
                assert is_starting, (folder / "log").read_text()
                time.sleep(0.05)
            # dagster-postgres fails on psycopg 3, which SQLAlchemy 2.1 takes by default.
            yield f"postgresql+psycopg2://{USER}:{password}@127.0.0.1:{port}/postgres"
        finally:
            # SIGTERM would wait for every client to leave.
            server.send_signal(signal.SIGINT)
            server.wait(60)


def _programs():
    """Debian keeps the server's programs off PATH."""
    found = [shutil.which("initdb"), *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))]
    for folder in (Path(path).resolve().parent for path in found if path):
        if (folder / "postgres").exists():
            return folder
    return absent("PostgreSQL's initdb")


def absent(program):
    stop = pytest.fail if os.environ.get("CI", "").lower() == "true" else pytest.skip
    return stop(f"{program} is not on PATH; install the server to run this test")


def unprivileged(folder):
    """Database servers refuse to run as root."""
    if os.geteuid() != 0:
        return {}
    import pwd

    nobody = pwd.getpwnam("nobody")
    for path in (folder, *folder.iterdir()):
        os.chown(path, nobody.pw_uid, nobody.pw_gid)
    return {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
