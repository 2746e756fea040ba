import datetime as dt
import os

import dagster as dg
import duckdb
import numpy as np
import pandas as pd
import pytest

from supergeo_core.errors import DataError
from supergeo_core.reading.read import read_panel
from supergeo_dagster.loading import sources
from supergeo_dagster.loading.load import ingest
from supergeo_dagster.loading.panels import load_panel
from tests.plugin.projects import (
    HISTORY,
    START,
    TEST_END,
    assert_same_rows,
    checks,
    failure,
    rows,
    shown,
)

pytestmark = pytest.mark.slow

WEEK_ONE = rows(last="2024-01-07")
EAST = WEEK_ONE["geo"] < "market_09"


def codes(load):
    return {finding.code for finding in load.findings}


def remove(folder, name):
    (folder.path / "data" / name).unlink()


def materialized(result):
    return sorted(event.partition for event in result.get_asset_materialization_events())


@pytest.mark.parametrize("seed", range(3))
def test_the_warehouse_equals_read_panel_whatever_the_order_of_arrival(folder, seed):
    rng = np.random.default_rng(seed)
    folder.load("0.csv", rows(last="2024-01-20"))
    for _ in range(6):
        first = START + dt.timedelta(days=int(rng.integers(20)))
        part = rows(first, first + dt.timedelta(days=int(rng.integers(1, 9))))
        part = part.sample(frac=0.7, random_state=rng).assign(response=rng.integers(99), spend=1.5)
        part = part.drop(columns=[[], ["spend"], ["response"]][rng.integers(3)])
        folder.load(f"{rng.integers(1, 10**6)}.csv", part)
    assert_same_rows(folder.daily(), read_panel(folder.path / "data").to_frame())


def test_unchanged_files_are_not_parsed_again(folder, monkeypatch):
    folder.load("a.csv", HISTORY, last=START)
    parsed, read = [], sources.read_records
    monkeypatch.setattr(sources, "read_records", lambda f, c: parsed.append(f) or read(f, c))
    os.utime(folder.path / "data" / "a.csv")
    load = folder.load("b.csv", rows("2024-02-10", "2024-02-13"))
    assert [file.path.name for file in parsed] == ["b.csv"]
    assert (load.parsed, load.unchanged) == (["data/b.csv"], ["data/a.csv"])
    assert_same_rows(folder.daily(), rows(last="2024-02-13"))
    assert ingest(folder.project).changed == []


def test_an_edit_that_keeps_size_and_time_is_noticed(folder):
    path = folder.path / "data" / "a.csv"
    folder.load("a.csv", WEEK_ONE.assign(spend=1))
    before = path.stat()
    folder.drop("a.csv", WEEK_ONE.assign(spend=2))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert len(ingest(folder.project).restated) == 7


def test_a_restated_file_replaces_its_days_and_reports_only_those_that_changed(folder):
    folder.load("a.csv", WEEK_ONE)
    restated = WEEK_ONE.drop(index=0)
    load = folder.load("a.csv", restated)
    assert load.changed == load.restated == [START]
    assert_same_rows(folder.daily(), restated)


def test_correcting_an_old_file_does_not_undo_a_later_restatement(folder):
    folder.load("a.csv", WEEK_ONE)
    folder.load("b.csv", rows("2024-01-07", "2024-01-07").assign(response=1.0))
    folder.load("a.csv", WEEK_ONE.assign(response=2.0))
    by_day = folder.daily().groupby("date")["response"].max()
    assert by_day.tolist() == [2] * 6 + [1]


def test_a_correction_that_sorts_first_is_called_out(folder):
    folder.load("history.csv", WEEK_ONE)
    assert "new_file_outranked" in codes(folder.load("fix.csv", WEEK_ONE.assign(response=1.0)))


def test_a_rolling_export_keeps_the_days_that_it_has_passed(folder):
    folder.load("history.csv", WEEK_ONE.assign(response=0.0))
    folder.load("latest.csv", rows("2024-01-01", "2024-01-09"))
    folder.load("latest.csv", rows("2024-01-08", "2024-01-16"))
    assert_same_rows(folder.daily(), rows(last="2024-01-16"))


