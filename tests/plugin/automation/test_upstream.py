import datetime as dt
from contextlib import contextmanager

import dagster as dg
import pandas as pd
import pytest

from supergeo_core.errors import ConfigError
from supergeo_dagster import build_definitions
from supergeo_dagster.loading import ingest
from tests.plugin.databases import read_from
from tests.plugin.projects import QUIET, START, assert_same_rows, failure, rows
from tests.plugin.ticking import ticking

pytestmark = pytest.mark.slow

UPSTREAM = ("upstream",)


class Lake(dg.ConfigurableIOManager):
    """A partition is the file of that name, or else its day's sample rows."""

    folder: str

    def handle_output(self, context, obj): ...

    def load_input(self, context):
        window = context.asset_partitions_time_window
        try:
            return pd.read_csv(f"{self.folder}/{window.start:%Y-%m-%d %H}.csv")
        except FileNotFoundError:
            return rows(window.start.date(), (window.end - dt.timedelta(seconds=1)).date())


@contextmanager
def fed(folder, partitions, **sections):
    @dg.asset(partitions_def=partitions, io_manager_key="lake")
    def sales(): ...

    folder.configure(data={"files": None}, schedule={"retry_seconds": 0})
    folder.configure(**sections)
    host = dg.Definitions([sales], resources={"lake": Lake(folder=str(folder.path))})
    merged = dg.Definitions.merge(host, build_definitions(folder.path, upstream="sales"))
    dg.Definitions.validate_loadable(merged)
    with ticking(folder, merged) as ticker:
        yield ticker


def deliver(ticker, keys):
    for key in keys:
        ticker.instance.report_runless_asset_event(dg.AssetMaterialization("sales", partition=key))


def days(first, count):
    return [str(day.date()) for day in pd.date_range(first, periods=count)]


def test_many_days_are_one_run_and_time_zones_may_differ(folder):
    zone = {"timezone": "America/Chicago"}
    with fed(folder, dg.DailyPartitionsDefinition(str(START)), schedule=zone) as ticker:
        deliver(ticker, days(START, 30))
        assert ticker.settle(UPSTREAM) == ["ingest"]
        assert "nothing new" in ticker.tick("upstream").skip_message
    assert_same_rows(folder.daily(), rows(last="2024-01-30"))


def test_a_day_whose_load_fails_holds_no_other_and_is_not_lost(folder):
    bad = folder.path / "2024-01-03 00.csv"
    rows("2024-01-03", "2024-01-03").assign(response="twelve").to_csv(bad, index=False)
    with fed(folder, dg.DailyPartitionsDefinition(str(START))) as ticker:
        deliver(ticker, days(START, 4))
        for _ in range(5):
            for request in ticker.tick("upstream").run_requests:
                ticker.execute(request)
        assert folder.daily()["date"].dt.day.unique().tolist() == [1, 2, 4]
        bad.unlink()
        assert ticker.settle(UPSTREAM) == ["ingest"]
    assert_same_rows(folder.daily(), rows(last="2024-01-04"))


def test_keys_in_another_format_are_loaded_and_those_outside_the_dates_are_named(folder):
    weekly = dg.WeeklyPartitionsDefinition("20240101", day_offset=1, fmt="%Y%m%d")
    with fed(folder, weekly, data={"start": "2024-01-03"}) as ticker:
        deliver(ticker, ["20240101", "20240108"])
        assert ticker.settle(UPSTREAM) == ["ingest"]
        deliver(ticker, ["east"])
        message = ticker.tick("upstream").skip_message
    assert "2024-01-01 to 2024-01-02, outside" in message
    assert "east, which are not its partitions" in message
    assert_same_rows(folder.daily(), rows("2024-01-03", "2024-01-14"))


def test_a_day_waits_for_all_of_its_hours(folder):
    halves = dg.TimeWindowPartitionsDefinition(
        start="2024-01-01 00", fmt="%Y-%m-%d %H", cron_schedule="0 0,12 * * *", end="2024-01-03 00"
    )
    day = rows(last=START)
    for hour, part in (("00", day[:8]), ("12", day[8:])):
        part.to_csv(folder.path / f"2024-01-01 {hour}.csv", index=False)
    with fed(folder, halves) as ticker:
        deliver(ticker, ["2024-01-01 00"])
        assert "rest of 2024-01-01" in ticker.tick("upstream").skip_message
        assert ticker.settle(UPSTREAM) == []
        deliver(ticker, ["2024-01-01 12"])
        assert ticker.settle(UPSTREAM) == ["ingest"]
    assert_same_rows(folder.daily(), day)


