import pytest

from supergeo_core.errors import IncompleteDataError
from supergeo_core.panel import partial_weeks
from supergeo_core.panel.window import take_window
from supergeo_core.settings import DateRange
from tests.core.reading.samples import GEOS, day, frame, read, rows, said

POLICIES = ["auto", "zero", "zero_spend", "refuse"]


def lacking(absent, measure, geos, days):
    table = frame()
    table.loc[table.geo.isin(geos) & table.date.isin([day(d) for d in days]), measure] = None
    return read(table, absent=absent)


def window(panel, purpose="test", first=7, last=13, **options):
    options = {"purpose": purpose, "measures": ("response", "spend")} | options
    return take_window(panel, day(first), day(last), **options)


@pytest.mark.parametrize("absent", POLICIES)
@pytest.mark.parametrize("purpose", ["pretest", "test"])
@pytest.mark.parametrize("measure", ["response", "spend"])
def test_the_policy_decides_a_gap_and_it_is_always_said(absent, purpose, measure):
    panel = lacking(absent, measure, ["NA"], [9])
    zero = absent == "zero" or (absent, measure) == ("zero_spend", "spend")
    if zero or (purpose == "pretest" and absent != "refuse"):
        taken = window(panel, purpose)
        assert taken.values[measure][2, 2] == 0
        assert "1 geo-date: 'NA', on 2024-05-15" in said(taken, "absent_as_zero")
    else:
        with pytest.raises(IncompleteDataError, match="'NA', on 2024-05-15"):
            window(panel, purpose)


@pytest.mark.parametrize("absent", POLICIES)
@pytest.mark.parametrize("measure", ["response", "spend"])
def test_a_wholly_missing_day_must_be_supplied_or_excluded(absent, measure):
    panel = lacking(absent, measure, GEOS, [9])
    with pytest.raises(IncompleteDataError, match=r"2024-05-15.*exclude_dates"):
        window(panel, "pretest")
    assert len(window(panel, exclude=[DateRange(start=day(9), end=day(9))]).dates) == 6


@pytest.mark.parametrize("absent", POLICIES)
def test_a_geo_that_stops_reporting_in_a_test_is_never_zero(absent):
    with pytest.raises(IncompleteDataError, match=r"'NA'.*stopped reporting.*2024-05-18"):
        window(lacking(absent, "response", ["NA"], [12, 13]))


def test_a_geo_that_often_has_no_sales_may_end_without_one():
    taken = window(lacking("zero", "response", ["NA"], [1, 4, 5, 8, 13]))
    assert "'NA'" in said(taken, "geos_silent")


def test_go_dark_exports_may_omit_zero_spend():
    with pytest.raises(IncompleteDataError, match="zero_spend"):
        window(lacking("auto", "spend", ["NA"], range(7, 14)))
    assert not window(lacking("zero_spend", "spend", ["NA"], range(7, 14))).values["spend"][2].any()


def test_spend_is_zero_before_a_launch_but_not_when_its_file_is_late():
    before = window(lacking("zero_spend", "spend", GEOS, range(7)), "pretest", 0, 6)
    assert not before.values["spend"].any()
    with pytest.raises(IncompleteDataError, match="no spend for 2024-05-19"):
        window(lacking("zero_spend", "spend", GEOS, [13]))


def test_a_partial_last_day_is_said_only_by_windows_that_hold_it():
    panel = read(frame([*rows(13), *([*row[:2], row[2] / 3, 1] for row in rows()[-5:])]))
    assert "2024-05-19" in said(window(panel), "partial_last_period")
    assert window(panel, last=12).findings == ()


def test_a_weekly_row_belongs_to_a_window_when_its_date_does():
    panel = read(frame(rows(6, step=7)))
    assert window(panel, first=7, last=20).findings == ()
    taken = window(panel, first=9, last=22)
    assert taken.dates.tolist() == [day(14), day(21)]
    assert "cuts through" in partial_weeks(panel, day(9), day(22))[0].message
    assert partial_weeks(panel, day(7), day(20)) == []


def test_geos_match_across_spellings():
    panel = read(frame())
    taken = window(panel, geos=["MALMÖ", "42"])
    assert (taken.values["response"] == panel.response[[1, 0], 7:]).all()
    assert "'42' to '00042'" in said(taken, "geo_spellings")
    with pytest.raises(IncompleteDataError, match="'Oslo'"):
        window(panel, geos=["Oslo"])


def test_until_leaves_no_trace_of_later_data():
    known = [[*row[:3], None] for row in rows(7)]
    later = [*rows()[35:], [day(9), "(not set)", -1e9, -1]]
    cut, alone = (read(frame(body)).until(day(6)) for body in (known + later, known))
    assert cut.to_frame().equals(alone.to_frame())
    assert (cut.geos, cut.spend, cut.findings) == (alone.geos, None, ())
