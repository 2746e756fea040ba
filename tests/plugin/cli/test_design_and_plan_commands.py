import json
import os
import subprocess
import sys

import pandas as pd
import pytest
from click.testing import CliRunner

import supergeo_core as sg
from supergeo_dagster.cli import main

pytestmark = pytest.mark.slow


@pytest.fixture
def data(tmp_path):
    path = tmp_path / "daily.csv"
    sg.synthetic_panel(24, 200).to_frame().to_csv(path, index=False)
    return path


def supergeo(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments])


def test_design_gives_what_the_api_gives(data):
    result = supergeo("design", data, "--effort", "quick", "--seed", 4, "--max-size", 3, "--json")
    config = sg.DesignConfig(effort="quick", seed=4, max_size=3)
    expected = sg.randomize(sg.find_design(sg.read_panel(data), config), seed=4)
    assert sg.Assignment.from_json(result.stdout).to_frame().equals(expected.to_frame())


def test_design_then_plan_fill_one_folder(data, tmp_path):
    out = tmp_path / "test"
    assert supergeo("design", data, "--effort", "quick", "--out", out).exit_code == 0
    saved = out / "assignment.json"
    result = supergeo("plan", data, "--assignment", saved, "--budget", 9000, "--out", out)
    assert "Check passed" in result.stdout
    spend = pd.read_csv(out / "spend_plan_daily.csv")
    assert spend.spend_change.sum() == pytest.approx(9000)
    assert set(spend.geo) == set(pd.read_csv(out / "treatment_geos.csv").geo)


def test_a_second_design_does_not_overwrite_the_first(data, tmp_path):
    arguments = ["design", data, "--effort", "quick", "--out", tmp_path]
    supergeo(*arguments)
    first = (tmp_path / "assignment.json").read_text()
    assert supergeo(*arguments).exit_code == 2
    assert (tmp_path / "assignment.json").read_text() == first


def test_plan_needs_no_assignment(data):
    result = supergeo("plan", data, "--target-iroas", 2, "--test-days", 14, "--json")
    plan = json.loads(result.stdout)
    assert plan["test_days"] == 14
    assert plan["budget"] > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["design", "--min-size", 5], "min_size (5) exceeds max_size (4)"),
        (["design", "--max-size", "big"], "max_size:"),
        (["plan", "--power", 80], "power: should be less than 1"),
    ],
)
def test_a_mistake_is_one_message_and_status_2(data, arguments, message):
    result = supergeo(*arguments, data)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_plan_can_leave_out_the_missing_day_that_it_refuses(data):
    frame = pd.read_csv(data)
    frame[frame.date != "2024-03-05"].to_csv(data, index=False)
    assert "--exclude-dates" in supergeo("plan", data).stderr
    assert "minimum detectable" in supergeo("plan", data, "--exclude-dates", "2024-03-05").stdout


def test_analyze_points_from_the_plain_table_to_the_saved_assignment(data, tmp_path):
    supergeo("design", data, "--effort", "quick", "--pretest-end", "2024-06-16", "--out", tmp_path)
    test = ["--test-start", "2024-06-17", "--test-end", "2024-07-14"]
    result = supergeo("analyze", data, *test, "--assignment", tmp_path / "assignment.csv")
    assert "assignment.json is this test's" in result.stderr


def test_a_name_that_the_output_cannot_encode_does_not_crash(tmp_path):
    frame = sg.synthetic_panel(4, 28).to_frame()
    frame.assign(geo="東京 " + frame.geo).to_csv(tmp_path / "daily.csv", index=False)
    command = [sys.executable, "-m", "supergeo_dagster.cli", "design", tmp_path / "daily.csv"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    result = subprocess.run(command, env=environment, capture_output=True, check=False)
    assert result.returncode == 0
    assert rb"\u6771\u4eac market_1" in result.stdout
