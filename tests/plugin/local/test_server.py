"""One real daemon and webserver, started by `supergeo ui`, serve all of these tests."""

import signal
import subprocess
from dataclasses import dataclass
from functools import partial

import dagster as dg
import pytest

from supergeo_dagster.local.home import dagster_home
from supergeo_dagster.warehouse import locked
from supergeo_dagster.workflow.freezing import freeze
from supergeo_dagster.workflow.plans import make_plan
from tests.browser import open_browser
from tests.plugin import workers
from tests.plugin.processes import (
    SUPERGEO,
    descendants,
    free_port,
    listens,
    parents,
    running,
    supergeo,
    wait_for,
)
from tests.plugin.projects import HISTORY, IROAS, REPLAY, TEST_END, WEEK, Folder
from tests.plugin.ticking import typo
from tests.plugin.ui_client import WEEKLY, backfill_ending, graphql, launch_backfill

pytestmark = pytest.mark.server

UNDER_WAY = [dg.DagsterRunStatus[name] for name in ("STARTING", "STARTED", "CANCELING")]
SCHEDULES = """{ repositoriesOrError {
  ... on RepositoryConnection { nodes { schedules { cronSchedule } } }
} }"""
TERMINATE = "mutation($id: String!) { terminateRun(runId: $id) { __typename } }"
RELOAD = """mutation { reloadRepositoryLocation(repositoryLocationName: "supergeo") {
  ... on WorkspaceLocationEntry {
    locationOrLoadError { ... on PythonError { causes { message } } }
  }
} }"""
WEEKS = ["2024-01-22", WEEK]


@dataclass
class Server:
    folder: Folder
    url: str
    instance: dg.DagsterInstance
    process: subprocess.Popen
    orphans: list

    def graphql(self, query, **variables):
        return graphql(self.url, query, **variables)

    def crons(self):
        repositories = self.graphql(SCHEDULES).get("nodes", [])
        return [each["cronSchedule"] for node in repositories for each in node["schedules"]]

    def backfill(self, assets, partitions):
        return launch_backfill(self.url, assets, partitions)

    def completed(self, backfill):
        """Returns the backfill's runs once it has completed."""
        ending = partial(backfill_ending, self.url, backfill)
        assert wait_for(ending, "the backfill") == "COMPLETED_SUCCESS"
        return self.runs(tags={"dagster/backfill": backfill})

    def runs(self, **filters):
        failed = self.instance.get_runs(dg.RunsFilter(statuses=[dg.DagsterRunStatus.FAILURE]))
        assert {run.run_id for run in failed} <= set(self.orphans)
        return self.instance.get_runs(dg.RunsFilter(**filters))

    def succeeded(self, **filters):
        return self.runs(statuses=[dg.DagsterRunStatus.SUCCESS], **filters)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """A project that has its history and a frozen experiment, and awaits the test's data."""
    folder = Folder.make(
        tmp_path_factory.mktemp("served"),
        data={"end": TEST_END},
        # The weeks of the test are never designed on, which keeps this module's runs few.
        design={"pretest_days": 14, "exclude_dates": ["2024-02-12..2024-02-25"]},
        experiments={"spring": REPLAY | {"seed": 1}},
        # No file settles, so only the schedule loads one.
        schedule={
            "running": True,
            "ingest": "* * * * *",
            "settle_seconds": 3600,
            "check_seconds": 10,
        },
    )
    folder.load("history.csv", HISTORY)
    assert folder.run("design", WEEK).success
    make_plan(folder.project, freeze(folder.project, "spring"))
    folder.drop("test.csv", folder.test_rows("spring"))
    orphans, port = workers.orphans(folder, ["supergeo_design_job"]), free_port()
    with running([*SUPERGEO, "ui", folder.path, "--port", str(port)], folder.path / "log") as ui:
        wait_for(lambda: listens(port) or ui.poll() is not None, "the webserver")
        assert ui.poll() is None, (folder.path / "log").read_text()
        with dg.DagsterInstance.from_config(str(dagster_home(folder.project))) as instance:
            assert instance.get_run_by_id(orphans[0]).is_finished
            # Until a sensor ends these, they fill the queue, and nothing below could run.
            orphans += workers.orphans(folder, ["supergeo_design_job"] * 10)
            yield Server(folder, f"http://127.0.0.1:{port}", instance, ui, orphans)
    assert ui.returncode == 0
    assert not listens(port)


@pytest.fixture(scope="module")
def backfills(server):
    """Launched together, since the daemon looks at backfills only twice a minute."""
    days = [f"2024-01-0{day}" for day in range(1, 8)]
    return {
        "weekly": server.backfill([*WEEKLY, "design_backtest"], WEEKS),
        "daily": server.backfill(["geo_daily"], days),
    }


def read_out(server):
    return wait_for(lambda: server.succeeded(job_name="supergeo_readout_job"), "the readout")


