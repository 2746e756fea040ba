import json

import pytest
from click.testing import CliRunner

from supergeo_core.evaluation import inject
from supergeo_core.evaluation.studies.result import Evaluation
from supergeo_core.experiment import PlanConfig
from supergeo_core.planning import plan
from supergeo_core.readout.analysis import analyze
from supergeo_core.readout.result import Readout
from supergeo_dagster.cli import main
from tests.core.readout.cases import END, START, WEEK, alternating, codes, history

ARMS = alternating()
PANEL = inject(history(), ARMS, start=START, end=END, iroas=2.0)
ANALYZE = "analyze daily.csv --assignment arms.csv --test-start 2024-01-29 --test-end 2024-02-04"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = PANEL.to_frame()
    frame.assign(orders=frame.response / 50).to_csv("daily.csv", index=False)
    ARMS.to_frame().to_csv("arms.csv", index=False)
    return lambda line: CliRunner().invoke(main, line.split(), catch_exceptions=False)


def test_analyze_prints_the_result(run):
    result = run(f"{ANALYZE} --draws 999 --kpi-columns orders")
    assert result.stdout.startswith(analyze(PANEL, ARMS, WEEK).headline)
    assert all(word in result.stdout for word in ("Lift", "trimmed", "orders"))


def test_analyze_gives_programs_json_and_warnings_apart(run):
    result = run(f"{ANALYZE} --json --test-type go_dark")
    assert json.loads(result.stdout)["iroas"] == pytest.approx(analyze(PANEL, ARMS, WEEK).iroas)
    assert "look swapped" in result.stderr


def test_analyze_checks_spend_against_a_saved_plan(run, tmp_path):
    before = history().until(START.replace(day=28))
    saved = plan(before, ARMS, PlanConfig(test_days=7, budget=1000))
    (tmp_path / "plan.json").write_text(saved.to_json())
    readout = Readout.from_json(run(f"{ANALYZE} --plan plan.json --json").stdout)
    assert readout.spend.planned_change == pytest.approx(1000)
    assert "spend_off_plan" in codes(readout)


def test_analyze_asks_what_numeric_arms_mean(run):
    arms = ARMS.to_frame()
    arms.assign(arm=arms.arm.map({"treatment": 2, "control": 1})).to_csv("arms.csv", index=False)
    assert run(ANALYZE).exit_code == 2
    assert Readout.from_json(run(f"{ANALYZE} --treatment-code 2 --json").stdout).lift.low > 0


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{ANALYZE} --confidence 90", "confidence"),
        (f"{ANALYZE} --cooldown-days 30", "2024-02-19"),
        (f"{ANALYZE} --plan arms.csv", "not a saved plan"),
        ("evaluate daily.csv", "more history"),
    ],
)
def test_a_mistake_is_one_message(run, line, words):
    result = run(line)
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr


@pytest.mark.slow
def test_evaluate_prints_and_saves_both_studies(run, tmp_path):
    result = run("evaluate daily.csv --test-days 7 --geos 8 --simulations 50 --out study")
    assert all(word in result.stdout for word in ("supergeo, trimmed", "Test loss", "█"))
    assert Evaluation.from_json((tmp_path / "study/evaluation.json").read_text()).geos == 8
    assert (tmp_path / "study/histograms.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_analyze_writes_the_report_of_its_readout(run, tmp_path):
    printed = Readout.from_json(run(f"{ANALYZE} --json --out result").stdout)
    assert Readout.from_json((tmp_path / "result/readout.json").read_bytes()) == printed
    assert (tmp_path / "result/readout_report.html").read_text("utf-8") == printed.to_html()
