import pandas as pd
import pytest

from supergeo_core.errors import DataError
from tests.core.reading.samples import (
    GEOS,
    HEADER,
    as_text,
    assert_holds,
    day,
    frame,
    read,
    rows,
    said,
)


@pytest.mark.parametrize(
    "names",
    [
        "date,geo,sales,cost",
        "date,location,conversions,spend",
        "date,location,Y,Spend",
        "Reporting starts,DMA region,Purchases conversion value,Amount spent (USD)",
        "Datum,Bundesland,Umsatz in EUR,Kosten",
    ],
)
def test_usual_names(names):
    assert_holds(read(frame().set_axis(names.split(","), axis=1)))


def test_several_fitting_columns_need_a_setting():
    table = frame().set_axis(["date", "geo_id", "revenue", "cost"], axis=1).assign(conversions=2)
    with pytest.raises(DataError, match=r"'revenue', 'conversions'\. Set response_column"):
        read(table)
    assert_holds(read(table, response_column="Revenue"))
    panel = read(table, kpi_columns=["conversions"])
    assert_holds(panel, [[*row, 2] for row in rows()], ["response", "spend", "conversions"])


def test_a_scaled_column_is_not_taken_unasked():
    panel = read(frame().rename(columns={"spend": "Cost (micros)"}))
    assert panel.spend is None
    assert "'Cost (micros)'" in said(panel, "read")


@pytest.mark.parametrize(
    "settings",
    [
        {"geo_column": "typo"},
        {"response_column": "typo"},
        {"spend_column": "typo"},
        {"kpi_columns": "typo"},
        {"where": {"typo": "x"}},
    ],
)
def test_a_misspelled_column_never_falls_back_to_another(settings):
    with pytest.raises(DataError, match="no column 'typo'"):
        read(frame(), **settings)


def wide(values="response"):
    return frame().pivot(index="date", columns="geo", values=values)


def test_a_column_per_geo(write):
    response = wide().assign(Total=1.5).to_csv()
    assert_holds(read([write(response), write(wide("spend").to_csv(), "ad_spend.csv")]))


def test_a_wide_geo_is_not_mistaken_for_a_label_or_a_date(write):
    geos = ["Channel Islands", "30301", "45001", "Medium Lake"]
    table = frame(rows(geos=geos)).pivot(index="date", columns="geo", values="response")
    assert_holds(read(write(table.rename_axis(None).to_csv())), rows(geos=geos), ["response"])


def test_a_wide_table_may_have_a_column_of_remarks_but_not_a_broken_geo():
    panel = read(wide().assign(remark="sunny"))
    assert_holds(panel, None, ["response"])
    assert "'remark'" in said(panel, "text_columns")
    with pytest.raises(DataError, match="column 'Oslo': '#REF!'"):
        read(wide().assign(Oslo="#REF!"))


def test_a_column_per_date(write):
    assert_holds(read(write(wide().T.to_csv())), None, ["response"])


def test_a_row_per_measure():
    assert_holds(read(frame().melt(["date", "geo"], var_name="Metric")))


@pytest.mark.parametrize("geos", [GEOS, (1, 2, 3)])
def test_a_long_table_with_unknown_names_is_not_read_as_wide(geos):
    with pytest.raises(DataError, match="Set geo_column"):
        read(frame(rows(geos=geos)).set_axis(["date", "place", "takings", "outlay"], axis=1))


def split(column, **shares):
    parts = [
        frame([[*row[:2], row[2] * share, row[3] * share] for row in rows()]).assign(
            **{column: name}
        )
        for name, share in shares.items()
    ]
    return pd.concat(parts)


def test_campaigns_are_summed_or_filtered():
    assert_holds(read(split("Campaign", brand=0.5, generic=0.5)))
    table = split("Channel", search=0.25, video=0.75, social=3)
    assert_holds(read(table, where={"channel": ["Search", "video"]}))
    with pytest.raises(DataError, match="No row has 'radio'; there are 'search'"):
        read(table, where={"channel": "radio"})


def test_numeric_campaign_ids_and_hours_are_summed():
    assert_holds(read(split("campaign_id", **{"11": 0.5, "12": 0.5}).astype({"campaign_id": int})))
    hourly = [[f"{r[0]} {hour}:00", r[1], r[2] / 2, r[3] / 2] for r in rows() for hour in (9, 17)]
    assert_holds(read(frame(hourly)))


def test_subtotals_count_once_and_an_audience_called_all_counts():
    assert_holds(read(split("campaign", a=0.25, b=0.75, Total=1)))
    assert_holds(read(split("campaign", a=0.25, b=0.75, All=1)))
    assert_holds(read(split("audience", All=0.75, Loyal=0.25)))
    with pytest.raises(DataError, match=r"'Total'.*not the sum"):
        read(split("campaign", a=0.25, Total=1))
    assert_holds(read(split("campaign", a=0.25, Total=1), where={"campaign": "Total"}))


def test_currencies_are_never_added():
    with pytest.raises(DataError, match="mixes 'USD', 'EUR'"):
        read(split("Currency code", USD=1, EUR=1))


@pytest.mark.parametrize(
    ("column", "labels"),
    [("clicks", (7, 8)), ("pulled", ("2024-06-01", "2024-06-02")), ("batch_id", ("a", "b"))],
)
def test_amounts_and_export_times_do_not_excuse_a_conflict(column, labels):
    table = pd.concat([frame().assign(**{column: labels[0]}), frame().assign(spend=1.0)])
    with pytest.raises(DataError, match=r"two values.* spend"):
        read(table.fillna({column: labels[1]}))


def test_conflicting_rows(write):
    first, *rest = rows()
    path = write(as_text([[*first[:2], 0.25, 0.5], *rest, [*first[:2], 900, 10]]))
    with pytest.raises(DataError, match=r"lines 2 and 72 give '00042'.*duplicates to 'sum'"):
        read(path)
    assert_holds(read(path, duplicates="sum"))
    assert_holds(read(path, duplicates="last"), [[*first[:2], 900, 10], *rest])


def test_exact_copies_count_once():
    panel = read(frame(rows() + rows(2)))
    assert_holds(panel)
    assert "10 rows" in said(panel, "duplicates")


def test_a_row_without_a_geo_is_kept_and_reported():
    panel = read(frame([*rows(), [day(0), None, 5, 1]]))
    assert_holds(panel, [*rows(), [day(0), "(blank)", 5, 1]])
    assert "row 71" in said(panel, "blank_geo")


def test_empty_cells_are_absent_and_an_empty_column_is_no_spend(write):
    body = [[*row[:3], ""] for row in rows()]
    body[0][2] = "n/a"
    panel = read(write(as_text([*body, [day(14), "NA", "", ""]], HEADER)))
    assert_holds(panel, rows()[1:], ["response"])
    assert panel.end == day(13)
    assert said(panel, "empty_column")