def test_a_weekly_backfill_completes_and_explains_weeks_without_a_backtest(server, backfills):
    runs = server.completed(backfills["weekly"])
    assert sorted(run.tags["dagster/asset_partition_range_start"] for run in runs) == WEEKS
    assert [str(week.date()) for week in server.folder.sql("FROM designs ORDER BY 1").week] == WEEKS
    assert len(server.folder.sql("FROM design_backtests")) == 1
    scored = dg.AssetRecordsFilter(dg.AssetKey("design_backtest"), asset_partitions=[WEEK])
    [event] = server.instance.fetch_materializations(scored, limit=9).records
    assert "not_scored" in event.asset_materialization.metadata


def test_a_schedule_tick_loads_a_dropped_file_and_the_readout_follows(server):
    [readout] = read_out(server)
    assert readout.tags["dagster/sensor_name"] == "supergeo_experiments"
    last_day = dg.AssetRecordsFilter(dg.AssetKey("geo_daily"), asset_partitions=[str(TEST_END)])
    [load] = server.instance.fetch_materializations(last_day, limit=1, ascending=True).records
    tags = server.instance.get_run_by_id(load.run_id).tags
    assert tags["dagster/schedule_name"] == "supergeo_daily_ingest"
    assert server.folder.sql("FROM readouts")["iroas"].item() == pytest.approx(IROAS, abs=1)


def test_a_daily_backfill_is_a_single_run(server, backfills):
    [run] = server.completed(backfills["daily"])
    loaded = server.instance.all_logs(run.run_id, dg.DagsterEventType.ASSET_MATERIALIZATION)
    assert len(loaded) == 7


def test_a_second_server_is_refused(server):
    assert "being served already" in supergeo("ui", server.folder.path).stderr


def test_the_ui_shows_the_graph_materializes_on_a_click_and_shows_the_readout(server):
    with open_browser() as browser:
        read_out(server)
        page = browser.new_page(viewport={"width": 1600, "height": 1000})
        page.set_default_timeout(120_000)

        page.goto(f"{server.url}/asset-groups")
        for asset in ("geo_daily", "solved_designs", "experiment_readout"):
            page.get_by_text(asset, exact=True).first.wait_for()

        page.goto(f"{server.url}/assets/geo_daily?view=partitions&partition=2024-01-20")
        page.get_by_role("button", name="Materialize").first.click()
        page.get_by_role("button", name="Launch 1 run").click()
        clicked = {"dagster/partition": "2024-01-20"}
        wait_for(lambda: server.succeeded(tags=clicked), "the clicked partition")

        row = server.folder.sql("FROM latest_readouts").iloc[0]
        page.goto(f"{server.url}/assets/experiment_readout?view=partitions&partition=spring")
        for value in (row.iroas, row.low, row.high):
            page.get_by_text(f"{value:.6g}", exact=True).first.wait_for()
        page.get_by_text("[Show Markdown]").first.click()
        assert page.get_by_role("img", name="Chart").first.get_attribute("src").startswith("data:")

        page.keyboard.press("Escape")
        with page.expect_popup() as opened:
            page.get_by_role("link", name="readout_report.html").first.click()
        assert opened.value.get_by_role("heading", level=1).inner_text()
        assert opened.value.title().startswith("spring")


def test_an_edit_is_loaded_with_no_click_once_the_run_under_way_is_terminated(server):
    read_out(server)
    log, started = server.folder.path / "log", [dg.DagsterRunStatus.STARTED]
    # Holding this lock keeps the schedule's next load under way.
    with locked(server.folder.project.state / "ingest.lock"):
        run, *_ = wait_for(
            lambda: server.runs(statuses=started, job_name="supergeo_ingest_job"), "a load"
        )
        server.folder.configure(schedule={"ingest": "1 2 3 4 *"})
        wait_for(lambda: "once no run is under way" in log.read_text(), "word of the wait")
        assert server.crons() == ["* * * * *"]
        assert server.graphql(TERMINATE, id=run.run_id) == {"__typename": "TerminateRunSuccess"}
        wait_for(lambda: server.instance.get_run_by_id(run.run_id).is_finished, "the run's end")
    wait_for(lambda: server.crons() == ["1 2 3 4 *"], "the new schedule")


def test_the_reload_button_shows_a_typo_and_its_correction_needs_no_click(server):
    with typo(server.folder):
        wait_for(lambda: "not reloaded" in (server.folder.path / "log").read_text(), "the refusal")
        assert server.crons()
        assert "did you mean design" in str(server.graphql(RELOAD)["locationOrLoadError"])
    wait_for(server.crons, "the definitions")


def test_ctrl_c_ends_the_runs_and_every_process(server):
    assert all(server.instance.get_run_by_id(run).is_finished for run in server.orphans)
    read_out(server)
    # Holding this lock keeps the next load under way.
    with locked(server.folder.project.state / "ingest.lock"):
        (server.folder.path / "data" / "empty.csv").touch()
        server.folder.configure(schedule={"settle_seconds": 0})
        started = {"statuses": [dg.DagsterRunStatus.STARTED], "job_name": "supergeo_ingest_job"}
        wait_for(lambda: server.runs(**started), "a load")
        ours = descendants(server.process.pid)
        server.process.send_signal(signal.SIGINT)
        assert server.process.wait(120) == 0
    assert len(ours) > 4
    wait_for(lambda: ours.isdisjoint(parents()), "the processes to end", 10)
    assert not server.instance.get_runs(dg.RunsFilter(statuses=UNDER_WAY))
