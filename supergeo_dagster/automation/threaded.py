"""An executor that starts no process: solves run side by side in threads, and other steps in turn.

Dagster has no public way to run a single step, so this module alone imports the private functions
that its own Celery executor uses. Without them, steps get a process each.
"""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

import dagster as dg
from dagster._core.errors import raise_execution_interrupts
from dagster._core.execution.api import create_execution_plan, execute_plan_iterator

from supergeo_core.parallel import in_parallel
from supergeo_core.solver import load_libraries
from supergeo_dagster.assets import SOLVE_TAGS, in_turn

Events = Iterable[dg.DagsterEvent]


@dataclass(frozen=True)
class ThreadedExecutor(dg.Executor):
    retry_mode: Any

    @property
    def retries(self) -> Any:
        return self.retry_mode

    def execute(self, plan_context: Any, execution_plan: Any) -> Iterator[dg.DagsterEvent]:
        with execution_plan.start(retry_mode=self.retries) as progress:
            while not progress.is_complete:
                steps = progress.get_steps_to_execute()
                run = partial(self._run_step, plan_context, progress.get_known_state())
                are_solves = all(SOLVE_TAGS.items() <= step.tags.items() for step in steps)
                ran = _side_by_side(run, steps) if are_solves else map(run, steps)
                for event in chain.from_iterable(ran):
                    yield event
                    progress.handle_event(event)
                for step in steps:
                    progress.verify_complete(plan_context, step.key)
                yield from progress.plan_events_iterator(plan_context)
                progress.sleep_til_ready()

    def _run_step(self, context: Any, known: Any, step: Any) -> Events:
        job, config = context.job, context.run_config
        loaded = context.execution_plan.repository_load_data
        plan = create_execution_plan(job, config, [step.key], known, repository_load_data=loaded)
        retries = self.retries.for_inner_plan()
        return execute_plan_iterator(
            plan, job, context.dagster_run, context.instance, retries, config
        )


def _side_by_side(run: Callable[[Any], Events], steps: list[Any]) -> Iterable[Events]:
    """An event is in the run's log as soon as it is made, so the UI does not wait for these."""

    def finish(step: Any) -> Events:
        with in_turn():
            return list(run(step))

    load_libraries()
    with raise_execution_interrupts(), _streams_restored():
        return in_parallel(finish, steps)


@contextmanager
def _streams_restored() -> Iterator[None]:
    """Each step redirects them to its log, and steps that overlap undo that in the wrong order."""
    with ExitStack() as stack:
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError, ValueError, AttributeError):
                original = os.dup(stream.fileno())
                stack.callback(os.close, original)
                stack.callback(os.dup2, original, stream.fileno())
        yield
