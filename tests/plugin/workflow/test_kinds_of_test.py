"""Cells, crossovers, looks and given arms, from the files to the readout, under the sensors."""

import datetime as dt
import json

import pandas as pd
import pytest

import supergeo_core as sg
from supergeo_dagster.workflow import load_experiment
from tests.plugin.projects import (
    HISTORY,
    IROAS,
    PANEL,
    REPLAY,
    TEST_END,
    TEST_START,
    checks,
    rows,
    shown,
)
from tests.plugin.ticking import ticking

pytestmark = pytest.mark.slow

DATES = {"start": TEST_START, "end": TEST_END}
BUDGET = 2_000_000
EXPERIMENTS = ["experiments"]


def frozen(folder, ticker, **settings):
    folder.configure(experiments={"a": settings})
    assert "freeze" in ticker.settle(EXPERIMENTS)
    return load_experiment(folder.project, "a").assignment


def deliver(folder, ticker, panel, last=TEST_END):
    folder.load("test.csv", rows(TEST_START, last, panel))
    assert "readout" in ticker.settle(EXPERIMENTS)
    return sg.Readout.from_json(output(folder, "readout.json").read_bytes())


def output(folder, name):
    return folder.path / "outputs" / "experiments" / "a" / name


def codes(result):
    return {finding.code for finding in result.findings}


def test_two_cells_reach_every_table_and_file(designed):
    cells = {"tv": 0.25, "search": 0.25}
    places = pd.DataFrame({"geo": PANEL.geos, "latitude": range(16), "longitude": [0, 1] * 8})
    places.to_csv(designed.path / "places.csv", index=False)
    with ticking(designed) as ticker:
        settings = {"design": {"cells": cells}, "seed": 0, "locations": "places.csv"}
        budgets = {"tv": BUDGET, "search": BUDGET / 2}
        arms = frozen(designed, ticker, **REPLAY, **settings, cell_budgets=budgets)
        tested = sg.inject(PANEL, arms, **DATES, cell="tv", iroas=3, budget=BUDGET)
        tested = sg.inject(tested, arms, **DATES, cell="search", iroas=1, budget=BUDGET / 2)
        deliver(designed, ticker, tested)
    table = designed.sql("FROM assignments")
    assert dict(zip(table.geo, table.arm, strict=True)) == dict(
        zip(arms.geos, arms.arms, strict=True)
    )
    spend = designed.sql("SELECT cell, sum(spend_change) AS total FROM planned_spend GROUP BY 1")
    assert spend.set_index("cell").total.to_dict() == pytest.approx(budgets)
    found = designed.sql("FROM readout_comparisons WHERE versus = 'control'").set_index("cell")
    assert found.iroas.to_dict() == pytest.approx({"tv": 3, "search": 1}, abs=0.2)
    assert designed.sql("FROM latest_readouts").cell.tolist() == [arms.cells[0]]
    listed = pd.read_csv(output(designed, "cell_search_geos.csv")).geo
    assert set(listed) == set(table.geo[table.arm == "search"])
    assert set(pd.read_csv(output(designed, "calibration.csv")).cell) == set(cells)
    assert "border on a treated geo" in output(designed, "design_report.html").read_text()
    assert "search" in shown(designed.run("readout", "a"), "experiment_readout")["comparisons"]


def test_a_crossover_is_planned_and_read_with_the_same_swap(designed):
    with ticking(designed) as ticker:
        arms = frozen(designed, ticker, **REPLAY, crossover=True, budget=BUDGET, seed=0)
        plan = designed.sql("FROM planned_spend WHERE spend_change > 0")
        swap = dt.date(2024, 2, 19)
        second = set(plan.geo[plan.date >= pd.Timestamp(swap)])
        assert second == set(pd.read_csv(output(designed, "second_side_geos.csv")).geo)
        assert second == set(arms.to_frame().query("arm == 'control'").geo)
        tested = sg.inject(PANEL, arms, **DATES, swap_date=swap, iroas=IROAS, budget=BUDGET)
        readout = deliver(designed, ticker, tested)
    assert (readout.config.swap_date, readout.went_astray) == (swap, False)
    assert readout.iroas == pytest.approx(IROAS, abs=0.2)


def test_a_sequential_test_is_read_at_each_delivery_and_says_when_it_can_stop(designed):
    with ticking(designed) as ticker:
        arms = frozen(designed, ticker, **REPLAY, sequential=True, seed=0, design={"min_pairs": 8})
        tested = sg.inject(PANEL, arms, **DATES, iroas=IROAS, budget=BUDGET)
        said = []
        for last in (TEST_START, TEST_END - dt.timedelta(days=2)):
            said.append(deliver(designed, ticker, tested, last).decision)
            assert said[-1] in ticker.tick("experiments").skip_message
            assert said[-1].capitalize() in (designed.path / "outputs/index.html").read_text()
        assert said == ["continue", "can stop: pays back"]
        assert not deliver(designed, ticker, tested).interim
    assert designed.sql("FROM readouts ORDER BY number").decision.fillna("").tolist() == [*said, ""]


