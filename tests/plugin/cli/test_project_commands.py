import json
import socket

import dagster as dg
import pytest
from click.testing import CliRunner

from supergeo_dagster import demo
from supergeo_dagster.cli import main
from supergeo_dagster.local.home import dagster_home
from supergeo_dagster.project.folder import Project
from tests.plugin.processes import supergeo
from tests.plugin.projects import HISTORY, IROAS, REPLAY, WEEK, Folder, rows

pytestmark = pytest.mark.slow


def invoke(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


def job_names(folder):
    with dg.DagsterInstance.from_config(str(dagster_home(folder.project))) as instance:
        return [run.job_name.split("_")[1] for run in instance.get_runs()][::-1]


def test_from_a_file_to_a_readout_with_the_multiprocess_executor(tmp_path):
    HISTORY.to_csv(tmp_path / "export [1].csv", index=False)
    folder = Folder(tmp_path / "my project")
    assert invoke("init", folder.path, "--data", tmp_path / "export [1].csv").exit_code == 0
    file = folder.path / "supergeo.yaml"
    file.write_text(file.read_text().replace("\nexperiments:", ""))
    design = {"effort": "quick", "min_pairs": 6, "strategies": ["local_search", "partition"]}
    folder.configure(
        design=design | {"test_days": 14},
        experiments={"spring": REPLAY | {"seed": 1}},
        execution={"workers": 2},
    )
    first = supergeo("run", folder.path)
    assert first.returncode == 0, first.stderr
    assert f"Design, week of {WEEK}" in first.stdout
    assert "up to 2024-02-25" in first.stderr
    assert "dagster" not in first.stderr.lower()

    with dg.DagsterInstance.from_config(str(dagster_home(folder.project))) as instance:
        [run] = instance.get_runs(dg.RunsFilter(job_name="supergeo_design_job"))
        events = [entry.dagster_event for entry in instance.all_logs(run.run_id)]
    starts = [event for event in events if event and event.is_step_start]
    assert sum("solve[" in event.step_key for event in starts) == 2
    assert len({event.pid for event in starts}) == len(starts)

    folder.drop("test.csv", folder.test_rows("spring"))
    second = invoke("run", folder.path, "--json")
    assert second.exit_code == 0, second.stderr
    readout = json.loads(second.stdout)["experiments"]["spring"]["readout"]
    assert readout["iroas"] == pytest.approx(IROAS, abs=1)
    assert invoke("run", folder.path).exit_code == 0
    assert job_names(folder) == [
        *("ingest", "design", "freeze"),
        *("ingest", "design", "backtest", "readout"),
        "ingest",
    ]


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (HISTORY.assign(response="twelve"), "twelve"),
        (rows(last="2024-01-14"), "lower design.pretest_days"),
        (HISTORY[HISTORY["date"] != "2024-02-01"], "response of 2024-02-01"),
    ],
)
def test_run_reports_a_mistake_as_one_message_and_status_2(folder, frame, message):
    folder.drop("a.csv", frame)
    result = invoke("run", folder.path)
    assert result.exit_code == 2
    assert message in result.stderr.partition("Error: ")[2]


def test_init_takes_several_files_and_keeps_the_reading_options(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    weekly = HISTORY[HISTORY["date"].dt.day_of_week == 6]
    weekly.drop(columns="spend").rename(columns={"response": "NO"}).to_csv("a.csv", index=False)
    weekly.drop(columns="response").to_csv("b: #2.csv", index=False)
    result = invoke("init", "new", "--data", "a.csv", "b: #2.csv", "--response-column", "NO")
    assert result.exit_code == 0, result.stderr
    config = Project.load("new").config
    assert config.data.files == ("../a.csv", "../b: #2.csv", "data")
    assert config.data.response_column == ("NO",)
    assert (config.schedule.week_start, config.schedule.running) == ("sunday", True)
    assert "project already" in invoke("init", "new", "--data", "a.csv").stderr


def test_init_writes_nothing_for_a_file_that_it_cannot_read(tmp_path):
    assert invoke("init", tmp_path / "new", "--data", tmp_path / "none.csv").exit_code == 2
    assert list(tmp_path.iterdir()) == []


def test_the_demo_never_writes_into_a_folder_of_the_users(folder):
    before = sorted(folder.path.rglob("*"))
    result = invoke("demo", folder.path, "--no-ui")
    assert (result.exit_code, sorted(folder.path.rglob("*"))) == (2, before)
    assert "not a demo" in result.stderr


def test_a_second_demo_keeps_edits_to_the_first(tmp_path):
    demo.create(tmp_path)
    Folder(tmp_path).configure(design={"max_size": 3})
    assert demo.create(tmp_path).config.design["max_size"] == "3"


def test_ui_says_when_its_port_is_taken(folder):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = supergeo("ui", folder.path, "--port", taken.getsockname()[1])
    assert result.returncode == 2
    assert "is taken" in result.stderr
