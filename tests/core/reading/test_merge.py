import pickle

import pytest

from supergeo_core.errors import DataError
from supergeo_core.reading.merge import merge_records
from supergeo_core.reading.read import build_panel
from supergeo_core.reading.tidying.geo_values import Records
from supergeo_core.reading.tidying.read_source import read_records
from tests.core.reading.samples import GEOS, assert_holds, day, frame, read, rows, said

SALES, COST = frame().drop(columns="spend"), frame().drop(columns="response")


def test_sources_split_by_measure_date_or_geo():
    assert_holds(read([COST, SALES]))
    assert_holds(read([frame(rows()[20:]), frame(rows()[:40])]))
    assert_holds(read([part for _, part in frame().groupby("geo")]))


def test_a_restated_value_replaces_only_itself():
    panel = read([frame(), COST.head(1).assign(spend=99.0)])
    assert_holds(panel, [[*rows()[0][:3], 99.0], *rows()[1:]])
    assert "from 10.50 to 99.00" in said(panel, "restated")


def test_files_of_different_campaigns_are_not_taken_for_restatements():
    halves = [COST.assign(spend=COST.spend * s, campaign=str(s)) for s in (0.25, 0.75)]
    with pytest.raises(DataError, match=r"different values of 'campaign'.*overlap"):
        read([SALES, *halves])
    assert_holds(read([SALES, *halves], overlap="sum"))


def test_a_platforms_conversions_do_not_replace_sales():
    ads = COST.assign(conversions=3)
    with pytest.raises(DataError, match="'response' and 'conversions'"):
        read([SALES, ads])
    assert_holds(read([SALES, ads], response_column="response"))


def test_spellings_join_across_files_and_strangers_are_reported():
    assert_holds(read([COST.assign(geo=COST.geo.str.upper()), SALES]))
    panel = read([SALES, COST.replace({"geo": {"00042": "42"}})])
    assert "'00042'" in said(panel, "geos_without_spend")
    assert "leading zeros" in said(panel, "geos_without_response")


def test_ids_that_lose_their_zeros_in_a_later_file_are_reported():
    panel = read([frame(rows()[:35]), frame(rows()[35:]).replace({"geo": {"00042": "42"}})])
    assert "'00042' and '42'" in said(panel, "similar_geos")


def test_known_spellings_win():
    assert "MALMÖ" in merge_records([read_records(frame())], known_geos=["MALMÖ"]).geos


def test_daily_and_weekly_files_do_not_mix():
    with pytest.raises(DataError, match=r"is weekly and .* is daily"):
        read([frame(rows(4, step=7)).drop(columns="spend"), COST])


def test_records_survive_storage():
    records = pickle.loads(pickle.dumps(read_records(frame(rows()[1:]))))
    assert_holds(build_panel(Records.from_frame(records.to_frame())), rows()[1:])
    assert_holds(build_panel(records.between(day(1), day(2))), rows()[5:15])


def test_fine_geos_roll_up_and_meet_coarse_ones(write):
    mapping = write("ZIP;DMA\n42;East\nmalmö;East\nNA;West\nPortland, OR;West\nQuébec;West\n")
    spend = frame([[day(d), geo, 0, 5] for d in range(14) for geo in ("East", "West")])
    panel = read([SALES, spend.drop(columns="response")], geo_map=mapping)
    east = [[day(d), "East", 900.25 * 3 + 6 * d, 5] for d in range(14)]
    west = [[day(d), "West", 900.25 * 12 + 9 * d, 5] for d in range(14)]
    assert_holds(panel, east + west)


def test_unmapped_geos_are_dropped_only_on_request():
    mapping = dict.fromkeys(GEOS[:4], "most")
    with pytest.raises(DataError, match=r"'Québec'.*unmapped"):
        read(frame(), geo_map=mapping)
    assert "33% of response" in said(
        read(frame(), geo_map=mapping, unmapped="drop"), "geos_dropped"
    )
    assert read(frame(), geo_map=mapping, drop_geos="québec").geos == ("most",)


def test_a_gap_that_a_roll_up_would_hide_is_reported():
    mapping = dict.fromkeys(GEOS, "one")
    assert "'Québec'" in said(read(frame(rows()[:-1]), geo_map=mapping), "absent_before_rollup")
    with pytest.raises(DataError, match="Before geo_map"):
        read(frame(rows()[:-1]), geo_map=mapping, absent="refuse")