def test_late_spend_does_not_undo_a_restatement_whose_file_is_gone(folder):
    response = WEEK_ONE.drop(columns="spend")
    folder.load("history.csv", response.assign(response=0.0))
    folder.load("latest.csv", response)
    remove(folder, "latest.csv")
    assert folder.load("cost.csv", WEEK_ONE.drop(columns="response")).restated == []
    assert_same_rows(folder.daily(), WEEK_ONE)
    assert ingest(folder.project).changed == []


def test_late_spend_joins_response_whose_file_is_gone(folder):
    folder.load("sales.csv", WEEK_ONE.drop(columns="spend"))
    remove(folder, "sales.csv")
    spend = WEEK_ONE.drop(columns="response")
    load = folder.load("cost.csv", spend.assign(geo=spend["geo"].str.upper()))
    assert load.restated == []
    assert_same_rows(folder.daily(), WEEK_ONE)


def test_geos_of_a_gone_file_stay_until_a_reload(folder):
    folder.load("east.csv", WEEK_ONE[EAST])
    remove(folder, "east.csv")
    assert "kept_from_gone_file" in codes(folder.load("west.csv", WEEK_ONE[~EAST]))
    assert_same_rows(folder.daily(), WEEK_ONE)
    folder.load("west.csv", WEEK_ONE[~EAST].assign(spend=0.0))
    assert len(folder.daily()) == len(WEEK_ONE)
    folder.load("west.csv", WEEK_ONE[~EAST], reload=True)
    assert_same_rows(folder.daily(), WEEK_ONE[~EAST])


def test_a_sum_is_not_rebuilt_without_one_of_its_parts(folder):
    folder.configure(data={"overlap": "sum"})
    folder.drop("search.csv", WEEK_ONE.assign(spend=1.0))
    folder.load("social.csv", WEEK_ONE.drop(columns="response").assign(spend=2.0))
    remove(folder, "search.csv")
    [quarantined] = folder.load(
        "social.csv", WEEK_ONE.drop(columns="response").assign(spend=5.0)
    ).quarantine
    assert "includes data/search.csv" in quarantined.problem
    assert set(folder.daily()["spend"]) == {3}


def test_new_reading_settings_apply_to_what_was_loaded(folder):
    folder.load("old.csv", WEEK_ONE)
    remove(folder, "old.csv")
    folder.load("new.csv", rows("2024-01-08", "2024-01-14"))
    folder.configure(data={"drop_geos": ["market_01"]})
    assert "read_with_other_settings" in codes(ingest(folder.project))
    assert folder.daily().groupby("date").size().tolist() == [16] * 7 + [15] * 7


def test_days_that_a_corrected_date_order_moves_leave_their_old_place(folder):
    folder.configure(data={"date_order": "month_first"})
    folder.load("a.csv", rows(last=START).assign(date="02/03/2024"))
    folder.configure(data={"date_order": "day_first"})
    ingest(folder.project)
    assert set(folder.daily()["date"]) == {pd.Timestamp("2024-03-02")}


def test_dates_outside_the_partitions_are_reported(folder):
    folder.configure(data={"start": "2024-01-03", "end": "2024-01-05"})
    load = folder.load("a.csv", WEEK_ONE)
    messages = [f.message for f in load.findings if f.code == "dates_left_out"]
    assert "2024-01-01 to 2024-01-02), before data.start" in messages[0]
    assert "2024-01-06 to 2024-01-07), after data.end" in messages[1]


def test_a_misspelt_column_setting_is_refused(folder):
    folder.configure(data={"spend_column": "cots"})
    with pytest.raises(DataError, match="spend_column"):
        folder.load("a.csv", WEEK_ONE)


