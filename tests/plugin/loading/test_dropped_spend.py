import datetime as dt

import dagster as dg
import numpy as np
import pandas as pd
import pytest

from supergeo_core import read_panel
from supergeo_core.reading import DROPPED_SPEND
from supergeo_dagster.loading import ingest, load_panel
from supergeo_dagster.workflow import State, due_load
from tests.plugin.automation.test_upstream import UPSTREAM, days, deliver, fed
from tests.plugin.databases import read_from
from tests.plugin.projects import HISTORY, REPLAY, START, TEST_END, TEST_START, rows

pytestmark = pytest.mark.slow

FORTNIGHT = rows(last="2024-01-14")


def unplaced(first=START, last="2024-01-14", spend=7.0, geo="Unknown"):
    return pd.DataFrame({"date": pd.date_range(first, last), "geo": geo, "spend": spend})


def plus(frame, *more):
    return pd.concat([frame, *(more or [unplaced()])], ignore_index=True)


def panel_of(folder):
    return load_panel(folder.project, START, TEST_END)[0]


def totals(folder):
    return {geo: np.nansum(spend) for geo, spend in panel_of(folder).dropped_spend.items()}


def assert_as_read(folder, source=None):
    panel = panel_of(folder)
    source = folder.path / "data" if source is None else source
    read = read_panel(source, folder.project.read_config)
    np.testing.assert_equal(panel.dropped_spend, read.dropped_spend)
    pd.testing.assert_frame_equal(panel.to_frame(), read.to_frame())
    assert set(folder.daily()["geo"]) == set(panel.geos) == set(read.geos)


def codes(load):
    return {finding.code for finding in load.findings}


@pytest.fixture
def dropping(folder):
    folder.configure(data={"drop_geos": ["Unknown", "O'Hare; --"]})
    return folder


def test_it_follows_new_and_restated_files(dropping):
    for name, frame in [
        ("a.csv", FORTNIGHT),
        ("a.csv", plus(FORTNIGHT)),
        ("b.csv", unplaced("2024-01-10", "2024-01-12", 9.0, "UNKNOWN")),
        ("c.csv", unplaced("2024-01-05", "2024-01-06", 2.0, "O'Hare; --")),
        ("a.csv", plus(FORTNIGHT, unplaced(last="2024-01-03"))),
    ]:
        assert dropping.load(name, frame).changed
        assert_as_read(dropping)
        before = dropping.sql("FROM loaded_days ORDER BY ALL")
        ingest(dropping.project)
        assert dropping.sql("FROM loaded_days ORDER BY ALL").equals(before)
    assert totals(dropping) == {"O'Hare; --": 4, "Unknown": 48}


def test_it_outlives_its_file_until_a_reload(dropping):
    dropping.load("a.csv", plus(FORTNIGHT))
    dropping.load("b.csv", unplaced(spend=9.0))
    (dropping.path / "data" / "b.csv").unlink()
    assert "gone_file_wins" in codes(ingest(dropping.project))
    dropping.load("c.csv", FORTNIGHT.drop(columns="spend").assign(response=1.0))
    assert totals(dropping) == {"Unknown": 14 * 9}
    ingest(dropping.project, reload=True)
    assert totals(dropping) == {"Unknown": 14 * 7}


def test_late_response_keeps_the_record_of_a_gone_file(dropping):
    dropping.load("a.csv", plus(FORTNIGHT, unplaced(last="2024-01-03")))
    (dropping.path / "data" / "a.csv").unlink()
    dropping.load("b.csv", FORTNIGHT.drop(columns="spend").assign(response=1.0))
    assert totals(dropping) == {"Unknown": 21}
    assert "dropped_spend_unknown" not in codes(ingest(dropping.project))


