import json
from pathlib import Path

import dagster as dg
import pandas as pd
import pytest

from supergeo_core import solver
from supergeo_core.design.config import DesignConfig
from supergeo_core.design.find import find_design
from supergeo_core.design.result import Design
from supergeo_core.evaluation.backtesting import backtest
from supergeo_core.reading.read import read_panel
from supergeo_dagster.workflow.designs import backtest_weeks, stale_designs
from supergeo_dagster.workflow.due import State, due_backtests
from tests.plugin.projects import HISTORY, TEST_START, WEEK, checks, failure, rows, shown

pytestmark = pytest.mark.slow

TWO_STRATEGIES = {"pretest_window": {"strategies": ["local_search", "partition"]}}


def stored(folder):
    return Design.from_json(folder.sql("FROM designs WHERE week = ?", WEEK)["design"].item())


def stale(folder):
    state = State.read(folder.project)
    found = stale_designs(state.project, state.ledger, state.designs)
    return {str(week): reason for week, reason in found.items()}


def test_the_pipeline_gives_the_design_of_the_python_api(designed):
    config = DesignConfig(effort="quick", min_pairs=6, test_days=14)
    expected = find_design(read_panel(HISTORY), config)
    design = stored(designed)
    assert (design.pairing, design.data_hash) == (expected.pairing, expected.data_hash)
    table = designed.sql("SELECT geo, pair, side FROM design_geos")
    pd.testing.assert_frame_equal(table, expected.to_frame(), check_dtype=False)
    assert designed.sql("FROM solved_designs")["loss"].min() == pytest.approx(design.loss)
    assert len(designed.sql("FROM pretest_window")) == 16


def test_no_design_sees_data_after_its_week(designed):
    before = stored(designed)
    designed.load("later.csv", rows(TEST_START).replace({"geo": {"market_01": "newcomer"}}))
    assert stale(designed) == {}
    assert designed.run("design", WEEK).success
    after = stored(designed)
    assert (after.pairing, after.data_hash) == (before.pairing, before.data_hash)


def test_launchpad_settings_override_the_file(designed):
    result = designed.run("design", WEEK, {"pretest_window": {"max_size": 2}})
    metadata = shown(result, "supergeo_design")
    assert metadata["pairs"] == 8
    assert metadata["loss"] == pytest.approx(metadata["matched_pairs_loss"])
    assert metadata["chart"].startswith("![")
    assert Path(metadata["report"]).is_file()
    assert json.loads(designed.sql("FROM designs")["overrides"].item()) == {"max_size": 2}
    assert len(designed.sql("FROM design_geos")) == 16
    assert checks(result)["up_to_date"].passed


def test_impossible_settings_fail_before_any_solving(designed):
    result = designed.run("design", WEEK, {"pretest_window": {"min_pairs": 9}})
    assert "min_pairs" in failure(result)
    assert not result.get_asset_materialization_events()


@pytest.mark.parametrize("step", ["build_pool", "solve_pool"])
def test_one_failed_strategy_does_not_sink_the_rest(designed, monkeypatch, step):
    real = getattr(solver, step)

    def faulty(problem, subject):
        if subject.name.startswith("partition"):
            raise MemoryError("no room")
        return real(problem, subject)

    monkeypatch.setattr(solver, step, faulty)
    assert designed.run("design", WEEK, TWO_STRATEGIES).success
    table = designed.sql("FROM solved_designs").set_index("strategy")
    assert table.loc["local_search", "loss"] == pytest.approx(stored(designed).loss)
    assert "no room" in table[table["status"] == "failed"]["detail"].item()


def test_the_design_alone_makes_the_steps_that_are_missing_or_outdated(designed):
    alone = {"asset_selection": [dg.AssetKey("supergeo_design")]}
    assert designed.run("design", "2024-01-29", **alone).success
    for table in ("designs", "pretest_window", "candidate_pools", "solved_designs"):
        assert designed.sql(f"FROM {table}")["week"].nunique() == 2
    designed.configure(design={"max_size": 2})
    assert designed.run("design", WEEK, **alone).success
    assert (stored(designed).pairs, stale(designed)) == (8, {"2024-01-29": "settings changed"})


