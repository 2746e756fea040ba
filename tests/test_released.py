"""What each released format version stored still opens whole. The data is synthetic."""

import gzip
import json
import shutil
from pathlib import Path

import pytest

import supergeo_core as sg
from supergeo_dagster import query
from supergeo_dagster.project.folder import Project
from supergeo_dagster.workflow.experiments import load_experiment

pytestmark = pytest.mark.filterwarnings("ignore::supergeo_core.SupergeoWarning")

FORMAT_1 = Path(__file__).parent / "released" / "format_1"


def stored(name):
    return gzip.decompress((FORMAT_1 / f"{name}.gz").read_bytes())


def within(now, then):
    """`now` without the fields that later formats added."""
    if isinstance(then, dict):
        return {key: within(now[key], value) for key, value in then.items()}
    if isinstance(then, list):
        return [within(*both) for both in zip(now, then, strict=True)]
    return now


@pytest.mark.parametrize("kind", [sg.Design, sg.Assignment, sg.Plan, sg.Readout])
def test_json_keeps_every_field(kind):
    text = stored(f"{kind.kind}.json")
    then, now = json.loads(text), json.loads(kind.from_json(text).to_json())
    assert (then.pop("format_version"), now.pop("format_version")) == (1, 2)
    assert within(now, then) == then


def test_the_warehouse_gives_its_assignment_and_its_readout_again(tmp_path):
    shutil.copy(FORMAT_1 / "supergeo.yaml", tmp_path)
    (tmp_path / "supergeo.duckdb").write_bytes(stored("supergeo.duckdb"))
    assignment = load_experiment(Project.load(tmp_path), "spring").assignment
    assert assignment == sg.Assignment.from_json(stored("assignment.json"))

    then = sg.Readout.from_json(stored("readout.json"))
    daily = query(tmp_path, "SELECT date, geo, response, spend FROM geo_daily")
    now = sg.analyze(sg.read_panel(daily), assignment, then.config)
    assert len(daily) == 20 * 154
    assert now.data_hash == then.data_hash
    assert (now.iroas, now.low, now.high) == pytest.approx((then.iroas, then.low, then.high))
    assert query(tmp_path, "FROM latest_readouts").iroas.tolist() == [then.iroas]