def test_timestamps_that_another_zone_splits_over_two_days_are_refused(folder):
    stamped = rows(last=START).assign(date="2024-01-02T03:00:00Z")
    stamped.to_csv(folder.path / "2024-01-02 00.csv", index=False)
    zone = {"timezone": "America/Chicago"}
    with fed(folder, dg.DailyPartitionsDefinition(str(START)), data=zone) as ticker:
        deliver(ticker, ["2024-01-02"])
        [request] = ticker.tick("upstream").run_requests
        assert "loaded in parts" in failure(ticker.execute(request))


def test_the_cursor_of_the_first_release_is_understood(folder):
    with fed(folder, dg.DailyPartitionsDefinition(str(START))) as ticker:
        deliver(ticker, days(START, 2))
        [seen] = ticker.instance.fetch_materializations(
            dg.AssetKey("sales"), 1, ascending=True
        ).records
        ticker.cursors["upstream"] = str(seen.storage_id)
        assert [each.partition_key for each in ticker.tick("upstream").run_requests] == [
            "2024-01-02"
        ]


def dbt_model():
    """As dagster-dbt defines one: it writes its table itself, and hands over no value."""

    @dg.multi_asset(specs=[dg.AssetSpec(["marts", "sales"], kinds={"dbt"})], can_subset=True)
    def models():
        yield dg.MaterializeResult(asset_key=SALES)

    return [models]


SALES = dg.AssetKey(["marts", "sales"])
KINDS = {
    "dbt model": dbt_model,
    "external asset": lambda: [
        dg.AssetSpec(SALES, partitions_def=dg.DailyPartitionsDefinition(str(START)))
    ],
    "another code location": list,
}


def beside(folder, assets):
    merged = dg.Definitions.merge(
        dg.Definitions(assets), build_definitions(folder.path, upstream="marts/sales")
    )
    dg.Definitions.validate_loadable(merged)
    return merged


@pytest.mark.parametrize("kind", KINDS)
def test_an_asset_without_a_value_announces_the_rows_of_a_table(folder, database, kind):
    database.add(rows(last="2024-01-20"))
    read_from(folder, lookback_days=2)
    ingest(folder.project)
    database.add(rows("2024-01-21", "2024-01-21"))
    database.run("UPDATE sales SET response = 1 WHERE date = '2024-01-03'")
    partition = None if kind == "dbt model" else "2024-01-03"
    with ticking(folder, beside(folder, KINDS[kind]())) as ticker:
        assert ticker.settle(UPSTREAM) == []
        event = dg.AssetMaterialization(SALES, partition=partition)
        ticker.instance.report_runless_asset_event(event)
        assert ticker.settle(UPSTREAM) == ["ingest"]
    daily = folder.daily()
    assert len(daily) == 21 * 16
    # Only a partition's key says that a day beyond the look-back has changed.
    assert (daily["response"] == 1).sum() == (16 if partition else 0)


@pytest.mark.parametrize("kind", KINDS)
def test_an_asset_without_a_value_needs_a_source(folder, kind):
    folder.configure(data={"files": None})
    job = beside(folder, KINDS[kind]()).resolve_job_def("supergeo_ingest_job")
    result = job.execute_in_process(QUIET, partition_key=str(START), raise_on_error=False)
    assert "under data.sql or data.files" in failure(result)


def test_an_observed_asset_is_loaded_when_its_version_changes(folder):
    folder.drop("a.csv", rows(last=START))
    with ticking(folder, beside(folder, [])) as ticker:
        for version, runs in (("a", ["ingest"]), ("a", []), ("b", ["ingest"])):
            seen = dg.AssetObservation(SALES, tags={"dagster/data_version": version})
            ticker.instance.report_runless_asset_event(seen)
            assert ticker.settle(UPSTREAM) == runs


def test_upstream_takes_an_asset_as_well_as_its_key(folder):
    for upstream in (dbt_model()[0], dg.AssetSpec(SALES), ["marts", "sales"]):
        graph = build_definitions(folder.path, upstream=upstream).resolve_asset_graph()
        assert graph.get(dg.AssetKey("geo_daily")).parent_keys == {SALES}
    several = dg.multi_asset(specs=[dg.AssetSpec("a"), dg.AssetSpec("b")], name="two")(lambda: None)
    for upstream, message in ((several, "several assets"), (5, "not an asset"), ("", "not an")):
        with pytest.raises(ConfigError, match=message):
            build_definitions(folder.path, upstream=upstream)
