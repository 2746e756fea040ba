"""Which amounts are response and spend, wherever a table says so, and in which units."""

import re

import pandas as pd
import pytest

from supergeo_core.errors import DataError
from supergeo_core.reading import read_records
from tests.core.reading.samples import GEOS, as_text, assert_holds, frame, read, rows, said

NAMED = frame().rename(columns={"response": "Orders", "spend": "Cost"})
WIDE = NAMED.pivot(index="date", columns="geo")
SALES = frame().drop(columns="spend")


@pytest.mark.parametrize("label", ["Account", "name", "Measure Names", "KPI", "Line item"])
@pytest.mark.parametrize("value", ["Value", "Measure Values", "Amount (USD)", "x"])
def test_measures_in_rows(label, value):
    panel = read(NAMED.assign(CTR="3%").melt(["date", "geo"], var_name=label, value_name=value))
    assert_holds(panel)
    assert panel.response_name == "Orders"


def test_measures_are_never_added_under_a_measures_name():
    with pytest.raises(DataError, match="mixes 'Orders', 'Cost'"):
        read(NAMED.melt(["date", "geo"], var_name="type", value_name="revenue"))


def test_campaigns_may_be_named_like_measures():
    parts = [[*row[:2], row[2] * share, row[3] * share] for share in (0.4, 0.6) for row in rows()]
    table = frame(parts).assign(objective=["Sales"] * 70 + ["Leads"] * 70)
    assert_holds(read(table))
    table = table.drop(columns="spend").rename(columns={"response": "value"})
    with pytest.raises(DataError, match=r"different measures.*split_by"):
        read(table.replace("Leads", "Brand"))


@pytest.mark.parametrize("form", ["{1}_{0}", "{0} - {1}", "{0} ({1})", "{1}: {0} (USD)", "{0}.{1}"])
def test_geo_and_measure_in_one_name(form):
    wide = NAMED.assign(Clicks=5).pivot(index="date", columns="geo")
    assert_holds(read(wide.set_axis([form.format(*pair) for pair in wide.columns], axis=1)))


def test_names_that_only_look_like_a_geo_and_a_measure():
    body = rows(geos=["Sales Region 1", "Sales Region 2"])
    wide = frame(body).pivot(index="date", columns="geo", values="response")
    assert_holds(read(wide), body, ["response"])
    with pytest.raises(DataError, match="no geo column"):
        read(wide.set_axis(["online_sales", "search_spend"], axis=1))


@pytest.mark.parametrize("wide", [WIDE, WIDE.swaplevel(axis=1).sort_index(axis=1)])
def test_two_header_rows(write, wide):
    assert_holds(read(wide))
    assert_holds(read(write(wide.to_csv())))
    assert_holds(read(write("Report\n" + wide.to_csv())))


@pytest.mark.parametrize("date", ["Date", "when"])
def test_a_row_of_data_is_not_taken_for_a_second_header(write, date):
    body = "".join(f"1,2,3,4,2024-05-0{day}\n" for day in (6, 7, 8))
    with pytest.raises(DataError, match="no geo column"):
        read(write(f"a,a,b,b,\nCost,Sales,Cost,Sales,{date}\n{body}"))


def test_a_pivot_table_with_merged_headers_and_totals(workbook):
    def edit(sheet):
        sheet.merge_cells("A1:A2")
        for left in range(2, 12, 2):
            sheet.merge_cells(start_row=1, end_row=1, start_column=left, end_column=left + 1)

    top = ["Date", *(cell for geo in GEOS for cell in (geo, None)), "Total Orders", "Total Cost"]
    wide = WIDE.swaplevel(axis=1)[list(GEOS)]
    body = [[date, *own, sum(own[::2]), sum(own[1::2])] for date, *own in wide.itertuples()]
    assert_holds(read(workbook(edit, Data=[top, [None, *["Orders", "Cost"] * 5], *body])))


@pytest.mark.parametrize(
    ("title", "name"),
    [("Media cost by region\n", "a.csv"), ("", "Ad spend 2024/a.csv"), ("", "spend/2024/a.csv")],
)
def test_a_wide_table_holds_what_its_title_or_folder_says(write, title, name):
    assert_holds(read([SALES, write(title + WIDE.Cost.to_csv(), name)]))


def test_a_wide_table_with_two_names_is_asked_about(write):
    path = write("Spend by region\n" + WIDE.Cost.to_csv(), "sales.csv")
    with pytest.raises(DataError, match=r"response or spend.*wide_measure"):
        read(path)
    assert_holds(read([SALES, path], wide_measure="spend"))
    assert "response" in read_records(write(WIDE.Orders.to_csv(), "cost study/a.csv")).values


