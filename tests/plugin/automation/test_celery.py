import os
import shutil
import sys
from contextlib import ExitStack

import dagster as dg
import pytest

from supergeo_dagster.local.home import dagster_home
from tests.plugin.processes import free_port, listens, running, supergeo, wait_for
from tests.plugin.projects import HISTORY, WEEK, Folder

STRATEGIES = ["local_search", "column_generation", "partition"]
WORKERS = {"home": "dagster", "solver": "solve"}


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


def test_two_workers_give_the_design_of_a_local_run(broker, tmp_path, monkeypatch):
    local, remote = (
        Folder.make(tmp_path / name, design={"strategies": STRATEGIES}) for name in ("a", "b")
    )
    local.load("history.csv", HISTORY)
    assert local.run("design", WEEK).success

    monkeypatch.setenv("TEST_BROKER", broker)
    remote.configure(execution={"celery_broker": {"env": "TEST_BROKER"}})
    remote.drop("history.csv", HISTORY)
    celery = [sys.executable, "-m", "celery", "-A", "dagster_celery.app"]
    celery += ["--broker", broker, "--result-backend", broker, "worker", "--concurrency", "1"]
    with ExitStack() as stack:
        for name, queue in WORKERS.items():
            command = [*celery, "--queues", queue, "--hostname", f"{name}@test"]
            stack.enter_context(running(command, tmp_path / f"{name}.log"))
        done = supergeo("run", remote.path)
    assert done.returncode == 0, done.stderr

    for table in ("design_geos", "(SELECT strategy, loss FROM solved_designs ORDER BY ALL)"):
        assert remote.sql(f"FROM {table}").equals(local.sql(f"FROM {table}"))
    with dg.DagsterInstance.from_config(str(dagster_home(remote.project))) as instance:
        [run] = instance.get_runs(dg.RunsFilter(job_name="supergeo_design_job"))
        entries = instance.all_logs(run.run_id, of_type=dg.DagsterEventType.ENGINE_EVENT)
    ran_on = {
        entry.step_key: worker.value
        for entry in entries
        if (worker := entry.dagster_event.engine_event_data.metadata.get("Celery worker"))
    }
    assert [worker for step, worker in ran_on.items() if "solve[" in step] == ["solver@test"] * 3
    assert ran_on["supergeo_design"] == "home@test"
