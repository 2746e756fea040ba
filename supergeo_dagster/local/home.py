"""The project's DAGSTER_HOME, which `supergeo run` and `supergeo ui` share."""

import os
import socket
import sys
import zlib
from itertools import chain
from pathlib import Path

from supergeo_core.cores import usable_cores
from supergeo_core.errors import SupergeoError
from supergeo_core.report import write_file
from supergeo_dagster.project import Project

HOST = "127.0.0.1"
LOCATION, MODULE = "supergeo", "supergeo_dagster.code_location"
WORKSPACE_FILE = "workspace.yaml"

_REPORT_PORTS = range(23000, 27000)
_SETTINGS = """\
telemetry:
  enabled: false
nux:
  enabled: false
python_logs:
  python_log_level: INFO
# Steps print nothing, and capturing their output starts four more processes for each.
compute_logs:
  module: dagster.core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
# A run whose process died is tried again. One that refused its input is not.
run_retries:
  enabled: true
  max_retries: 2
  retry_on_asset_or_op_failure: false
"""
_LIMITS = """\
# A backfill takes a run per core, and leaves room for loads and readouts.
concurrency:
  runs:
    max_concurrent_runs: {runs}
    tag_concurrency_limits:
      - {{key: dagster/backfill, limit: {cores}}}
# A backfill's runs start together.
run_queue:
  dequeue_interval_seconds: 3
  dequeue_use_threads: true
# Supergeo's own sensors do this work, so these two would only keep the daemon busy.
auto_materialize:
  enabled: false
  use_sensors: false
freshness:
  enabled: false
"""
_WORKSPACE = f"""\
load_from:
  - python_module:
      module_name: {MODULE}
      location_name: {LOCATION}
"""


def dagster_home(project: Project) -> Path:
    """Made on first use. Edits to its files are kept."""
    project.require_writable()
    home, cores = project.dagster_home, usable_cores()
    home.mkdir(parents=True, exist_ok=True)
    settings, workspace = home / "dagster.yaml", home / WORKSPACE_FILE
    # The first release wrote no limits.
    if not settings.exists() or _has_text(settings, _SETTINGS):
        write_file(settings, _SETTINGS + _LIMITS.format(runs=cores + 2, cores=cores))
    if not workspace.exists():
        write_file(workspace, _WORKSPACE)
    choose_reports_port(project)
    return home


def _has_text(path: Path, text: str) -> bool:
    return path.read_bytes().replace(b"\r", b"") == text.encode()


def choose_reports_port(project: Project, *, again: bool = False) -> int:
    """Chosen before the first run and then kept, since each run's links hold it."""
    if not again and (url := project.local_reports_url()):
        return int(url.rpartition(":")[2])
    # Starting from the folder's path keeps projects apart.
    start = zlib.crc32(os.fsencode(project.directory)) % len(_REPORT_PORTS)
    for port in chain(_REPORT_PORTS[start:], _REPORT_PORTS[:start]):
        if is_free(port):
            write_file(project.port_file, f"{port}\n")
            return port
    raise SupergeoError(f"No port from {_REPORT_PORTS[0]} to {_REPORT_PORTS[-1]} is free.")


def is_free(port: int) -> bool:
    with socket.socket() as probe:
        if sys.platform != "win32":
            # Lets a restart reuse the port that it has just left.
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, port))
        except OSError:
            return False
    return True
