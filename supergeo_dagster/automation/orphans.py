"""Ends the runs whose process is gone. Dagster leaves them "started", and ten stop its queue."""

import os
import sys
import time
from pathlib import Path

import dagster as dg

from supergeo_dagster.assets import COMMAND_TAGS, Scope
from supergeo_dagster.automation.jobs import UNFINISHED, jobs_of

# The default launcher sets this tag, and runs the run beside the code server that asks here.
_LAUNCHED_HERE = ".dagster/grpc_info"
_START_SECONDS = 300
_CLOCK_SLACK_SECONDS = 60


def end_orphans(instance: dg.DagsterInstance, scope: Scope, *, server_is_down: bool = False) -> int:
    """Returns how many. A host's other runs, and runs on other machines, are left alone."""
    ended = 0
    for record in instance.get_run_records(dg.RunsFilter(statuses=UNFINISHED)):
        run = record.dagster_run
        if run.status == dg.DagsterRunStatus.QUEUED or not jobs_of(scope, run):
            continue
        alive = is_alive(instance, run)
        if alive is None and record.start_time is None and _starts_here(instance):
            waited = time.time() - record.update_timestamp.timestamp()
            alive = waited < _START_SECONDS and not (server_is_down and not _is_command(run))
        # It may have finished in good order since it was listed.
        now = instance.get_run_by_id(run.run_id) if alive is False else None
        if now and now.status == run.status:
            # Without a webserver, Dagster's public API can only delete a run, log and all.
            message = "Its process is gone, as after a crash. What is still due is run again."
            if run.status == dg.DagsterRunStatus.CANCELING:
                instance.report_run_canceled(now, message)
            else:
                instance.report_run_failed(now, message)
            ended += 1
    return ended


def is_alive(instance: dg.DagsterInstance, run: dg.DagsterRun) -> bool | None:
    """None where this machine cannot tell."""
    if sys.platform == "win32" or not (_LAUNCHED_HERE in run.tags or _is_command(run)):
        return None
    starts = instance.get_records_for_run(run.run_id, of_type=dg.DagsterEventType.RUN_START).records
    event = starts[-1].event_log_entry.dagster_event if starts else None
    if event is None or event.pid is None:
        return None
    return _exists(event.pid, starts[-1].timestamp)


def _is_command(run: dg.DagsterRun) -> bool:
    return COMMAND_TAGS.items() <= run.tags.items()


def _starts_here(instance: dg.DagsterInstance) -> bool:
    return isinstance(instance.run_launcher, dg.DefaultRunLauncher)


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
