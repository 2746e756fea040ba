"""Each way of getting stuck, under Dagster's own tick evaluation."""

import datetime as dt
import json
import os
import shutil
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import dagster as dg
import pytest

from supergeo_core.errors import ConfigError
from supergeo_dagster import build_definitions
from supergeo_dagster.assets import command_tags
from supergeo_dagster.assets.run_hosts import record_host
from supergeo_dagster.automation import alerts, ticks
from supergeo_dagster.component import SupergeoComponent
from supergeo_dagster.loading.load import ingest
from tests.plugin import workers
from tests.plugin.projects import HISTORY, REPLAY, TEST_START, assert_same_rows, rows
from tests.plugin.ticking import SENSORS, ticking, typo

pytestmark = pytest.mark.slow

WEEK_ONE = rows(last="2024-01-07")
LOADING = ("weekly_design",)


def test_a_budget_that_is_changed_and_changed_back_is_planned_again(designed):
    with ticking(designed) as ticker:
        for budget in (10_000, 20_000, 10_000):
            designed.configure(experiments={"a": REPLAY | {"budget": budget}})
            assert ticker.settle(["experiments"]) == ["freeze"]
            assert designed.sql("FROM planned_spend")["spend_change"].sum() == pytest.approx(budget)
            plan = json.loads((designed.path / "outputs/experiments/a/plan.json").read_bytes())
            assert plan["budget"] == budget


def test_a_backtest_follows_data_that_is_changed_and_changed_back(designed):
    designed.configure(design={"exclude_dates": []}, data={"end": "2024-02-25"})
    later, errors = rows(TEST_START), []
    with ticking(designed) as ticker:
        for frame in (later, later.assign(response=later["response"] ** 1.1), later):
            designed.load("later.csv", frame)
            requests = ticker.tick("weekly_design").run_requests
            [backtest] = [each for each in requests if each.job_name == "supergeo_backtest_job"]
            assert ticker.execute(backtest).success
            errors.append(designed.sql("FROM design_backtests")["error"].item())
    assert errors[0] == errors[2] != errors[1]


def test_runs_whose_process_died_are_ended_and_others_are_left(folder):
    with ticking(folder) as ticker:
        instance = ticker.instance
        dead = workers.orphans(folder, ["supergeo_design_job"] * 10 + ["the_hosts_job"])
        instance.report_run_canceling(instance.get_run_by_id(dead[0]))
        alive = workers.start_run(instance, "supergeo_design_job", command_tags())
        ticker.tick("upkeep")
        found = [instance.get_run_by_id(run).status.name for run in (*dead, alive)]
    assert found == ["CANCELED", *["FAILURE"] * 9, "STARTED", "STARTED"]


_TICK = """
import pathlib, sys
from tests.plugin.projects import Folder
from tests.plugin.ticking import ticking
with ticking(Folder(pathlib.Path(sys.argv[1]))) as ticker:
    ticker.tick("upkeep")
"""


def test_a_tick_in_another_pid_namespace_leaves_live_runs_alone(folder):
    apart = ["unshare", "--user", "--map-root-user", "--pid", "--fork", "--mount-proc"]
    if not shutil.which("unshare") or subprocess.run([*apart, "true"]).returncode:
        pytest.skip("this machine allows no PID namespace")
    with ticking(folder) as ticker:
        tags = (command_tags(), {".dagster/grpc_info": "{}"})
        runs = [workers.start_run(ticker.instance, "supergeo_design_job", each) for each in tags]
        record_host(folder.project, runs[1])
        subprocess.run([*apart, sys.executable, "-c", _TICK, folder.path], check=True)
        assert not any(ticker.instance.get_run_by_id(run).is_finished for run in runs)


def test_the_sensors_need_no_run_launcher(folder):
    with ticking(folder) as ticker:
        launched = ticker.instance.add_run(dg.DagsterRun("supergeo_design_job")).run_id
    with (folder.project.dagster_home / "dagster.yaml").open("a") as settings:
        settings.write("run_launcher: {module: dagster_absent, class: DockerRunLauncher}\n")
    folder.drop("a.csv", WEEK_ONE)
    with ticking(folder) as ticker:
        assert [len(ticker.tick(each).run_requests) for each in SENSORS] == [1, 0, 0]
        assert not ticker.instance.get_run_by_id(launched).is_finished


