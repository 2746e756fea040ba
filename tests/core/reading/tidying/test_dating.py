"""Which column is the date, and which days a row covers."""

import datetime as dt

import pytest

from supergeo_core.errors import DataError
from tests.core.reading.samples import assert_holds, day, frame, read, rows, said

# Mondays, across a new year.
WEEKS = [[row[0] + dt.timedelta(7 * 32), *row[1:]] for row in rows(6, step=7)]


def weekly(spell, name="week"):
    body = [[spell(row[0], row[0] + dt.timedelta(6)), *row[1:]] for row in WEEKS]
    return frame(body).rename(columns={"date": name})


@pytest.mark.parametrize(
    "form",
    [
        *("w/c {0:%d/%m/%Y}", "WC {0:%d %b %y}", "Week commencing {0}", "Week of {0:%b %d, %Y}"),
        *("KW {0:%V/%G}", "{0:%G}-KW{0:%V}", "W{0:%V %G}", "Week {0:%V, %G}", "{0:%G%V}"),
        *("{0:%b %d} - {1:%b %d, %Y}", "{0:%d %b}\u2013{1:%d %b %Y}", "{0}/{1}", "{0} to {1}"),
        *("{0:%d.%m.}-{1:%d.%m.%Y}", "{0:%m/%d/%y}-{1:%m/%d/%y}", "{0:%Y%m%d}-{1:%Y%m%d}"),
        "Week {0:%V} ({0:%b %d} - {1:%b %d, %Y})",
    ],
)
def test_labels_that_start_a_week(form):
    panel = read(weekly(form.format))
    assert_holds(panel, WEEKS)
    assert (panel.period_days, panel.week_date) == (7, "start")


@pytest.mark.parametrize("form", ["May {0.day}-{1.day}, 2024", "{0.day} - {1.day} May 2024"])
def test_a_range_within_a_month(form):
    body = rows(3, step=7)
    labelled = [[form.format(row[0], row[0] + dt.timedelta(6)), *row[1:]] for row in body]
    assert_holds(read(frame(labelled)), body)


@pytest.mark.parametrize(
    ("name", "form", "week_date"),
    [
        ("Week ending", "{}", "end"),
        ("w/e", "{}", "end"),
        ("period_end_date", "{}", "end"),
        ("week", "W/E {:%m/%d/%Y}", "end"),
        ("date", "Week ended {}", "end"),
        ("WeekStart", "{}", "start"),
        ("Week of", "{}", "start"),
        ("week", "{}", None),
        ("date", "{}", None),
    ],
)
def test_week_date_comes_from_the_header_or_label(name, form, week_date):
    table = weekly(form.format, name)
    assert_holds(read(table), WEEKS)
    assert read(table).week_date == week_date
    assert read(table, week_date="start").week_date == "start"


def test_files_that_date_weeks_differently_do_not_merge_silently():
    files = [weekly("{}".format, "Week ending")[:15], weekly("{}".format, "Week of")[15:]]
    with pytest.raises(DataError, match=r"by its start.*by its end.*week_date"):
        read(files)
    assert said(read(files, week_date="end"), "week_date_overridden")


def test_year_and_week_in_two_columns():
    table = weekly("{:%V}".format, "Week").assign(Year=[f"{row[0]:%G}" for row in WEEKS])
    assert_holds(read(table), WEEKS)
    assert "week_numbers" in said(read(table), "week_numbers_assumed")
    assert not said(read(table.rename(columns={"Week": "ISO week"})), "week_numbers_assumed")
    assert read(table, week_numbers="us").start == dt.date(2024, 12, 15)
    wide = table.pivot(index=["Year", "Week"], columns="geo", values="response")
    assert_holds(read(wide), WEEKS, ["response"])


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%m/%d/%Y", "%d/%m/%Y", "%Y-%m", "%b %Y", "%b-%y"])
@pytest.mark.parametrize("name", ["date", "Month"])
def test_monthly_data_is_called_monthly(form, name):
    table = frame([[f"{dt.date(2024, month, 1):{form}}", "a", 1, 1] for month in range(1, 9)])
    with pytest.raises(DataError, match="monthly"):
        read(table.rename(columns={"date": name}))


@pytest.mark.parametrize("days", [3, 14, 28])
def test_rows_of_other_lengths_are_refused(days):
    table = frame(rows(4, step=days))
    ends = table.date + dt.timedelta(days - 1)
    for source in (
        table.assign(date_stop=ends).rename(columns={"date": "date_start"}),
        table.assign(date=table.date.map(str) + " - " + ends.map(str)),
    ):
        with pytest.raises(DataError, match=f"covers {days} days.*daily nor weekly"):
            read(source)


@pytest.mark.parametrize(("step", "reach"), [(1, 0), (1, 1), (7, 6), (7, 7)])
def test_a_column_of_end_dates(step, reach):
    table = frame(rows(step=step)).rename(columns={"date": "period_start"})
    panel = read(table.assign(period_end=table.period_start + dt.timedelta(reach)))
    assert_holds(panel, rows(step=step))


def test_a_second_column_of_dates():
    table = frame().rename(columns={"date": "stat_day"})
    later = table.stat_day + dt.timedelta(1)
    assert_holds(read(table.assign(loaded_at=later).iloc[:, ::-1]))
    for name in ("seen", "timestamp"):
        with pytest.raises(DataError, match=f"'{name}', 'stat_day'.*date_column"):
            read(table.assign(**{name: later}).iloc[:, ::-1])
    with pytest.raises(DataError, match=r"'_synced'.*exported.*date_column"):
        read(frame().rename(columns={"date": "_synced"}))
    assert_holds(read(frame().assign(end_date=day(99))))
