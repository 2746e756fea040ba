"""A half-life and flows in a project and on the command line."""

import pandas as pd
import pytest
from click.testing import CliRunner

import supergeo_core as sg
from supergeo_dagster.cli import main
from supergeo_dagster.workflow import State, due_readouts, load_experiment
from supergeo_dagster.workflow.drafts import make_draft
from tests.core.lasting import ring
from tests.plugin.projects import IROAS, PANEL, REPLAY, TEST_END, TEST_START, WEEK, rows
from tests.plugin.workflow.test_experiments import add, read_out

pytestmark = pytest.mark.slow

FLOWS, OTHER = (ring(PANEL.geos, leak)[1] for leak in (0.3, 0.05))


def lasting(arms, flows=FLOWS):
    dates = {"start": TEST_START, "end": TEST_END}
    return sg.inject(PANEL, arms, **dates, iroas=IROAS, budget=2e7, half_life_days=4, flows=flows)


@pytest.mark.parametrize(
    "settings",
    [
        {"flows": "flows.csv", "seed": 1},
        {"design": {"flows": "flows.csv", "zones": 14}, "seed": 1},
        {"flows": "flows.csv", "assignment": "arms.csv"},
    ],
    ids=["own", "design", "imported"],
)
def test_editing_the_flows_changes_no_frozen_result(designed, settings):
    file = designed.path / "flows.csv"
    FLOWS.to_csv(file, index=False)
    arms = {"geo": PANEL.geos, "pair": sorted([*range(1, 9)] * 2), "arm": ["test", "control"] * 8}
    pd.DataFrame(arms).to_csv(designed.path / "arms.csv", index=False)
    designed.configure(defaults={"half_life_days": 4})
    arms = add(designed, **REPLAY, **settings, baseline="fresh").assignment
    designed.load("test.csv", rows(TEST_START, panel=lasting(arms)))
    first = read_out(designed).readout
    assert first.iroas == pytest.approx(IROAS, rel=0.03)

    OTHER.to_csv(file, index=False)
    assert not list(due_readouts(State.read(designed.project)))
    file.unlink()
    assert read_out(designed).readout.iroas == first.iroas


def test_a_weekly_design_stores_its_zones(designed):
    FLOWS.to_csv(designed.path / "flows.csv", index=False)
    designed.configure(design={"flows": "flows.csv", "zones": 14})
    assert designed.run("design", WEEK).success
    zones = designed.sql("FROM design_geos").dropna().groupby("zone")
    assert zones.size().max() > 1
    assert (zones[["pair", "side"]].nunique() == 1).all(axis=None)


def test_flows_cannot_be_added_after_the_freeze(designed):
    add(designed, **REPLAY)
    designed.configure(experiments={"a": {**REPLAY, "flows": "flows.csv"}})
    with pytest.raises(sg.SupergeoError, match=r"flows .*unset to flows\.csv"):
        load_experiment(designed.project, "a")


def test_a_draft_follows_its_flows(designed):
    FLOWS.to_csv(designed.path / "flows.csv", index=False)
    designed.configure(experiments={"a": {**REPLAY, "flows": "flows.csv", "draft": True}})
    assert make_draft(designed.project, "a").design.config.flows == sg.read_flows(FLOWS)
    OTHER.to_csv(designed.path / "flows.csv", index=False)
    flows = make_draft(designed.project, "a").design.config.flows
    assert flows.among(PANEL.geos).leak == pytest.approx(0.05)


def test_from_coordinates_to_the_readout_on_the_command_line(tmp_path, monkeypatch):
    def run(line):
        result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
        assert result.exit_code == 0, result.stderr
        return result.stdout

    monkeypatch.chdir(tmp_path)
    PANEL.to_frame().to_csv("daily.csv", index=False)
    pd.DataFrame({"geo": PANEL.geos, "lat": 40, "lon": range(16)}).to_csv("at.csv", index=False)
    run("flows at.csv --leak 0.3 --out flows.csv")
    options = "--effort quick --seed 0 --pretest-end 2024-02-11 --pretest-days 14 --out test"
    run(f"design daily.csv --flows flows.csv --zones 14 {options}")
    options = f"--test-start {TEST_START} --test-days 14 --budget 2e7 --out test"
    run(f"plan daily.csv --assignment test/assignment.json --half-life-days 3..5 {options}")
    lasting(sg.read_assignment("test/assignment.json"), "flows.csv").to_frame().to_csv(
        "daily.csv", index=False
    )
    (tmp_path / "flows.csv").unlink()
    printed = run("analyze daily.csv --experiment test/experiment.json --out test")
    assert "assumes a half-life of 3 to 5 days and the declared flows" in printed
    assert "leaked between the arms" in printed
    readout = sg.Readout.from_json((tmp_path / "test" / "readout.json").read_bytes())
    assert readout.low < IROAS < readout.high