def test_a_list_of_treated_geos_keeps_the_controls_that_it_was_frozen_with(designed):
    (designed.path / "treated.txt").write_text("market_03\nmarket_07\n")
    with ticking(designed) as ticker:
        settings = {"test_start": TEST_START, "test_end": TEST_END, "assignment": "treated.txt"}
        arms = frozen(designed, ticker, **settings)
        assert (len(arms.geos), sum(arms.treated)) == (16, 2)
        assert designed.sql("FROM assignments").pair.isna().all()
        designed.drop("late.csv", rows(TEST_START).query("geo == 'market_09'").assign(geo="new"))
        tested = sg.inject(PANEL, arms, **DATES, iroas=IROAS, budget=BUDGET)
        readout = deliver(designed, ticker, tested)
    assert (readout.estimator, readout.unassigned_geos) == ("synthetic", ("new",))
    assert readout.iroas == pytest.approx(IROAS, abs=0.2)
    (designed.path / "treated.txt").write_text("market_03\n")
    with pytest.raises(sg.SupergeoError, match="other arms"):
        load_experiment(designed.project, "a")


def test_each_geo_may_start_on_its_own_day(designed):
    table = pd.DataFrame({"geo": PANEL.geos, "arm": ["treatment"] * 2 + ["control"] * 14})
    table["start_date"] = ["2024-02-12", "2024-02-15"] + [""] * 14
    table.to_csv(designed.path / "arms.csv", index=False)
    with ticking(designed) as ticker:
        frozen(designed, ticker, test_start=TEST_START, test_end=TEST_END, assignment="arms.csv")
    starts = designed.sql("FROM assignments ORDER BY geo").start_date.dropna()
    assert starts.dt.day.tolist() == [12, 15]


def test_restated_history_makes_a_new_readout_that_says_so(designed):
    with ticking(designed) as ticker:
        arms = frozen(designed, ticker, **REPLAY, seed=0)
        first = deliver(designed, ticker, sg.inject(PANEL, arms, **DATES, iroas=IROAS))
        designed.load("restated.csv", HISTORY.iloc[-1:].assign(response=5.0))
        assert "readout" in ticker.settle(EXPERIMENTS)
    second = sg.Readout.from_json(output(designed, "readout.json").read_bytes())
    [told] = [each.message for each in second.findings if each.code == "history_restated"]
    assert first.headline in told


def test_an_outage_fails_the_loads_check_and_its_pair_can_be_left_out(designed):
    with ticking(designed) as ticker:
        arms = frozen(designed, ticker, **REPLAY, seed=0)
        tested = sg.inject(PANEL, arms, **DATES, iroas=IROAS, budget=BUDGET)
        tested.response[2, -8:] = 0
        designed.drop("test.csv", rows(TEST_START, panel=tested))
        loaded = designed.run("ingest", str(TEST_END), {"geo_daily": {"catch_up": True}})
        check = checks(loaded)["plausible_values"]
        assert "market\\_03" in check.description
        assert not check.passed
        designed.configure(experiments={"a": REPLAY | {"seed": 0, "exclude_geos": "market_03"}})
        ticker.settle(EXPERIMENTS)
    readout = json.loads(output(designed, "readout.json").read_text())
    assert "market_03" in readout["excluded_geos"]
    assert readout["iroas"] == pytest.approx(IROAS, abs=0.2)


def test_the_warehouse_remembers_a_count_and_weeks_dated_by_their_end(folder):
    weekly = rows().groupby(["geo", pd.Grouper(key="date", freq="W-SUN")]).sum().reset_index()
    weekly = weekly.rename(columns={"date": "Week ending", "response": "Orders"})
    folder.load("weeks.csv", weekly[weekly["Week ending"] < pd.Timestamp(TEST_START)])
    with ticking(folder) as ticker:
        arms = frozen(folder, ticker, **REPLAY, seed=0, budget=BUDGET, design={"seed": 1})
        assert folder.sql("FROM planned_spend").date.min().date() == TEST_START
        during = weekly[weekly["Week ending"] > pd.Timestamp(TEST_START)].copy()
        treated = during.geo.isin(arms.to_frame().query("arm == 'treatment'").geo)
        during.loc[treated, "spend"] += during.Orders[treated]
        during.loc[treated, "Orders"] *= 1.5
        folder.load("test.csv", during)
        ticker.settle(EXPERIMENTS)
    readout = sg.Readout.from_json(output(folder, "readout.json").read_bytes())
    assert (readout.end, readout.days, readout.verdict) == (TEST_END, 14, None)
    assert readout.cost_per_conversion.estimate == pytest.approx(2, rel=0.1)
