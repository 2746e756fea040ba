import os
import signal
import subprocess
import sys
from itertools import accumulate

import dagster as dg
import pytest

from supergeo_core import synthetic_panel
from supergeo_dagster.local.home import dagster_home
from supergeo_dagster.runner import job_named
from tests.plugin.processes import SUPERGEO, wait_for
from tests.plugin.projects import HISTORY, START, WEEK, rows

pytestmark = pytest.mark.slow

STRATEGIES = {"strategies": ["local_search", "partition", "per_geo"]}
PAIRS = "SELECT geo, pair, side FROM design_geos ORDER BY geo"


@pytest.fixture
def instance(folder):
    with dg.DagsterInstance.from_config(str(dagster_home(folder.project))) as opened:
        yield opened


def design(folder, instance, **options):
    arguments = {"directory": str(folder.path), "name": "supergeo_design_job"}
    job = dg.build_reconstructable_job(
        "supergeo_dagster.runner", job_named.__name__, reconstructable_kwargs=arguments
    )
    config = {"loggers": {"warnings": {"config": {"path": str(folder.path / "warnings")}}}}
    return dg.execute_job(
        job, instance, run_config=config, tags={"dagster/partition": WEEK}, **options
    )


def started(result):
    return [event for event in result.all_events if event.is_step_start]


@pytest.mark.parametrize(("settings", "in_process"), [({}, True), (STRATEGIES, False)])
def test_only_several_or_long_solves_get_processes_and_the_design_is_the_same(
    folder, instance, settings, in_process
):
    folder.configure(design=settings)
    folder.load("history.csv", HISTORY)
    assert folder.run("design", WEEK).success
    in_turn = folder.sql(PAIRS)

    result = design(folder, instance)
    assert result.success
    assert folder.sql(PAIRS).equals(in_turn)
    assert {event.pid == os.getpid() for event in started(result)} == {in_process}


def test_a_failed_step_ends_the_run_which_can_be_taken_up_from_there(folder, instance):
    folder.configure(design=STRATEGIES)
    folder.load("history.csv", HISTORY)
    folder.project.outputs.write_text("a file in the folder's place")
    failed = design(folder, instance)
    assert not failed.success
    assert [e.step_key for e in failed.all_events if e.is_step_failure] == ["supergeo_design"]

    folder.project.outputs.unlink()
    again = dg.ReexecutionOptions.from_failure(failed.run_id, instance)
    result = design(folder, instance, reexecution_options=again)
    assert result.success
    assert [event.step_key for event in started(result)] == ["supergeo_design"]


def test_no_step_follows_one_that_failed(folder, instance):
    folder.load("short.csv", rows(first="2024-02-05", last="2024-02-11"))
    result = design(folder, instance)
    assert not result.success
    assert [event.step_key for event in started(result)] == ["pretest_window"]


def test_ctrl_c_ends_solves_that_are_under_way(folder, instance):
    folder.configure(design={"effort": "thorough"})
    folder.drop("history.csv", synthetic_panel(300, 126, START).to_frame())

    def is_solving():
        runs = instance.get_runs(dg.RunsFilter(job_name="supergeo_design_job"))
        steps = instance.get_run_step_stats(runs[0].run_id) if runs else []
        return any("solve[" in step.step_key for step in steps)

    def listen():
        signal.signal(signal.SIGINT, signal.default_int_handler)

    with subprocess.Popen([*SUPERGEO, "run", folder.path], preexec_fn=listen) as process:
        try:
            wait_for(is_solving, "a solve")
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 1
        finally:
            process.kill()
    assert instance.get_runs()[0].is_finished
    assert folder.sql("FROM designs").empty


CTRL_C_IN_A_CALLBACK = """
import ctypes, signal, time
from supergeo_core import solver
from supergeo_dagster.cli import main

def solve_pool(problem, pool):
    ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGINT))()
    time.sleep(30)
    print("went on solving")

signal.signal(signal.SIGINT, signal.default_int_handler)
solver.solve_pool = solve_pool
main()
"""


def test_ctrl_c_counts_where_python_ignores_exceptions(folder, instance):
    folder.drop("history.csv", HISTORY)
    command = [sys.executable, "-c", CTRL_C_IN_A_CALLBACK, "run", folder.path]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert "went on solving" not in ended.stdout
    assert "Traceback" not in ended.stderr
    assert ended.returncode == 1
    last = instance.get_runs()[0]
    assert (last.job_name, last.is_finished) == ("supergeo_design_job", True)
    assert folder.sql("FROM designs").empty


def test_workers_follow_the_cores_that_may_be_used(folder, monkeypatch):
    monkeypatch.setenv("SUPERGEO_CORES", "1")
    assert "limit: 1}" in (dagster_home(folder.project) / "dagster.yaml").read_text()
    folder.configure(design=STRATEGIES)
    folder.load("history.csv", HISTORY)
    with dg.DagsterInstance.from_config(str(dagster_home(folder.project))) as instance:
        events = design(folder, instance).all_events
    under_way = accumulate(e.is_step_start - e.is_step_success for e in events)
    assert max(under_way) == 1