def test_kpis_and_odd_geo_names_come_back_as_they_went_in(folder):
    folder.configure(data={"kpi_columns": ["o'rders; --"]})
    names = {"market_01": "00501", "market_02": "NA", "market_03": "x'); DROP TABLE geo_daily; --"}
    folder.load("a.csv", WEEK_ONE.replace({"geo": names}).assign(**{"o'rders; --": 4.0}))
    panel, _ = load_panel(folder.project, START, TEST_END)
    expected = read_panel(folder.path / "data", folder.project.read_config)
    pd.testing.assert_frame_equal(panel.to_frame(), expected.to_frame())


def test_a_table_in_another_duckdb_file(folder):
    folder.configure(data={"files": ["lake.duckdb#sales"]})
    for frame in (WEEK_ONE, HISTORY):
        with duckdb.connect(folder.path / "lake.duckdb") as lake:
            lake.register("frame", frame)
            lake.execute("CREATE OR REPLACE TABLE sales AS FROM frame")
        ingest(folder.project)
        assert_same_rows(folder.daily(), frame)


def test_a_backfill_is_one_run_that_loads_its_own_days(folder):
    folder.configure(schedule={"late_after_days": 36_600})
    folder.drop("a.csv", HISTORY)
    tags = {
        "dagster/asset_partition_range_start": "2024-01-02",
        "dagster/asset_partition_range_end": "2024-01-04",
    }
    result = folder.run("ingest", None, tags=tags)
    assert materialized(result) == ["2024-01-02", "2024-01-03", "2024-01-04"]
    assert_same_rows(folder.daily(), rows("2024-01-02", "2024-01-04"))
    assert {check.passed for check in checks(result).values()} == {True}


def test_catching_up_materializes_the_days_with_data_and_checks_them(folder):
    gappy = WEEK_ONE[WEEK_ONE["date"] != "2024-01-03"].assign(spend=-1.0)
    folder.drop("a.csv", gappy)
    result = folder.run("ingest", "2024-02-01", {"geo_daily": {"catch_up": True}})
    assert materialized(result) == [f"2024-01-0{day}" for day in (1, 2, 4, 5, 6, 7)]
    assert shown(result, "geo_daily")["dagster/row_count"] == len(gappy)
    found = checks(result)
    assert {name: check.passed for name, check in found.items()} == {
        "files_read_cleanly": True,
        "no_gaps": False,
        "plausible_values": False,
        "fresh": False,
        "spend_on_plan": True,
    }
    assert found["no_gaps"].severity == dg.AssetCheckSeverity.WARN


def test_catching_up_records_days_whose_run_died_after_its_commit(folder):
    folder.load("a.csv", WEEK_ONE)
    with dg.instance_for_test() as instance:
        for expected in (7, 0):
            result = folder.run("ingest", "2024-02-01", {"geo_daily": {"catch_up": True}}, instance)
            assert len(materialized(result)) == expected


def test_a_weekly_row_materializes_its_seven_days(folder):
    folder.drop("a.csv", HISTORY[HISTORY["date"].dt.day_of_week == 0])
    result = folder.run("ingest", "2024-03-01", {"geo_daily": {"catch_up": True}})
    assert len(materialized(result)) == 42
    assert load_panel(folder.project, START, START)[0].period_days == 7


def test_a_day_that_no_file_holds_fails_with_the_reason(folder):
    assert "matches no file" in failure(folder.run("ingest", "2024-02-01"))
    folder.drop("a.csv", WEEK_ONE)
    assert "No source has rows from 2024-02-01" in failure(folder.run("ingest", "2024-02-01"))


def test_deleting_a_wrong_file_warns_that_its_values_stay(folder):
    folder.load("a.csv", HISTORY)
    folder.load("wrong.csv", rows("2024-02-05", "2024-02-11").assign(response=1.0))
    (folder.path / "data" / "wrong.csv").unlink()
    [finding] = ingest(folder.project).findings
    assert "(2024-02-05 to 2024-02-11), values from data/wrong.csv" in finding.message
    ingest(folder.project, reload=True)
    assert ingest(folder.project).findings == ()
    assert_same_rows(folder.daily(), HISTORY)