def test_a_run_that_a_typo_failed_is_named_and_tried_again_ever_more_slowly(folder):
    folder.configure(schedule={"retry_seconds": 1000})
    folder.drop("a.csv", WEEK_ONE)
    with ticking(folder) as ticker:
        [request] = ticker.tick("weekly_design").run_requests
        with typo(folder):
            failed = [ticker.execute(request)]
            assert "mean design" in ticker.tick("weekly_design").skip_message
        for pause in (1000, 2000):
            message = ticker.tick("weekly_design").skip_message
            ended = ticker.instance.get_run_record_by_id(failed[-1].run_id).end_time
            again = dt.datetime.fromtimestamp(ended + pause, dt.UTC)
            assert f"failed, in run {failed[-1].run_id}" in message
            assert f"tried again at {again:%H:%M:%S} UTC" in message
            with typo(folder):
                failed.append(ticker.execute(request))
        folder.configure(schedule={"retry_seconds": 0})
        assert ticker.settle(LOADING) == ["ingest"]
    assert_same_rows(folder.daily(), WEEK_ONE)


def test_a_typo_leaves_a_components_host_standing(folder):
    @dg.asset(deps=[["acme", "experiment_readout"]])
    def dashboard(): ...

    def load():
        tree = dg.ComponentTree.for_test()
        component = SupergeoComponent(project_dir=str(folder.path), prefix=prefix)
        merged = dg.Definitions.merge(
            dg.Definitions([dashboard]), component.build_defs(tree.load_context)
        )
        dg.Definitions.validate_loadable(merged)
        return merged

    prefix = "acme"
    with typo(folder):
        [sensor] = load().sensors
        with pytest.raises(dg.Failure, match="mean design"):
            sensor()

    prefix = None
    folder.drop("a.csv", WEEK_ONE)
    with ticking(folder) as ticker:
        ticker.tick("upkeep")
        with typo(folder):
            ticker.definitions = load()
            assert "mean design" in ticker.tick("weekly_design").skip_message
        assert ticker.settle(LOADING) == ["ingest"]


def test_a_schedule_tick_that_is_evaluated_days_late_asks_for_its_own_day(folder):
    definitions = build_definitions(folder.path)
    scheduled = dt.datetime.now(dt.UTC) - dt.timedelta(days=2)
    context = dg.build_schedule_context(
        scheduled_execution_time=scheduled, repository_def=definitions.get_repository_def()
    )
    schedule = definitions.resolve_schedule_def("supergeo_daily_ingest")
    [request] = schedule.evaluate_tick(context).run_requests
    assert request.partition_key == str(scheduled.date() - dt.timedelta(days=1))


def test_a_dropped_or_corrected_file_is_loaded_once_it_has_settled(folder):
    with ticking(folder) as ticker:
        for frame in (WEEK_ONE, WEEK_ONE.assign(spend=2.0), WEEK_ONE):
            folder.configure(schedule={"settle_seconds": 3600})
            folder.drop("a.csv", frame)
            for sensor in ("weekly_design", "experiments"):
                assert "waits for data/a.csv to settle" in ticker.tick(sensor).skip_message
            folder.configure(schedule={"settle_seconds": 0})
            assert ticker.settle(LOADING) == ["ingest"]
            assert_same_rows(folder.daily(), frame)


def test_days_that_a_missed_schedule_left_out_are_loaded(folder):
    folder.load("a.csv", WEEK_ONE, last=dt.date(2024, 1, 3))
    with ticking(folder) as ticker:
        assert ticker.settle(LOADING) == ["ingest"]
    assert_same_rows(folder.daily(), WEEK_ONE)


def test_every_waiting_message_names_a_broken_file(designed):
    designed.configure(experiments={"a": REPLAY | {"design_week": "2024-01-22"}})
    designed.load("later.csv", rows(TEST_START).assign(response="twelve"))
    designed.configure(experiments={"a": REPLAY | {"test_start": "2024-02-19"}})
    with ticking(designed) as ticker:
        for sensor in ("weekly_design", "experiments"):
            message = ticker.tick(sensor).skip_message
            assert "twelve" in message
            assert message.count("data/later.csv") >= 2


@contextmanager
def webhook(statuses, seconds=0):
    received = []

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            time.sleep(seconds)
            self.send_response(statuses.pop(0) if statuses else 200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Hook) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/secret", received
        finally:
            server.shutdown()


