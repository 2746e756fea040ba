"""From `plan` to `analyze` and `amend`, with nothing typed twice."""

import datetime as dt
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

import supergeo_core as sg
from supergeo_dagster.cli import main

pytestmark = pytest.mark.slow

PANEL = sg.synthetic_panel(20, 98)
START = dt.date(2024, 2, 12)
FILE = "test/experiment.json"
PLAN = "plan daily.csv --assignment test/assignment.json --out test --response-column sales"


def run(line, status=0):
    result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
    assert result.exit_code == status, result.stderr
    return result


def day(number):
    return START + dt.timedelta(days=number - 1)


def save(panel):
    """The reader cannot tell which of two columns is the response."""
    frame = panel.to_frame().rename(columns={"response": "sales"})
    frame.assign(revenue=frame.sales * 7).to_csv("daily.csv", index=False)


def deliver(through):
    save(sg.inject(PANEL, sg.read_experiment(FILE), iroas=2).until(day(through)))


def contents():
    return {path: path.read_bytes() for path in Path("test").rglob("*") if path.is_file()}


@pytest.fixture(autouse=True)
def planned(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(PANEL.until(day(0)))
    run("design daily.csv --effort quick --seed 0 --out test --response-column sales")
    run(f"{PLAN} --budget 2800000 --margin 0.3 --cooldown-days 7 --confidence 0.95")


@pytest.mark.parametrize(
    "source", [f"--experiment {FILE}", "--assignment test/assignment.json --plan test/plan.json"]
)
def test_the_readout_takes_every_setting_from_the_plan(source):
    deliver(35)
    readout = sg.Readout.from_json(run(f"analyze daily.csv {source} --json").stdout)
    assert (readout.verdict, readout.confidence, readout.days) == ("below_break_even", 0.95, 35)
    assert (readout.iroas, readout.departures) == (pytest.approx(2, abs=0.2), ())
    departed = run(f"analyze daily.csv {source} --break-even 1 --cooldown-days 0")
    assert "paid back" in departed.stdout
    assert "margin is unset, and was planned as 0.3" in departed.stderr
    assert "cooldown_days is 0, and was planned as 7" in departed.stderr


def test_a_readout_that_ignores_the_plan_beside_it_is_told_so():
    deliver(35)
    line = "analyze daily.csv --assignment test/assignment.json --response-column sales"
    assert "--test-start and --test-end" in run(line, status=2).stderr
    assert "as --experiment" in run(f"{line} --test-start {day(1)} --test-end {day(28)}").stderr
    assert "either" in run(f"{line} --experiment {FILE}", status=2).stderr


@pytest.mark.parametrize("looked", [False, True])
def test_an_amendment_knows_whether_a_result_was_shown(looked):
    deliver(22)
    if looked:
        run(f"analyze daily.csv --experiment {FILE} --interim")
    run(f"amend daily.csv --experiment {FILE} --test-end {day(42)} --on {day(22)}")
    assert [each.after_result for each in sg.read_experiment(FILE).amendments] == [looked]
    assert pd.read_csv("test/spend_plan.csv").spend_change.sum() == pytest.approx(2.8e6, rel=0.01)
    deliver(49)
    told = run(f"analyze daily.csv --experiment {FILE}").stdout
    assert ("amended after a result" in told) == looked


def test_what_cannot_be_done_changes_no_file():
    deliver(22)
    before = contents()
    for line, message in [
        (f"amend daily.csv --experiment {FILE} --budget 1000 --on {day(22)}", "has spent"),
        (f"amend daily.csv --experiment {FILE}", "as they are"),
        (f"{PLAN} --budget 2800000 --test-days 42", "use 'supergeo amend'"),
    ]:
        assert message in run(line, status=2).stderr
    assert contents() == before
    Path(FILE).write_bytes(before[Path(FILE)][:-40])
    damaged = contents()
    assert "invalid JSON" in run(f"amend daily.csv --experiment {FILE} --budget 3e6", 2).stderr
    assert contents() == damaged


@pytest.mark.parametrize(
    ("command", "config"),
    [("plan", sg.PlanConfig), ("analyze", sg.AnalysisConfig), ("check", sg.ReadConfig)],
)
def test_every_setting_is_a_flag_with_its_description(command, config):
    helps = {
        each.opts[0]: each.help
        for each in main.get_command(None, command).params
        if hasattr(each, "help")
    }
    for name, field in config.model_fields.items():
        assert helps[f"--{name.replace('_', '-')}"].startswith(field.description)


def test_a_test_that_was_read_out_is_not_planned_again_by_accident():
    deliver(35)
    run(f"analyze daily.csv --experiment {FILE}")
    before, line = contents(), f"{PLAN} --test-start {day(1)} --budget 2800000 --margin 0.9"
    assert "been read out" in run(line, status=2).stderr
    assert contents() == before
    run(f"{line} --replace")
    assert sg.read_experiment(FILE).config.margin == 0.9


def test_alike_exports_share_their_findings_and_excluded_dates_raise_none():
    rows = PANEL.until(day(0)).to_frame()
    rows = rows[rows.date != "2024-01-10"]
    rows.loc[rows.date == "2024-01-17", "response"] *= 5
    Path("exports").mkdir()
    for week, part in rows.groupby(rows.date.dt.isocalendar().week):
        Path(f"exports/week_{week}_report.csv").write_text(f"Report\n{part.to_csv(index=False)}")
    design = "design exports --effort quick --exclude-dates 2024-01-10"
    told = run(design).stderr
    assert (told.count("title row"), told.count("Likewise in 5 more files.")) == (1, 2)
    assert "No geo has" not in told
    assert "2024-01-17 (" in told
    assert "outlier" not in run(f"{design} --exclude-dates 2024-01-17").stderr
