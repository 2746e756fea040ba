"""Ends the runs whose process is gone. Dagster leaves them "started", and ten stop its queue."""

import os
import sys
import time
from pathlib import Path

import dagster as dg

from supergeo_dagster import dagster_internals
from supergeo_dagster.assets import COMMAND_TAGS, Scope, forget_runs, is_on_this_host, recorded_runs
from supergeo_dagster.automation.jobs import jobs_of, unfinished_runs
from supergeo_dagster.project import Project

_START_SECONDS = 300
_CLOCK_SLACK_SECONDS = 60


def end_orphans(instance: dg.DagsterInstance, scope: Scope, *, server_is_down: bool = False) -> int:
    """Returns how many. A host's other runs, and runs on other machines, are left alone."""
    ended, project = 0, scope.project
    # Listed first, so that a run that starts meanwhile is not forgotten.
    recorded, unfinished = recorded_runs(project), unfinished_runs(instance)
    forget_runs(project, recorded - {each.dagster_run.run_id for each in unfinished})
    for record in unfinished:
        run = record.dagster_run
        if run.status == dg.DagsterRunStatus.QUEUED or not jobs_of(scope, run):
            continue
        alive = is_alive(instance, project, record)
        if alive is None and _server_runs_it(project, run):
            if server_is_down:
                alive = False
            elif project.is_in_own_home and record.start_time is None:
                alive = time.time() - record.update_timestamp.timestamp() < _START_SECONDS
        # It may have finished in good order since it was listed.
        now = instance.get_run_by_id(run.run_id) if alive is False else None
        if now and now.status == run.status:
            message = "Its process is gone, as after a crash. What is still due is run again."
            dagster_internals.end_run(instance, now, message)
            ended += 1
    return ended


def is_alive(instance: dg.DagsterInstance, project: Project, record: dg.RunRecord) -> bool | None:
    """None unless the run is known to be on this host."""
    if sys.platform == "win32" or record.start_time is None:
        return None
    run_id = record.dagster_run.run_id
    starts = dagster_internals.run_events(instance, run_id, dg.DagsterEventType.RUN_START)
    for pid in [event.pid for event in starts][-1:]:
        if pid is not None and is_on_this_host(project, record.dagster_run, pid):
            return _exists(pid, record.start_time)
    return None


def _server_runs_it(project: Project, run: dg.DagsterRun) -> bool:
    """In the project's own instance, a run is a child of `supergeo ui` unless it says otherwise."""
    settings = project.dagster_home / "dagster.yaml"
    is_command = COMMAND_TAGS.items() <= run.tags.items()
    return not is_command and settings.is_file() and b"run_launcher" not in settings.read_bytes()


def _exists(pid: int, since: float) -> bool:
    """After a restart, the number may belong to a process that is younger than the run."""
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    except PermissionError:
        pass
    try:
        state, *fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
        uptime = float(Path("/proc/uptime").read_text().split()[0])
    except (OSError, ValueError):
        return True
    age = uptime - int(fields[18]) / os.sysconf("SC_CLK_TCK")
    return state != "Z" and time.time() - age < since + _CLOCK_SLACK_SECONDS
