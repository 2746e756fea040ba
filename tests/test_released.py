"""What each released format version stored still opens whole. The data is synthetic."""

import gzip
import json
import shutil
from pathlib import Path

import pytest
import yaml

import supergeo_core as sg
from supergeo_dagster import query
from supergeo_dagster.project.folder import Project
from supergeo_dagster.workflow import State, due_freezes, due_readouts, make_readout, publish
from supergeo_dagster.workflow.experiments import load_experiment
from tests.plugin.projects import Folder

pytestmark = pytest.mark.slow


RELEASED = Path(__file__).parent / "released"
# The experiment of each format before the current one, and its rows of data.
PROJECTS = {1: ("spring", 20 * 154), 2: ("two", 40 * 210)}


@pytest.fixture(params=PROJECTS)
def version(request):
    return request.param


def stored(version, name):
    return gzip.decompress((RELEASED / f"format_{version}" / f"{name}.gz").read_bytes())


def within(now, then):
    """`now` without the fields that later formats added."""
    if isinstance(then, dict):
        return {key: within(now[key], value) for key, value in then.items()}
    if isinstance(then, list):
        return [within(*both) for both in zip(now, then, strict=True)]
    return now


@pytest.mark.parametrize("kind", [sg.Design, sg.Assignment, sg.Plan, sg.Readout])
@pytest.mark.parametrize("version", [1, 2, 3])
def test_json_keeps_every_field(version, kind):
    text = stored(version, f"{kind.kind}.json")
    then, now = json.loads(text), json.loads(kind.from_json(text).to_json())
    assert (then.pop("format_version"), now.pop("format_version")) == (version, 3)
    assert within(now, then) == then


def test_the_warehouse_gives_its_assignment_and_its_readout_again(version, tmp_path):
    name, rows = PROJECTS[version]
    shutil.copy(RELEASED / f"format_{version}" / "supergeo.yaml", tmp_path)
    (tmp_path / "supergeo.duckdb").write_bytes(stored(version, "supergeo.duckdb"))
    assignment = load_experiment(Project.load(tmp_path), name).assignment
    assert assignment == sg.Assignment.from_json(stored(version, "assignment.json"))

    then = sg.Readout.from_json(stored(version, "readout.json"))
    daily = query(tmp_path, "SELECT date, geo, response, spend FROM geo_daily")
    now = sg.analyze(sg.read_panel(daily), assignment, then.config)
    assert len(daily) == rows
    assert now.data_hash == then.data_hash
    assert (now.iroas, now.low, now.high) == pytest.approx((then.iroas, then.low, then.high))
    assert query(tmp_path, "FROM latest_readouts").iroas.tolist() == [then.iroas]


def test_an_experiment_of_format_1_keeps_its_plan_and_readout_unless_it_opts_in(tmp_path):
    shutil.copy(RELEASED / "format_1" / "supergeo.yaml", tmp_path)
    (tmp_path / "supergeo.duckdb").write_bytes(stored(1, "supergeo.duckdb"))
    state = State.read(Project.load(tmp_path))
    assert [*due_freezes(state), *due_readouts(state)] == []

    Folder(tmp_path).configure(
        experiments={
            "spring": yaml.safe_load(state.project.text)["experiments"]["spring"]
            | {"baseline": "fresh"}
        }
    )
    project = Project.load(tmp_path)
    readout = make_readout(project, load_experiment(project, "spring")).readout
    assert readout.baselines.rule == "fresh"
    assert query(tmp_path, "FROM readouts ORDER BY number").iroas.nunique() == 2


def test_an_upgraded_project_changes_nothing_and_gets_its_experiment_file(version, tmp_path):
    name, _ = PROJECTS[version]
    shutil.copy(RELEASED / f"format_{version}" / "supergeo.yaml", tmp_path)
    (tmp_path / "supergeo.duckdb").write_bytes(stored(version, "supergeo.duckdb"))
    geos = sg.Assignment.from_json(stored(version, "assignment.json")).geos
    places = "".join(f"{geo},{30 + row / 4},-90\n" for row, geo in enumerate(geos))
    (tmp_path / "places.csv").write_text(f"geo,latitude,longitude\n{places}")
    project = Project.load(tmp_path)
    state = State.read(project)
    assert [*due_freezes(state), *due_readouts(state)] == []

    publish(project)
    experiment = sg.read_experiment(tmp_path / "outputs" / "experiments" / name)
    plan = sg.Plan.from_json(stored(version, "plan.json"))
    assert experiment.assignment == sg.Assignment.from_json(stored(version, "assignment.json"))
    assert experiment.spend_plan.totals() == plan.spend_change
    assert experiment.amendments == ()

    then = sg.Readout.from_json(stored(version, "readout.json"))
    daily = query(tmp_path, "SELECT date, geo, response, spend FROM geo_daily")
    now = sg.analyze(sg.read_panel(daily), experiment)
    assert (now.iroas, now.low, now.high) == pytest.approx((then.iroas, then.low, then.high))
    assert now.departures == ()


@pytest.mark.slow
def test_format_3_keeps_two_channels_an_amendment_and_the_exposure(tmp_path):
    shutil.copy(RELEASED / "format_3" / "supergeo.yaml", tmp_path)
    (tmp_path / "supergeo.duckdb").write_bytes(stored(3, "supergeo.duckdb"))
    experiment = sg.Experiment.from_json(stored(3, "experiment.json"))
    then = sg.Readout.from_json(stored(3, "readout.json"))
    assert (len(experiment.amendments), experiment.config.half_life_days) == (1, 3)

    publish(Project.load(tmp_path))
    published = sg.read_experiment(tmp_path / "outputs" / "experiments" / "three")
    assert published.assignment == experiment.assignment
    assert published.protocol == experiment.protocol
    verdicts = query(tmp_path, "FROM latest_readouts ORDER BY experiment").verdict
    assert verdicts.tolist() == [then.verdict, "below_break_even"]

    tables = [
        query(tmp_path, "SELECT date, geo, response FROM geo_daily"),
        query(tmp_path, "FROM geo_daily_channels"),
    ]
    now = sg.analyze(sg.read_panel(tables, sg.ReadConfig(channel_column="channel")), experiment)
    assert (now.iroas, now.low, now.high) == pytest.approx((then.iroas, then.low, then.high))
    assert now.adjusted_for == then.adjusted_for == ("video",)
