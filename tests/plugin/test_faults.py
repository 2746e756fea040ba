"""Real processes that race, and that are killed."""

import datetime as dt
import itertools
import os
import signal
import time
from contextlib import suppress

import numpy as np
import pytest

from supergeo_core.assignment.draw import randomize
from supergeo_core.design.result import Design
from supergeo_core.evaluation.synthetic import synthetic_panel
from supergeo_dagster.workflow.freezing import freeze
from tests.plugin import workers
from tests.plugin.projects import REPLAY, START, assert_same_rows, rows
from tests.plugin.workers import CONTEXT

pytestmark = pytest.mark.slow


def together(jobs):
    gate = CONTEXT.Barrier(len(jobs))
    return exit_codes([workers.start(gate, *job) for job in jobs])


def exit_codes(processes):
    for process in processes:
        process.join()
    return [process.exitcode for process in processes]


def kills(count, prepare):
    """Yields after each kill. `prepare(attempt)` gives the work, which is timed once uncut."""
    rng, limit, done = np.random.default_rng(0), None, 0
    for attempt in itertools.count():
        gate = CONTEXT.Barrier(2)
        process = workers.start(gate, *prepare(attempt))
        gate.wait(120)
        began = time.monotonic()
        process.join(limit and rng.uniform(0, limit))
        process.kill()
        [code] = exit_codes([process])
        assert code <= 0
        if code == 0:
            limit = time.monotonic() - began
            continue
        yield attempt
        if (done := done + 1) == count:
            return


def test_thirty_processes_load_and_read_at_once(folder):
    days = [START + dt.timedelta(days=offset) for offset in range(30)]
    folder.drop("all.csv", rows(last=days[-1]))
    assert together([(workers.load_and_read, folder, day, 16) for day in days]) == [0] * 30
    assert_same_rows(folder.daily(), rows(last=days[-1]))


def test_racing_freezes_give_one_assignment(designed):
    designed.configure(experiments={"a": REPLAY})
    results = [designed.path / f"result {number}" for number in range(4)]
    assert together([(workers.report_coins, designed, "a", path) for path in results]) == [0] * 4
    seen = {path.read_text() for path in results}
    assert seen == {designed.sql("FROM experiments")["assignment"].item()}
    assert len(designed.sql("FROM assignments")) == 16


def test_kills_during_a_load_leave_all_of_it_or_none(folder):
    frame = synthetic_panel(geos=400, days=60, start=START).to_frame()

    def prepare(attempt):
        folder.drop("all.csv", frame.assign(spend=float(attempt)))
        return workers.load, folder

    for attempt in kills(12, prepare):
        found = folder.daily()
        assert_same_rows(found, frame.assign(spend=found["spend"][0]))
        ledger = folder.sql("SELECT sum(total) AS total FROM loaded_days WHERE measure = 'spend'")
        assert ledger["total"].item() == found["spend"].sum()
        workers.load(folder)
        assert_same_rows(folder.daily(), frame.assign(spend=float(attempt)))


def test_kills_during_a_freeze_leave_no_half_of_an_experiment(designed):
    design = Design.from_json(designed.sql("FROM designs")["design"].item())

    def prepare(attempt):
        # Tests on the same days would be refused, so the earlier ones are cancelled.
        earlier = designed.project.config.experiments
        cancelled = {name: REPLAY | {"seed": int(name), "cancelled": True} for name in earlier}
        designed.configure(experiments=cancelled | {str(attempt): REPLAY | {"seed": attempt}})
        return workers.flip_coins, designed, str(attempt)

    for attempt in kills(5, prepare):
        frozen = set(designed.sql("FROM experiments")["experiment"])
        sizes = designed.sql("FROM assignments").groupby("experiment").size()
        assert sizes.to_dict() == dict.fromkeys(frozen, 16)
        retried = freeze(designed.project, str(attempt)).assignment
        assert retried.treated == randomize(design, attempt).treated


def test_a_retry_after_kills_during_a_design_gives_the_same_design(designed):
    expected = designed.sql("FROM design_geos")
    for _ in kills(3, lambda attempt: (workers.design, designed)):
        assert designed.sql("FROM design_geos").equals(expected)
    made_at = designed.sql("FROM designs")["made_at"].item()
    workers.design(designed)
    assert designed.sql("FROM designs")["made_at"].item() > made_at
    assert designed.sql("FROM design_geos").equals(expected)


def test_ctrl_c_while_scip_packs_is_not_swallowed():
    listening = CONTEXT.Event()
    process = CONTEXT.Process(target=workers.pack, args=(listening,))
    process.start()
    assert listening.wait(120)
    while process.is_alive():
        with suppress(ProcessLookupError):
            os.kill(process.pid, signal.SIGINT)
        process.join(2)
    assert process.exitcode == 0