@pytest.mark.parametrize("names", [["Clicks", "Sessions"], ["Web visits", "Temp", "Avg. CPC"]])
def test_national_data_has_no_geos(write, names):
    table = WIDE.Cost.iloc[:, : len(names)].set_axis(names, axis=1)
    for source in (table, write(table.T.to_csv())):
        with pytest.raises(DataError, match="has no geos"):
            read(source)


@pytest.mark.parametrize("remark", ["LY", "per click", "forecast", "prev. period", "2023"])
def test_a_remark_is_not_a_unit(remark):
    assert read(frame().rename(columns={"spend": f"Cost ({remark})"})).spend is None
    assert_holds(read(NAMED.assign(**{f"Orders ({remark})": 7})))


def test_spend_in_several_columns():
    table = SALES.assign(search_spend=frame().spend - 1, TVCost=1)
    assert "'search_spend', 'TVCost'" in said(read(table), "spend_not_read")
    channels = ["search_spend", "TVCost"]
    assert_holds(read(table, sum_spend=channels))
    assert_holds(read(table.melt(["date", "geo"]), sum_spend=channels))
    assert not said(read(table.assign(spend=frame().spend)), "spend_not_read")
    assert "'radio_spend'" in said(
        read(table.assign(radio_spend=1), sum_spend=channels), "spend_not_read"
    )
    with pytest.raises(DataError, match="no column 'typo'"):
        read(table, sum_spend=["TVCost", "typo"])


STATED = {
    "header": lambda table, unit: table.rename(columns={"response": f"Revenue ({unit})"}),
    "suffix": lambda table, unit: table.rename(columns={"response": f"revenue_{unit.lower()}"}),
    "column": lambda table, unit: table.assign(Währung=unit),
    "nameless column": lambda table, unit: table.assign(iso=unit),
    "cells": lambda table, unit: table.assign(response=table.response.map(f"{{}} {unit}".format)),
}


@pytest.mark.parametrize("way", STATED)
def test_currencies_that_differ_between_files(way):
    first, second = STATED[way](SALES[:35], "USD"), STATED["header"](SALES[35:], "JPY")
    with pytest.raises(DataError, match=r"in USD and .* in JPY.*units"):
        read([first, second])
    assert_holds(read([first, second], units="same"), None, ["response"])
    assert_holds(read([first, STATED["header"](SALES[35:], "$")]), None, ["response"])


def test_currencies_that_differ_within_a_file(write):
    with pytest.raises(DataError, match="mixes 'USD', 'JPY'"):
        read(pd.concat([SALES[:35].assign(iso="USD"), SALES[35:].assign(iso="JPY")]))
    with pytest.raises(DataError, match="'USD', 'EUR'"):
        read(WIDE.Orders.iloc[:, :2].set_axis(["Ohio (USD)", "Bonn (EUR)"], axis=1))
    path = write(as_text(header=["date", "geo", "Sales (EUR)", "Cost (USD)"]))
    assert re.search("EUR.*spend in USD", said(read(path), "currencies_differ"))


def test_responses_that_differ_between_files():
    def files(*names):
        return [
            t.rename(columns={"response": n})
            for t, n in zip((SALES[:35], SALES[35:]), names, strict=True)
        ]

    for names in (("revenue", "orders"), ("leads", "installs"), ("Net sales", "Gross sales")):
        with pytest.raises(DataError, match=f"'{names[0]}'.*'{names[1]}'.*response_column"):
            read(files(*names))
        assert_holds(read(files(*names), response_column=names), None, ["response"])
    assert said(read(files("sales", "revenue")), "response_names_differ")


@pytest.mark.parametrize("remark", ["HK$", "NGN", "incl. VAT", "Google Ads", "Converted currency"])
def test_a_unit_or_a_source_leaves_a_measure_what_it_is(remark):
    assert_holds(read(frame().rename(columns={"spend": f"Cost ({remark})"})))


def test_unknown_labels_of_a_plain_value_are_not_added():
    table = frame().set_axis(["date", "geo", "Takings", "Outlay"], axis=1)
    with pytest.raises(DataError, match=r"'Takings', 'Outlay' in 'Account'.*different measures"):
        read(table.melt(["date", "geo"], var_name="Account"))
    wide = table.pivot(index="date", columns="geo")
    wide.columns = [f"{geo}_{name}" for name, geo in wide.columns]
    assert "'Outlay', 'Takings' are measures" in said(read(wide), "measure_as_geo")
    assert_holds(read(wide, response_column="Takings", spend_column="Outlay"))


def test_a_wide_table_of_rates_is_not_taken_for_spend(write):
    with pytest.raises(DataError, match=r"spend.* a rate"):
        read([SALES, write("Cost per click\n" + WIDE.Cost.to_csv())])
