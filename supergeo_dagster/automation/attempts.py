"""What has become of a task's runs, and so whether to launch it now.

The stored state says what is due. Run history only keeps a task from running twice at once, and
slows one down that keeps failing.
"""

import datetime as dt
import time
from dataclasses import dataclass
from itertools import takewhile

import dagster as dg

from supergeo_dagster import dagster_internals
from supergeo_dagster.assets import Scope
from supergeo_dagster.automation.jobs import jobs_of, partition_tags, run_config, unfinished_runs
from supergeo_dagster.automation.orphans import is_alive
from supergeo_dagster.project import Project
from supergeo_dagster.warehouse import key_of
from supergeo_dagster.workflow import JobName, Task

_TASK, _INPUTS = "supergeo/task", "supergeo/inputs"
_LONGEST_PAUSE_SECONDS = 3600
# For a run on another machine, of which nothing else shows that it has died.
_LONGEST_RUN_SECONDS = 6 * 3600
_REMEMBERED = 16
_SHORT = 6
# The jobs whose runs a task waits for. A readout needs its experiment's plan, for one.
_RIVALS: dict[JobName, set[JobName]] = {
    "ingest": {"ingest"},
    "design": {"design"},
    "backtest": {"design", "backtest"},
    "draft": {"draft", "freeze"},
    "freeze": {"draft", "freeze"},
    "readout": {"freeze", "readout"},
    "publish": {"ingest", "design", "backtest", "draft", "freeze", "readout", "publish"},
    "tables": {"tables"},
}


@dataclass(frozen=True)
class Attempts:
    """`runs` are the task's latest, newest first."""

    instance: dg.DagsterInstance
    scope: Scope
    project: Project
    task: Task
    runs: list[dg.RunRecord]

    @classmethod
    def of(
        cls, instance: dg.DagsterInstance, scope: Scope, project: Project, task: Task
    ) -> "Attempts":
        found = instance.get_run_records(
            dg.RunsFilter(tags={_TASK: _task_tag(scope, task)}), limit=_REMEMBERED
        )
        return cls(instance, scope, project, task, list(found))

    @property
    def ended(self) -> list[dg.RunRecord]:
        """The runs that have ended since the task's inputs last changed."""
        same = takewhile(lambda r: _inputs(r)[0] == self.task.key, self.runs)
        return [record for record in same if record.dagster_run.is_finished]

    @property
    def succeeded(self) -> bool:
        return bool(self.ended) and self.ended[0].dagster_run.is_success

    def failure(self) -> tuple[str, str] | None:
        """The id of the last run and why it did not succeed, if it did not."""
        if not self.ended or self.succeeded:
            return None
        run_id = self.ended[0].dagster_run.run_id
        return run_id, _why_failed(self.instance, run_id)

    def under_way(self) -> str | None:
        """The id of a run that this task must wait for."""
        job = self.task.job
        for record in unfinished_runs(self.instance):
            run = record.dagster_run
            if job not in ("ingest", "publish", "tables") and not _covers(run, self.task.partition):
                continue
            since = record.start_time or record.update_timestamp.timestamp()
            is_queued = run.status == dg.DagsterRunStatus.QUEUED
            is_old = not is_queued and time.time() - since > _LONGEST_RUN_SECONDS
            if jobs_of(self.scope, run) & _RIVALS[job] and (
                not is_old or is_alive(self.instance, self.project, record)
            ):
                return run.run_id
        return None

    def paused_until(self) -> dt.datetime | None:
        """The pause doubles with each run. An edit to the settings may be the fix, and ends it."""
        settings = key_of(self.project.config)[:_SHORT]
        tries = list(takewhile(lambda r: _inputs(r)[1] == settings, self.ended))
        if not tries:
            return None
        ended = tries[0].end_time or tries[0].update_timestamp.timestamp()
        until = ended + pause_after(len(tries), self.project)
        return dt.datetime.fromtimestamp(until, dt.UTC) if until > time.time() else None

    def request(self) -> dg.RunRequest:
        """Dagster skips a run key for good once it is used, so each names the run before it."""
        task = self.task
        before = self.runs[0].dagster_run.run_id if self.runs else "none"
        tags = task_tags(self.scope, self.project, task) | {"dagster/max_retries": "0"}
        is_one = bool(task.partition) and task.through is None
        return dg.RunRequest(
            run_key=f"{_task_tag(self.scope, task)} {task.key} after {before}",
            job_name=self.scope.name(f"{task.job}_job"),
            partition_key=task.partition if is_one else None,
            run_config=run_config(self.scope, task),
            tags=tags if is_one else tags | partition_tags(task),
        )


def pause_after(failures: int, project: Project) -> float:
    """Seconds until the next try."""
    doubled: float = project.config.schedule.retry_seconds * 2 ** min(failures - 1, 32)
    return min(doubled, _LONGEST_PAUSE_SECONDS)


def _covers(run: dg.DagsterRun, partition: str) -> bool:
    """A backfill's run holds a range of weeks."""
    if run.tags.get("dagster/partition") == partition:
        return True
    first, last = (run.tags.get(f"dagster/asset_partition_range_{end}") for end in ("start", "end"))
    return first is not None and last is not None and first <= partition <= last


def task_tags(scope: Scope, project: Project, task: Task) -> dict[str, str]:
    return {_TASK: _task_tag(scope, task), _INPUTS: f"{task.key}/{key_of(project.config)[:_SHORT]}"}


def _inputs(record: dg.RunRecord) -> tuple[str, str]:
    """The task's key and that of the settings. Earlier releases tagged the first alone."""
    text = record.dagster_run.tags.get(_INPUTS, "")
    key, slash, settings = text.rpartition("/")
    return (key, settings) if slash else (text, "")


def _task_tag(scope: Scope, task: Task) -> str:
    return " ".join(filter(None, (scope.name(task.job), task.partition, task.through)))


def _why_failed(instance: dg.DagsterInstance, run_id: str) -> str:
    kinds = dg.DagsterEventType.STEP_FAILURE, dg.DagsterEventType.RUN_FAILURE
    for event in dagster_internals.run_events(instance, run_id, *kinds):
        if not event.is_step_failure:
            return (event.message or "").replace(run_id, "").strip()
        return dagster_internals.step_failure(event)[0] or dagster_internals.root_cause(event)
    return "It was stopped."
