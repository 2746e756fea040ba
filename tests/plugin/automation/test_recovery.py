"""Each way of getting stuck, under Dagster's own tick evaluation."""

import datetime as dt
import json
import os
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import dagster as dg
import pytest

from supergeo_dagster import build_definitions
from supergeo_dagster.assets import COMMAND_TAGS
from supergeo_dagster.component import SupergeoComponent
from supergeo_dagster.loading.load import ingest
from tests.plugin import workers
from tests.plugin.projects import HISTORY, REPLAY, TEST_START, assert_same_rows, rows
from tests.plugin.ticking import ticking, typo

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
        alive = workers.start_run(instance, "supergeo_design_job", COMMAND_TAGS)
        ticker.tick("upkeep")
        found = [instance.get_run_by_id(run).status.name for run in (*dead, alive)]
    assert found == ["CANCELED", *["FAILURE"] * 9, "STARTED", "STARTED"]


def test_a_run_that_a_typo_failed_is_named_and_tried_again_ever_more_slowly(folder):
    folder.configure(schedule={"retry_seconds": 1000})
    folder.drop("a.csv", WEEK_ONE)
    with ticking(folder) as ticker:
        [request] = ticker.tick("weekly_design").run_requests
        with typo(folder):
            failed = [ticker.execute(request)]
            assert "did you mean design" in ticker.tick("weekly_design").skip_message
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
        with pytest.raises(dg.Failure, match="did you mean design"):
            sensor()

    prefix = None
    folder.drop("a.csv", WEEK_ONE)
    with ticking(folder) as ticker:
        ticker.tick("upkeep")
        with typo(folder):
            ticker.definitions = load()
            assert "did you mean design" in ticker.tick("weekly_design").skip_message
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
def webhook(statuses):
    received = []

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(statuses.pop(0) if statuses else 200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Hook) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/secret", received
        finally:
            server.shutdown()


def test_each_problem_reaches_the_webhook_once(folder, monkeypatch):
    folder.configure(schedule={"alert_webhook": {"env": "HOOK"}})
    folder.load("a.csv", WEEK_ONE)
    with webhook([500]) as (url, received), ticking(folder) as ticker:
        monkeypatch.setitem(os.environ, "no_proxy", "127.0.0.1")
        ticker.settle(["upkeep"])
        assert "names the variable HOOK" in ticker.tick("upkeep").skip_message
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
    assert "did you mean design" in mistake[0]
    assert run_id in failed[0]


def test_the_freshness_check_changes_without_a_load(folder):
    folder.load("a.csv", HISTORY)
    with ticking(folder) as ticker:
        [late] = ticker.tick("upkeep").asset_events
        assert not ticker.tick("upkeep").asset_events
        folder.configure(data={"last_date": "2024-02-11"})
        [fresh] = ticker.tick("upkeep").asset_events
    assert (late.check_name, late.passed, fresh.passed) == ("fresh", False, True)
