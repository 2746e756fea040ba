"""What every sensor's tick does: end orphans, launch what is due, and say what is not and why."""

import datetime as dt
import json
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import dagster as dg

from supergeo_core.errors import ConfigError, SupergeoError
from supergeo_dagster import dagster_internals
from supergeo_dagster.assets import Scope
from supergeo_dagster.automation.alerts import send_alert
from supergeo_dagster.automation.attempts import Attempts, pause_after
from supergeo_dagster.automation.orphans import end_orphans
from supergeo_dagster.automation.watch import Watch
from supergeo_dagster.loading import describe_quarantined
from supergeo_dagster.project import Project
from supergeo_dagster.warehouse import key_of
from supergeo_dagster.workflow import State, Task, Wait

_RELOAD = (
    "The dates or weeks in supergeo.yaml have changed. Reload the code location, which "
    "'supergeo ui' does itself once no run is under way."
)
# Dagster ends a tick after a minute, which would hide the name of the warehouse's holder.
_WAIT_SECONDS = 10


@dataclass
class Tick:
    """`memory` is kept in the sensor's cursor. `problems` are the messages to alert of, by topic.

    Of the problems that every sensor meets, only the one that `watches` alerts.
    """

    context: dg.SensorEvaluationContext
    scope: Scope
    project: Project
    memory: dict[str, Any]
    watches: bool
    requests: list[dg.RunRequest] = field(default_factory=list)
    reasons: list[str] = field(default_factory=list)
    problems: dict[str, str] = field(default_factory=dict)
    checks: list[dg.AssetCheckEvaluation] = field(default_factory=list)
    new_experiments: list[str] = field(default_factory=list)
    # Whether the warehouse was read, and not found unchanged.
    is_fresh: bool = False

    @cached_property
    def instance(self) -> dg.DagsterInstance:
        """Opening it is most of a tick's cost, so the runs are tidied only when it is needed."""
        end_orphans(self.context.instance, self.scope)
        return self.context.instance

    def attempts(self, task: Task) -> Attempts:
        return Attempts.of(self.instance, self.scope, self.project, task)

    def handle(self, found: Iterable[Task | Wait]) -> None:
        for each in found:
            if isinstance(each, Task):
                self._launch(each)
            else:
                self.say(each.reason, alert=each.stuck)

    def say(self, message: str, *, alert: bool = False, topic: object = None) -> None:
        self.reasons.append(message)
        if alert:
            self.problems[key_of(topic or message)] = message

    def check(self, asset: str, result: dg.AssetCheckResult) -> None:
        """Records a check's result when it changes, which can happen without any run."""
        name = str(result.check_name)
        seen = None if result.passed else key_of(result.description)
        if seen != self.memory.get(name):
            evaluation = dg.AssetCheckEvaluation(
                asset_key=self.scope.key(asset),
                check_name=name,
                passed=result.passed,
                metadata=result.metadata,
                severity=result.severity,
                description=result.description,
            )
            self.checks.append(evaluation)
        self.memory[name] = seen

    def _launch(self, task: Task) -> None:
        attempts = self.attempts(task)
        what = f"The {task.job} run" + (f" for {task.partition!r}" if task.partition else "")
        if failure := attempts.failure():
            run_id, why = failure
            topic = (task.job, task.job == "ingest" or task.partition, why)
            self.say(f"{what} failed, in run {run_id}: {why}", alert=True, topic=topic)
        if rival := attempts.under_way():
            self.say(f"{what} is under way, or waits for one that is: run {rival}.")
        elif until := attempts.paused_until():
            self.say(f"{what} is tried again at {until:%H:%M:%S} UTC.")
        else:
            self.requests.append(attempts.request())


def build_sensor(
    scope: Scope,
    name: str,
    description: str,
    jobs: list[Any],
    find: Callable[[Tick, State], None],
    *,
    watches: bool = False,
) -> dg.SensorDefinition:
    status, watch = dg.DefaultSensorStatus, Watch()
    # Dagster's record of each tick is most of the daemon's idle work, and upkeep is not urgent.
    seconds = scope.project.config.schedule.check_seconds * (4 if watches else 1)

    @dg.sensor(
        name=scope.name(name),
        description=description,
        jobs=jobs,
        minimum_interval_seconds=seconds,
        default_status=status.RUNNING if scope.running else status.STOPPED,
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        tick = Tick(context, scope, scope.project, _memory(context.cursor), watches)
        try:
            _look(tick, watch, find)
        except SupergeoError as error:
            tick.say(f"Nothing runs until this is put right. {error}", alert=watches)
            # What could not be looked at is not known to be over.
            tick.problems |= dict.fromkeys(tick.memory.get("alerted", ()), "")
        _alert(tick)
        return _result(tick)

    return sensor


def _look(tick: Tick, watch: Watch, find: Callable[[Tick, State], None]) -> None:
    tick.project = replace(tick.scope.load(), longest_wait=_WAIT_SECONDS)
    if tick.project.calendar != tick.scope.project.calendar:
        raise SupergeoError(_RELOAD)
    if (state := watch.unchanged(tick.project)) is None:
        # Only runs record a warehouse, since a code server may lack the volume that they have.
        tick.scope.checked(tick.instance, tick.project, record=False)
        state, tick.is_fresh = watch.read(tick.project), True
    tick.scope.project.remember()
    for file in state.quarantine:
        tick.say(describe_quarantined(file), alert=tick.watches, topic=file.problem)
    find(tick, state)


def _memory(cursor: str | None) -> dict[str, Any]:
    """The first release kept one value there: a storage id, or a fingerprint."""
    if cursor and cursor.startswith("{"):
        return dict(json.loads(cursor))
    return {"after": cursor, "up_to_date": cursor} if cursor else {}


def _alert(tick: Tick) -> None:
    """A problem is sent once while it lasts. After a failure, the pause doubles with each try."""
    schedule = tick.project.config.schedule
    if schedule.alert_webhook is None:
        return
    sent = [topic for topic in tick.memory.get("alerted", ()) if topic in tick.problems]
    failures, when, why = tick.memory.pop("unsent", (0, 0.0, ""))
    if new := {topic: text for topic, text in tick.problems.items() if topic not in sent}:
        try:
            if not failures or time.time() >= when + pause_after(failures, tick.project):
                send_alert(tick.project, [*new.values()])
                sent, failures = [*sent, *new], 0
        except ConfigError as error:
            tick.say(str(error))
        except SupergeoError as error:
            failures, when, why = failures + 1, time.time(), str(error)
        if failures:
            again = dt.datetime.fromtimestamp(when + pause_after(failures, tick.project), dt.UTC)
            tick.say(f"{why} It is tried again at {again:%H:%M:%S} UTC.")
            tick.memory["unsent"] = failures, when, why
    tick.memory["alerted"] = sent


def _result(tick: Tick) -> dg.SensorResult:
    reason = " ".join(dict.fromkeys(tick.reasons))
    if tick.requests and reason:
        # A tick that launches a run has no skip reason.
        dagster_internals.sensor_log(tick.context).info(reason)
    added = dg.AddDynamicPartitionsRequest(tick.scope.name("experiments"), tick.new_experiments)
    return dg.SensorResult(
        tick.requests,
        skip_reason=None if tick.requests else reason or "Everything is up to date.",
        cursor=json.dumps(tick.memory),
        asset_events=[*tick.checks],
        dynamic_partitions_requests=[added] if tick.new_experiments else [],
    )