def test_it_follows_the_settings(dropping):
    dropping.load("a.csv", plus(FORTNIGHT))
    mapping = dict.fromkeys(sorted(set(FORTNIGHT["geo"]))[1:], "all")
    dropping.configure(data={"drop_geos": None, "geo_map": mapping, "unmapped": "drop"})
    ingest(dropping.project)
    assert_as_read(dropping)
    assert len(totals(dropping)) == 2
    dropping.configure(data={"geo_map": None})
    dropping.load("a.csv", plus(FORTNIGHT, unplaced(spend=8.0)))
    assert_as_read(dropping)
    assert not totals(dropping)


@pytest.mark.parametrize(
    "frame", [FORTNIGHT.drop(columns="spend"), rows()[lambda f: f.date.dt.day_of_week == 0]]
)
def test_data_whose_only_spend_is_dropped_and_weekly_data(dropping, frame):
    dropping.load("a.csv", plus(frame, unplaced().merge(frame[["date"]].drop_duplicates())))
    assert_as_read(dropping)
    assert totals(dropping)


def test_a_database_gives_it_and_restates_it(dropping, database):
    database.add(plus(FORTNIGHT))
    read_from(dropping, lookback_days=3)
    ingest(dropping.project)
    assert_as_read(dropping, plus(FORTNIGHT))
    database.run("DELETE FROM sales WHERE geo = 'Unknown' AND date = '2024-01-14'")
    load = ingest(dropping.project)
    assert load.restated == [dt.date(2024, 1, 14)]
    assert "rows_gone" not in codes(load)
    assert totals(dropping) == {"Unknown": 13 * 7}


def test_an_upstream_asset_gives_it_day_by_day(dropping):
    for day in days(START, 2):
        plus(rows(day, day), unplaced(day, day)).to_csv(
            dropping.path / f"{day} 00.csv", index=False
        )
    with fed(dropping, dg.DailyPartitionsDefinition(str(START))) as ticker:
        for day in days(START, 3):
            deliver(ticker, [day])
            assert ticker.settle(UPSTREAM) == ["ingest"]
    np.testing.assert_equal(panel_of(dropping).dropped_spend, {"Unknown": [7, 7, np.nan]})


def test_a_change_in_it_makes_the_readout_stale_and_leaves_designs(designed):
    designed.configure(data={"drop_geos": ["Unknown"]}, experiments={"spring": REPLAY})
    designed.load("history.csv", HISTORY)
    assert designed.run("freeze", "spring").success
    designed.load("test.csv", designed.test_rows("spring"))
    assert designed.run("readout", "spring").success
    before = State.read(designed.project)
    assert not before.stale_readouts()
    designed.load("unknown.csv", unplaced(TEST_START, TEST_START))
    after = State.read(designed.project)
    assert after.stale_readouts() == {"spring": 1}
    assert after.ledger.key(measure="response") == before.ledger.key(measure="response")


@pytest.mark.parametrize("spend", [7.0, np.nan])
def test_days_loaded_before_it_was_kept_gain_it_from_the_files_that_are_left(dropping, spend):
    first, second = rows(last="2024-01-07"), rows("2024-01-08", "2024-01-14")
    dropping.load("a.csv", plus(first, unplaced(last="2024-01-07")))
    dropping.load("b.csv", plus(second, unplaced("2024-01-08", spend=spend)))
    (dropping.path / "data" / "a.csv").unlink()
    with dropping.project.warehouse.write() as connection:
        connection.execute("DELETE FROM dropped_spend")
        connection.execute("DELETE FROM loaded_days WHERE measure = ?", [DROPPED_SPEND])
    daily, key = dropping.daily(), State.read(dropping.project).ledger.key()

    load = ingest(dropping.project)
    assert dropping.daily().equals(daily)
    assert totals(dropping) == ({"Unknown": 49} if spend == 7 else {})
    assert (load.ledger.key() != key) == bool(load.changed) == (spend == 7)
    assert "dropped_spend_unknown" in codes(load)
    assert not load.restated
    assert not list(due_load(State.read(dropping.project)))
