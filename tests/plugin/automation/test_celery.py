import os
import shutil
import signal
import sys
from contextlib import ExitStack

import dagster as dg
import pytest

from supergeo_dagster.local.home import dagster_home
from tests.plugin.processes import (
    SUPERGEO,
    descendants,
    free_port,
    listens,
    running,
    wait_for,
)
from tests.plugin.projects import HISTORY, WEEK, Folder
from tests.postgres import postgres

pytestmark = pytest.mark.server

STRATEGIES = ["local_search", "column_generation", "partition"]


@pytest.fixture
def broker(tmp_path):
    if not shutil.which("redis-server"):
        stop = pytest.fail if os.environ.get("CI", "").lower() == "true" else pytest.skip
        stop("redis-server is not on PATH; install it to run the Celery test")
    port = free_port()
    command = ["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    with running(command, tmp_path / "redis.log", cwd=tmp_path):
        wait_for(lambda: listens(port), "Redis", 30)
        yield f"redis://127.0.0.1:{port}/0"


@pytest.fixture
def database():
    with postgres() as url:
        yield url


def worker(name, queue, broker, log, **variables):
    command = [sys.executable, "-m", "celery", "-A", "supergeo_dagster.worker"]
    command += ["--broker", broker, "--result-backend", broker, "worker", "--concurrency", "1"]
    command += ["--queues", queue, "--hostname", f"{name}@test"]
    return running(command, log / f"{name}.log", env=os.environ | variables)


def test_a_solve_outlives_its_worker_and_gives_the_design_of_a_local_run(
    broker, database, tmp_path, monkeypatch
):
    local, remote = (
        Folder.make(tmp_path / name, design={"strategies": STRATEGIES}) for name in ("a", "b")
    )
    local.load("history.csv", HISTORY)
    assert local.run("design", WEEK).success

    (own := tmp_path / "own").mkdir()
    variables = {"BROKER": broker, "DATABASE": database, "WAREHOUSE": own, "OUTPUTS": own / "out"}
    for name, value in variables.items():
        monkeypatch.setenv(f"TEST_{name}", str(value))
    remote.configure(
        execution={"celery_broker": {"env": "TEST_BROKER"}},
        paths={"warehouse": {"env": "TEST_WAREHOUSE"}, "outputs": {"env": "TEST_OUTPUTS"}},
    )
    remote.drop("history.csv", HISTORY)
    home = dagster_home(remote.project)
    with (home / "dagster.yaml").open("a") as settings:
        settings.write("storage: {postgres: {postgres_url: {env: TEST_DATABASE}}}\n")
    # A solver sees the settings, the state and the instance, and neither of these.
    elsewhere = {
        f"TEST_{name}": str(tmp_path / "nowhere" / name) for name in ("WAREHOUSE", "OUTPUTS")
    }

    with ExitStack() as stack:
        instance = stack.enter_context(dg.DagsterInstance.from_config(str(home)))

        def events(kind):
            runs = instance.get_runs(dg.RunsFilter(job_name="supergeo_design_job"))
            return instance.all_logs(runs[0].run_id, of_type=kind) if runs else []

        def solves(kind):
            return {entry.step_key for entry in events(kind) if "solve[" in entry.step_key}

        stack.enter_context(worker("home", "dagster", broker, tmp_path))
        doomed = stack.enter_context(worker("doomed", "solve", broker, tmp_path, **elsewhere))
        command = stack.enter_context(running([*SUPERGEO, "run", remote.path], tmp_path / "log"))
        kinds = dg.DagsterEventType
        wait_for(lambda: solves(kinds.STEP_START), "a solve", every=0.05)
        for pid in descendants(doomed.pid):
            os.kill(pid, signal.SIGKILL)
        assert solves(kinds.STEP_START) - solves(kinds.STEP_SUCCESS)

        lost = {"SUPERGEO_WORKER_LOST_SECONDS": "1"}
        stack.enter_context(worker("spare", "solve", broker, tmp_path, **elsewhere, **lost))
        assert command.wait(600) == 0, (tmp_path / "log").read_text()
        ran_on = {
            entry.step_key: name.value
            for entry in events(kinds.ENGINE_EVENT)
            if (name := entry.dagster_event.engine_event_data.metadata.get("Celery worker"))
        }
    assert [name for step, name in ran_on.items() if "solve[" in step] == ["spare@test"] * 3
    assert ran_on["supergeo_design"] == "home@test"
    assert not (tmp_path / "nowhere").exists()
    for table in ("design_geos", "(SELECT strategy, loss FROM solved_designs ORDER BY ALL)"):
        assert remote.sql(f"FROM {table}").equals(local.sql(f"FROM {table}"))