def test_a_run_leaves_one_file_per_asset_and_week(designed):
    steps = designed.project.state / "steps"
    assert [path.name for path in steps.rglob("*") if path.is_file()] == [WEEK] * 3


def test_a_week_with_too_little_history_says_so(folder):
    folder.load("a.csv", rows("2024-01-20"))
    assert "needs 28 days up to 2024-02-11" in failure(folder.run("design", WEEK))


def test_a_missing_day_is_named_until_it_is_excluded(folder):
    folder.load("a.csv", HISTORY[HISTORY["date"] != "2024-02-01"])
    assert "no response for 2024-02-01" in failure(folder.run("design", WEEK))
    folder.configure(design={"exclude_dates": ["2024-02-01"]})
    assert folder.run("design", WEEK).success


def test_a_design_goes_stale_with_its_response_or_settings(designed):
    designed.load("history.csv", HISTORY.assign(spend=0.0))
    assert stale(designed) == {}
    designed.load("restated.csv", HISTORY.iloc[:1].assign(response=1.0))
    assert stale(designed) == {WEEK: "data changed"}
    designed.load("restated.csv", HISTORY.iloc[:1])
    designed.configure(design={"seed": 5})
    assert stale(designed) == {WEEK: "settings changed"}


def test_a_backtest_waits_for_its_weeks_and_says_so(designed):
    early = shown(designed.run("backtest", WEEK), "design_backtest")
    assert "up to 2024-02-25" in early["not_scored"]
    assert "has no design" in failure(designed.run("backtest", "2024-01-29"))

    designed.load("later.csv", rows(TEST_START))
    metadata = shown(designed.run("backtest", WEEK), "design_backtest")
    expected = backtest(read_panel(rows()), stored(designed))
    assert metadata["error"] == pytest.approx(expected.error, rel=1e-5)
    assert metadata["pairs_error"] == pytest.approx(expected.pairs_error, rel=1e-5)
    assert designed.sql("FROM design_backtests")["error"].item() == pytest.approx(expected.error)


def test_a_gap_that_is_excluded_after_the_design_does_not_keep_its_backtest_due(designed):
    gap = "2024-02-01"
    designed.load("later.csv", rows(TEST_START).loc[lambda each: each.date.astype(str) != gap])
    designed.configure(design={"effort": "quick", "exclude_dates": [gap]})
    assert len([*due_backtests(State.read(designed.project))]) == 1
    assert "error" in shown(designed.run("backtest", WEEK), "design_backtest")
    assert [*due_backtests(State.read(designed.project))] == []


def test_a_quiet_day_that_ends_a_backtest_is_not_called_partial(designed):
    later = rows(TEST_START)
    last = later[later["date"] == "2024-02-25"]
    designed.load("later.csv", later)
    designed.load("quiet.csv", last.assign(response=last["response"] / 4))
    week = designed.project.calendar.week_of(pd.Timestamp(WEEK).date())
    assert [f.code for f in backtest_weeks(designed.project, [week])[week].findings] == [
        "partial_last_period"
    ]
    designed.load("next.csv", last.assign(date="2024-02-26"))
    assert backtest_weeks(designed.project, [week])[week].findings == ()


@pytest.mark.parametrize("asset", ["candidate_pools", "solved_designs", "supergeo_design"])
def test_files_that_another_release_left_are_made_again(designed, asset):
    assert designed.run("design", WEEK, {"pretest_window": {"max_size": 2}}).success
    before = stored(designed)
    for folder in ("steps", "parsed"):
        for path in (designed.project.state / folder).rglob("*"):
            if path.is_file():
                path.write_bytes(b"csupergeo_dagster.work.designs\nPrepared\n.")
    assert designed.run("design", WEEK, asset_selection=[dg.AssetKey(asset)]).success
    assert designed.run("design", WEEK, asset_selection=[dg.AssetKey("supergeo_design")]).success
    assert stored(designed).pairing == before.pairing
    assert designed.run("ingest", "2024-02-11").success
