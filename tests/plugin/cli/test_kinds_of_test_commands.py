"""The flags for shares, cells, crossovers and given arms reach the results."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

import supergeo_core as sg
from supergeo_dagster.cli import main
from tests.core.readout import trials

DESIGN = f"design daily.csv --effort quick --seed 0 --pretest-end {trials.PRETEST_END} --out test"
PLAN = f"plan daily.csv --assignment test/assignment.json --test-start {trials.START} --out test"
DATES = f"--test-start {trials.START} --test-end {trials.END}"
BASE = trials.panel(24, "clean")


@pytest.fixture(autouse=True)
def with_history(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(BASE)


def save(panel):
    panel.to_frame().assign(visits=1000).to_csv("daily.csv", index=False)


def run(line, status=0):
    result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
    assert result.exit_code == status, result.stderr
    return result.stdout


def analyzed(options, arms="test/assignment.json"):
    line = f"analyze daily.csv --assignment {arms} {DATES} {options} --json"
    return sg.Readout.from_json(run(line))


def test_cells_and_geos_without_a_coin():
    run(f"{DESIGN} --cells tv=0.25 --cells search=0.25 --never-treat market_02")
    arms = sg.read_assignment("test/assignment.json")
    assert dict(zip(arms.geos, arms.arms, strict=True))["market_02"] == "control"
    save(trials.run(arms, 3, BASE, cell="search", budget=1e7))
    readout = analyzed("--cell search --versus control")
    assert (readout.cell, readout.iroas) == ("search", pytest.approx(3, abs=0.2))


@pytest.mark.slow
def test_a_crossovers_plan_tells_the_readout_its_swap():
    run(DESIGN)
    run(f"{PLAN} --crossover --washout-days 7 --budget 10000000")
    plan = sg.Plan.from_json(Path("test/plan.json").read_bytes())
    assert Path("test/second_side_geos.csv").exists()
    turns = {"swap_date": plan.swap_date, "washout_days": 7}
    save(trials.run(sg.read_assignment("test/assignment.json"), 3, BASE, budget=1e7, **turns))
    readout = analyzed("--plan test/plan.json")
    assert readout.config.swap_date == plan.swap_date
    assert readout.iroas == pytest.approx(3, abs=0.2)


def test_a_list_of_geos_with_a_rate_and_an_outage():
    Path("treated.txt").write_text("market_03\nmarket_08\n")
    tested = trials.run(sg.read_assignment("treated.txt"), 3, BASE, budget=1e7)
    save(trials.changed(tested, "response", "market_01", range(10, 20), 0))
    found = json.loads(run("check daily.csv --strict --json", status=1))
    outages = [each["message"] for each in found["findings"] if each["code"] == "outage"]
    assert any("'market_01' fell to zero" in each for each in outages)
    options = "--exclude-geos market_01 --kpi-columns visits --ratios rate=response/visits"
    readout = analyzed(options, "treated.txt")
    assert (readout.estimator, readout.excluded_geos) == ("synthetic", ("market_01",))
    assert readout.iroas == pytest.approx(3, abs=0.2)
    assert readout.kpis["rate"].lift.low > 0