def test_each_problem_reaches_the_webhook_once(folder, monkeypatch):
    folder.configure(schedule={"alert_webhook": {"env": "HOOK"}, "retry_seconds": 0})
    folder.load("a.csv", WEEK_ONE)
    with webhook([500]) as (url, received), ticking(folder) as ticker:
        monkeypatch.setitem(os.environ, "no_proxy", "127.0.0.1")
        ticker.settle(["upkeep"])
        assert "variable HOOK" in ticker.tick("upkeep").skip_message
        monkeypatch.setenv("HOOK", url)
        message = ticker.tick("upkeep").skip_message
        assert ("status 500" in message, "secret" in message) == (True, False)
        ticker.tick("upkeep")

        (folder.path / "data" / "<b>.csv").touch()
        ingest(folder.project)
        ticker.tick("upkeep")
        with typo(folder):
            ticker.tick("upkeep")
            ticker.tick("experiments")
        ticker.tick("upkeep")

        folder.drop("b.csv", rows("2024-01-08", "2024-01-09"))
        [request] = ticker.tick("weekly_design").run_requests
        with typo(folder):
            run_id = ticker.execute(request).run_id
        ticker.tick("weekly_design")
    refused, late, broken, mistake, failed = (each["problems"] for each in received[:5])
    assert refused == late
    assert [len(each) for each in (late, broken, mistake)] == [1, 1, 1]
    assert "geo_daily ends on 2024-01-07" in late[0]
    assert "data/<b>.csv" in broken[0]
    assert "data/&lt;b&gt;.csv" in received[2]["text"]
    assert "mean design" in mistake[0]
    assert run_id in failed[0]


@pytest.fixture
def late(folder, monkeypatch):
    """A project with one problem to alert of."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    folder.load("a.csv", WEEK_ONE)
    with ticking(folder) as ticker:
        ticker.settle(["upkeep"])
        yield ticker


def test_a_slow_webhook_gets_its_alert_once(late, monkeypatch):
    monkeypatch.setattr(alerts, "_TIMEOUT_SECONDS", 0.3)
    with webhook([], seconds=0.6) as (url, received):
        late.folder.configure(schedule={"alert_webhook": url})
        assert not any("not sent" in late.tick("upkeep").skip_message for _ in range(3))
    assert len(received) == 1


def test_a_failing_webhook_is_tried_ever_more_slowly(late, monkeypatch):
    began, tries = time.time(), []
    with webhook([503] * 9) as (url, received):
        late.folder.configure(schedule={"alert_webhook": url, "retry_seconds": 100})
        for seconds in (0, 50, 101, 250, 302):
            monkeypatch.setattr(
                ticks, "time", SimpleNamespace(time=partial(float, began + seconds))
            )
            assert "status 503. It is tried again at" in late.tick("upkeep").skip_message
            tries.append(len(received))
    assert tries == [1, 1, 2, 2, 3]


def test_a_webhook_that_refuses_unknown_fields_gets_the_text_alone(late):
    with webhook([400]) as (url, received):
        late.folder.configure(schedule={"alert_webhook": url})
        assert "not sent" not in late.tick("upkeep").skip_message
    assert received[1] == {"text": received[0]["text"]}


@pytest.mark.parametrize(
    ("section", "name", "value"),
    [
        ("execution", "celery_broker", "redis://:hunter2@127.0.0.1:6379/0"),
        ("execution", "celery_broker", {"env": "amqp://u:hunter2@127.0.0.1"}),
        ("schedule", "alert_webhook", "https://chat.example/v1/messages?token=hunter2"),
        ("schedule", "alert_webhook", "https://chat.example/T01/B02/hunter2abcdefGHIJKL"),
        ("schedule", "alert_webhook", "https://u:hunter2@chat.example/"),
        ("schedule", "alert_webhook", ["https://u:hunter2@chat.example/"]),
    ],
)
def test_a_secret_for_the_broker_or_the_webhook_is_refused(folder, section, name, value):
    folder.configure(**{section: {name: value}})
    with pytest.raises(ConfigError, match="env") as refused:
        _ = folder.project
    assert "hunter2" not in str(refused.value)


def test_the_freshness_check_changes_without_a_load(folder):
    folder.load("a.csv", HISTORY)
    with ticking(folder) as ticker:
        [late] = ticker.tick("upkeep").asset_events
        assert not ticker.tick("upkeep").asset_events
        folder.configure(data={"last_date": "2024-02-11"})
        [fresh] = ticker.tick("upkeep").asset_events
    assert (late.check_name, late.passed, fresh.passed) == ("fresh", False, True)
