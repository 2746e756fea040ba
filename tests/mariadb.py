"""A throwaway MariaDB server on 127.0.0.1, whose time zone is not UTC."""

import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.plugin.processes import free_port, listens, running, wait_for
from tests.postgres import absent, unprivileged


@contextmanager
def mariadb():
    """Yields the SQLAlchemy URL of an empty database."""
    server = shutil.which("mariadbd") or shutil.which("/usr/sbin/mariadbd") or absent("mariadbd")
    port = free_port()
    with tempfile.TemporaryDirectory(prefix="mariadb-") as name:
        folder = Path(name)
        options = {"cwd": folder, **unprivileged(folder)}
        settings = ["--no-defaults", f"--datadir={folder}/data", "--innodb-log-file-size=4M"]
        create = ["mariadb-install-db", *settings, "--auth-root-authentication-method=normal"]
        subprocess.run(create, check=True, capture_output=True, **options)
        settings += ["--bind-address=127.0.0.1", f"--port={port}", f"--socket={folder}/socket"]
        with running([server, *settings, "--default-time-zone=-08:00"], folder / "log", **options):
            wait_for(lambda: listens(port), "MariaDB", every=0.1)
            yield f"mysql+pymysql://root@127.0.0.1:{port}/test"
