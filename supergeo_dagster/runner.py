"""Runs the jobs that are due, one after another, with no daemon."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import dagster as dg

from supergeo_core.errors import SupergeoError
from supergeo_core.progress import Progress
from supergeo_core.results import Finding
from supergeo_dagster import automation, dagster_internals, workflow
from supergeo_dagster.assets import COMMAND_TAGS, Scope, command_tags
from supergeo_dagster.automation import (
    collecting,
    end_orphans,
    is_alive,
    partition_tags,
    run_config,
    task_tags,
    unfinished_runs,
    warnings_logger,
)
from supergeo_dagster.definitions import build_definitions, scope_of
from supergeo_dagster.loading import describe_quarantined, lateness
from supergeo_dagster.local import dagster_home, stopping_on_interrupt
from supergeo_dagster.project import Project
from supergeo_dagster.warehouse import locked
from supergeo_dagster.workflow import State, Task, Wait

_DOING = {
    "ingest": "Loading the data",
    "design": "Designing on the week of {}",
    "backtest": "Backtesting the design of the week of {}",
    "draft": "Designing and planning the draft {!r}",
    "freeze": "Freezing and planning {!r}",
    "readout": "Reading out {!r}",
}


def job_named(directory: str, name: str) -> dg.JobDefinition:
    """How each step's process finds its job."""
    logged = dg.Definitions(loggers={"warnings": warnings_logger})
    return dagster_internals.job_named(
        dg.Definitions.merge(build_definitions(directory), logged), name
    )


@dataclass
class Runner:
    """`problems` are the user's to fix, and `crashes` are ours."""

    scope: Scope
    instance: dg.DagsterInstance
    progress: Progress
    findings: list[Finding] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    crashes: list[str] = field(default_factory=list)

    def open_warehouse(self, *, adopt: bool = False) -> None:
        """Comes first, since reading a missing warehouse would make a new one."""
        if adopt:
            told = automation.adopt(self.scope, self.instance)
            self.findings.append(Finding(code="warehouse_adopted", message=told))
        self.scope.checked(self.instance, self.scope.project)

    def load(self) -> bool:
        return self.run(workflow.catch_up(self.scope.project))

    def update(self) -> None:
        """After a failed load nothing else runs, since it would rest on outdated data."""
        if self.load():
            self.run_due(workflow.due_designs)
            self.run_due(workflow.due_backtests)
            frozen = set(workflow.all_frozen(self.scope.project))
            self.run_due(workflow.due_freezes)
            if set(workflow.all_frozen(self.scope.project)) != frozen:
                # A test that lies in a design's history is now taken out of it.
                self.run_due(_tasks_of(workflow.due_designs, workflow.due_backtests))
            self.run_due(workflow.due_readouts)
            state = State.read(self.scope.project)
            self.findings += lateness(state.project, state.ledger)
            # A listed file that has gone holds nothing back, and stays a warning.
            blocking = [
                describe_quarantined(quarantined)
                for quarantined in state.quarantine
                if not quarantined.is_gone
            ]
            self.problems += blocking
            self.findings[:] = [each for each in self.findings if each.message not in blocking]
        try:
            workflow.publish(self.scope.project)
        except SupergeoError as error:
            self.problems.append(str(error))

    def run_due(self, find: Callable[[State], Iterable[Task | Wait]]) -> None:
        for each in list(find(State.read(self.scope.project))):
            if isinstance(each, Task):
                self.run(each)
            elif each.stuck:
                self.problems.append(each.reason)
            else:
                self.findings.append(Finding(code="waiting", message=each.reason, level="note"))

    def run(self, task: Task) -> bool:
        doing = _DOING[task.job]
        if task.job == "freeze" and task.partition in workflow.all_frozen(self.scope.project):
            doing = "Planning {!r} again"
        self.progress(doing.format(task.partition))
        if task.job in ("draft", "freeze", "readout"):
            self.instance.add_dynamic_partitions(self.scope.name("experiments"), [task.partition])
        job = dg.build_reconstructable_job(
            __name__,
            job_named.__name__,
            reconstructable_kwargs={
                "directory": str(self.scope.project.directory),
                "name": self.scope.name(f"{task.job}_job"),
            },
        )
        with stopping_on_interrupt(), collecting(self.scope.project, self.findings) as loggers:
            result = dg.execute_job(
                job,
                self.instance,
                run_config=run_config(self.scope, task) | {"loggers": loggers},
                tags=partition_tags(task)
                | task_tags(self.scope, self.scope.project, task)
                | command_tags(),
            )
        self._collect(result)
        return result.dagster_run.is_success

    def _collect(self, result: dg.JobExecutionResult) -> None:
        failures = [each for each in result.all_events if each.is_step_failure]
        for told, error in map(dagster_internals.step_failure, failures):
            (self.problems if told else self.crashes).append(told or error)
        if not (result.dagster_run.is_success or failures):
            ends = (e for e in result.all_events if e.event_type == dg.DagsterEventType.RUN_FAILURE)
            self.crashes += [each.message or "" for each in ends]


def _tasks_of(*finds: Callable[[State], Iterable[Task | Wait]]) -> Callable[[State], list[Task]]:
    return lambda state: [each for find in finds for each in find(state) if isinstance(each, Task)]


@contextmanager
def open_runner(project: Project, progress: Progress) -> Iterator[Runner]:
    """Two commands on one project take turns, as Dagster's SQLite files race when first made."""
    scope = scope_of(project)
    home = dagster_home(project)
    with locked(project.state / "run.lock"), _instance_at(home) as instance:
        for run in (record.dagster_run for record in unfinished_runs(instance)):
            if COMMAND_TAGS.items() <= run.tags.items():
                message = "The command that started this run was killed."
                dagster_internals.end_run(instance, run, message)
        # Also forgets the hosts of runs that have ended.
        end_orphans(instance, scope)
        yield Runner(scope, instance, progress)


def end_dead_runs(project: Project) -> None:
    """For when no server is up. It does not rely on the sensors, which may be switched off."""
    if (project.dagster_home / "history").exists():
        with _instance_at(project.dagster_home) as instance:
            end_orphans(instance, scope_of(project), server_is_down=True)


def has_live_runs(project: Project) -> bool:
    with _instance_at(project.dagster_home) as instance:
        end_orphans(instance, scope_of(project))
        return any(
            each.dagster_run.status == dg.DagsterRunStatus.STARTING
            or (each.start_time and is_alive(instance, project, each) is not False)
            for each in unfinished_runs(instance)
        )


def _instance_at(home: Path) -> dg.DagsterInstance:
    before = os.environ.get("DAGSTER_HOME")
    os.environ["DAGSTER_HOME"] = str(home)
    try:
        return dg.DagsterInstance.get()
    finally:
        if before is None:
            del os.environ["DAGSTER_HOME"]
        else:
            os.environ["DAGSTER_HOME"] = before
