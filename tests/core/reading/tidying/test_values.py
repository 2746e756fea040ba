import datetime as dt

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from supergeo_core.errors import DataError
from supergeo_core.reading.formats.formula_escape import escape_cell, unescape_cell
from tests.core.reading.samples import HEADER, as_text, assert_holds, day, frame, read, rows, said


@pytest.fixture
def numbers(write):
    def numbers(*cells, separator=";", **settings):
        body = [[day(index), "a", cell] for index, cell in enumerate(cells)]
        path = write(as_text(body, HEADER[:3], delimiter=separator))
        return read(path, **settings).response[0].tolist()

    return numbers


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1,234.50", 1234.5),
        ("1.234,50", 1234.5),
        ("1\u202f234,5", 1234.5),
        ("1\u2019234.5", 1234.5),
        ("12,34,567.5", 1234567.5),
        ("1.234.567", 1234567),
        ("0,125", 0.125),
        ("$1,234.50", 1234.5),
        ("-$5.25", -5.25),
        ("$-5.25", -5.25),
        ("($1,200.00)", -1200),
        ("$ (3.50)", -3.5),
        ("5,25- €", -5.25),
        ("\u22127,5", -7.5),
        ("R$ 9,90", 9.9),
        ("12.5 USD", 12.5),
        ("1.5E+03", 1500),
        ("1,5E-01", 0.15),
        ("\uff11\uff12.5", 12.5),
        (" $ -   ", 0),
    ],
)
def test_amounts(numbers, text, value):
    assert numbers(text) == [value]


@pytest.mark.parametrize(
    "text", ["12%", "1.2k", "about 5", "1,23,4", "1 2", "--5", "< 10", "1e999"]
)
def test_what_is_not_an_amount_is_refused(numbers, text):
    with pytest.raises(DataError, match="line 3, column 'response'"):
        numbers("1.5", text)


def test_the_whole_table_decides_the_decimal_mark(numbers, write):
    assert numbers("1.234", "5,5") == [1234, 5.5]
    assert numbers("1.234", "5.5") == [1.234, 5.5]
    assert numbers("1,234", "987", separator=",") == [1234, 987]
    assert read(write(f"date;geo;sales;cost\n{day(0)};a;1.234;0,5")).response[0, 0] == 1234
    with pytest.raises(DataError, match=r"could be 1234 or 1\.234.*Set decimal"):
        numbers("1,234", "987")
    with pytest.raises(DataError, match=r"'3,5'.*decimal points"):
        numbers("1.5", "2.5", "3,5")
    with pytest.raises(DataError, match="mixes the currencies"):
        numbers("$1.50", "€2.50")


def test_stored_numbers_keep_their_value_beside_text_with_decimal_commas():
    body = [[day(d), "a", cell, 0] for d, cell in enumerate([1.234, "1.234", "0,5"])]
    assert read(frame(body)).response[0].tolist() == [1.234, 1234, 0.5]


def dated(spell, days=14):
    return frame([[spell(row[0]), *row[1:]] for row in rows(days)])


@pytest.mark.parametrize(
    "pattern",
    [
        *("%Y%m%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m-%d-%y", "%y-%m-%d"),
        *("%d %b %Y", "%d-%b-%y", "%B %d, %Y", "%a, %b %d, %Y", "%d. Mai %Y", "%d de mayo de %Y"),
        *("%Y-%m-%dT00:00:00.000Z", "%Y-%m-%d 23:30:00-07:00", "%m/%d/%Y 12:00:00 AM"),
        *("%Y-%m-%d 00:00:00 UTC", "%a %b %d 00:00:00 %Y", "%Y年%m月%d日", "%d%b%Y", "%d%m%Y"),
    ],
)
@pytest.mark.parametrize("days", [5, 14])
def test_date_spellings(pattern, days):
    assert_holds(read(dated(lambda date: date.strftime(pattern), days)), rows(days))


@pytest.mark.parametrize(
    "spell",
    [
        lambda date: (date - dt.date(1899, 12, 30)).days,
        lambda date: (date - dt.date(1970, 1, 1)).days * 86_400,
        lambda date: int(date.strftime("%Y%m%d")),
        lambda date: pd.Timestamp(date, tz="Asia/Tokyo"),
        lambda date: pd.Period(date, "D"),
    ],
)
def test_dates_that_are_not_text(spell):
    assert_holds(read(dated(spell)))


@pytest.mark.parametrize(
    "spell",
    [str, lambda date: date.strftime("%G-W%V"), lambda date: f"{date} - {date + dt.timedelta(6)}"],
)
def test_weekly_dates(spell):
    panel = read(frame([[spell(row[0]), *row[1:]] for row in rows(5, step=7)]))
    assert panel.period_days == 7
    assert_holds(panel, rows(5, step=7))


def test_an_ambiguous_date_names_both_readings():
    table = dated(lambda date: date.strftime("%d/%m/%Y"), days=1)
    with pytest.raises(DataError, match=r"2024-05-06 \(day first\) or 2024-06-05 .*date_order"):
        read(table)
    assert read(table, date_order="month_first").start == dt.date(2024, 6, 5)


def test_one_date_in_the_other_order_does_not_flip_the_rest():
    table = dated(lambda date: "13/05/2024" if date.day == 13 else date.strftime("%m/%d/%Y"), 8)
    with pytest.raises(DataError, match=r"'13/05/2024'.*read month first"):
        read(table)


def test_dates_that_a_spreadsheet_half_converted_are_refused():
    table = dated(lambda d: dt.date(2024, d.day, d.month) if d.day < 13 else f"{d:%d/%m/%Y}")
    with pytest.raises(DataError, match="spreadsheet swapped"):
        read(table)


def test_local_midnight_in_utc_needs_a_time_zone():
    table = dated(lambda date: pd.Timestamp(date, tz="Europe/Paris").tz_convert("UTC"))
    assert "set timezone" in said(read(table), "utc_times")
    assert_holds(read(table, timezone="Europe/Paris"))


@pytest.mark.parametrize("year", [24, 2023, 2042, 9999])
def test_a_mistyped_year_is_refused_and_can_be_left_out(year):
    table = frame([*rows(), [f"{year:04}-05-07", "only then", 1, 1]])
    with pytest.raises(DataError, match=r"row 71.*Correct its year"):
        read(table)
    assert_holds(read(table, first_date=day(0), last_date=day(13)))


def test_other_periods_are_refused():
    with pytest.raises(DataError, match="is monthly"):
        read(frame([[dt.date(2024, month, 1), "a", 1, 1] for month in range(1, 7)]))
    with pytest.raises(DataError, match="weekly, but for 2024-05-03"):
        read(frame([[day(-3), "NA", 1, 1], *rows(6, step=7)]))
    assert read(frame(rows(6, step=7)), period="daily").period_days == 1


def test_spellings_of_one_geo_are_joined_under_the_commonest():
    body = rows()
    body[1][1], body[6][1], body[3][1] = "MALMÖ", "Malmo\u0308 ", "Portland,\xa0 OR"
    panel = read(frame(body))
    assert_holds(panel)
    assert "'MALMÖ' as 'Malmö'" in said(panel, "geo_spellings")


def test_ids_that_differ_by_zeros_or_accents_stay_apart():
    geos = ("007", "7", "7.0", "Quebec", "Québec", "null")
    assert read(frame(rows(geos=geos))).geos == geos


@given(st.text("'=+-@\t\r a\uff1d", max_size=5))
def test_the_spreadsheet_escape_is_safe_and_reversible(text):
    assert unescape_cell(escape_cell(text)) == text
    assert not escape_cell(text).lstrip(" ").startswith(tuple("=+-@\t\r"))


def test_escaped_names_read_back_unchanged(write):
    geos = ["=1+1", "'=1+1", "@home", "-west", "'s-Hertogenbosch", '="a"']
    assert_holds(read(write(as_text(rows(geos=list(map(escape_cell, geos)))))), rows(geos=geos))
