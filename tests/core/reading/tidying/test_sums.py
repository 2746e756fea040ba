"""What is added up, what is left out as a total, and what is asked about."""

import numpy as np
import pandas as pd
import pytest

from supergeo_core.errors import DataError
from tests.core.reading.samples import GEOS, as_text, assert_holds, day, frame, read, rows, said

MEASURES = ["response", "spend"]


def uneven(column, *names, body=None):
    """The clean rows, in shares that differ from row to row."""
    table = frame(body)
    shares = np.random.default_rng(0).dirichlet(np.ones(len(names)), len(table)).T
    return pd.concat(
        table.assign(response=table.response * share, spend=table.spend * share, **{column: name})
        for name, share in zip(names, shares, strict=True)
    )


def with_total(table, column, name, among=None):
    own = table if among is None else table[table[column].isin(among)]
    keys = [key for key in table if key not in (column, *MEASURES)]
    return pd.concat(
        [table, own.groupby(keys, as_index=False)[MEASURES].sum().assign(**{column: name})]
    )


@pytest.mark.parametrize("name", ["All channels", "(All)", "", "Blended", "合計", "Paid total"])
def test_a_subtotal_is_left_out_whatever_its_label(name):
    table = uneven("channel", "a", "b", "c")
    for among in (None, ["a", "c"]):
        panel = read(with_total(table, "channel", name, among))
        assert_holds(panel)
        assert "sum of 'a'" in said(panel, "total_rows")


def test_rounded_subtotals_and_rollups_over_two_columns():
    table = pd.concat(
        uneven("device", "x", "y", body=own.iloc[:, :4].values.tolist()).assign(channel=name)
        for name, own in uneven("channel", "a", "b").groupby("channel")
    )
    table = pd.concat([with_total(table, "device", None), frame()])
    assert_holds(read(table))
    assert read(table.round(2)).response.sum() == pytest.approx(frame().response.sum(), abs=0.5)


def test_one_damaged_cell_does_not_hide_a_total():
    table = with_total(uneven("channel", "a", "b"), "channel", "Blended").reset_index(drop=True)
    table.loc[0, "response"] = np.nan
    with pytest.raises(DataError, match=r"'Blended' equals .* nearly always.*subtotals"):
        read(table)


def test_a_total_stays_for_the_measure_that_only_it_has():
    channels = uneven("channel", "a", "b").assign(response=np.nan)
    assert_holds(read(pd.concat([channels, frame().assign(channel="Total")])))


def test_fixed_shares_that_add_up_are_asked_about():
    table = pd.concat(
        frame([[*row[:2], row[2] * share, row[3] * share] for row in rows()]).assign(channel=name)
        for name, share in {"a": 0.5, "b": 0.3, "c": 0.2}.items()
    )
    with pytest.raises(DataError, match=r"'a' equals .*'b', 'c'.*Set subtotals"):
        read(table)
    assert_holds(read(table, subtotals="keep"))
    assert read(table, subtotals="drop").response.sum() == pytest.approx(frame().response.sum() / 2)


def test_a_total_of_more_than_the_rows_shown_is_refused():
    table = pd.concat([uneven("channel", "a", "b", "c"), frame().assign(channel="All channels")])
    with pytest.raises(DataError, match=r"'All channels'.*not the sum"):
        read(table[table.channel != "c"])


def noisy(geos):
    rng = np.random.default_rng(1)
    return [[*row[:2], *rng.integers(100, 9000, 2)] for row in rows(geos=geos)]


@pytest.mark.parametrize("size", [4, 40])
@pytest.mark.parametrize("names", [("East Total", "West Total", "All"), ("East", "West", "USA")])
def test_subtotal_columns(size, names):
    body = noisy([f"g{number:02}" for number in range(size)])
    wide = frame(body).pivot(index="date", columns="geo", values="response")
    east, west = wide.iloc[:, : size // 2], wide.iloc[:, size // 2 :]
    sums = [
        own.sum(axis=1).rename(name) for own, name in zip((east, west, wide), names, strict=True)
    ]
    table = pd.concat([east, sums[0], west, *sums[1:]], axis=1)
    assert_holds(read(table), body, ["response"])
    assert len(read(table, subtotals="keep").geos) == size + 3


def test_geos_of_fixed_sizes_are_not_taken_for_totals():
    body = [[day(d), f"g{g}", g * (100 + d), g * 10] for d in range(14) for g in (1, 2, 3)]
    assert_holds(read(frame(body)), body)


def test_small_counts_in_a_file_for_each_day_are_not_taken_for_totals():
    rng = np.random.default_rng(2)
    body = [[day(d), geo, *rng.integers(0, 9, 2)] for d in range(30) for geo in GEOS]
    assert_holds(read([own for _, own in frame(body).groupby("date")]), body)


@pytest.mark.parametrize("geo", ["", "Account"])
def test_a_dated_grand_total(geo):
    total = [day(0), geo, *frame()[MEASURES].sum()]
    assert_holds(read(frame([total, *rows()])))
    assert_holds(read(frame([*rows(), total]), last_date=day(2)), rows(3))


@pytest.mark.parametrize("label", ["Grand total", "Totale complessivo", "Razem"])
def test_a_grand_total_named_past_the_header(write, label):
    assert_holds(read(write(as_text([["", "", *frame()[MEASURES].sum(), label], *rows()]))))


@pytest.mark.parametrize("column", ["Order number", "order_id", "Invoice No.", "Receipt #"])
def test_equal_orders_add_up(column):
    halves = frame([[*row[:2], row[2] / 2, row[3] / 2] for row in rows() * 2])
    assert_holds(read(halves.assign(**{column: range(140)})))


@pytest.mark.parametrize(
    "column", ["_airbyte_raw_id", "id", "uuid", "entry_id", "Ref no", "PO", "tag"]
)
@pytest.mark.parametrize("again", [5, 70])
def test_ids_that_differ_while_all_else_repeats(column, again):
    ids = [at if column in ("id", "Ref no", "PO") else f"x{at}" for at in range(70 + again)]
    table = frame(rows() + rows()[:again]).assign(**{column: ids})
    with pytest.raises(DataError, match=f"in '{column}'.*duplicates to 'last'.*split_by"):
        read(table)
    assert_holds(read(table, duplicates="last"))
    assert read(table, split_by=column).response[0, 0] == 2 * rows()[0][2]


def test_a_day_restated_under_new_ids_is_not_added():
    late = [[*row[:2], row[2] + 1, row[3]] for row in rows()[-5:]]
    with pytest.raises(DataError, match="loaded again"):
        read(frame(rows() + late).assign(entry_id=range(75)))


@pytest.mark.parametrize("column", ["state_code", "Country", "st", "city_id"])
def test_places_of_one_name_stay_apart(column):
    table = frame(rows(geos=["Paris", "Paris", "Lyon"])).rename(columns={"geo": "city"})
    table[column] = ["FR", "TX", "FR"] * 14
    with pytest.raises(DataError, match=f"'Paris'.*'FR', 'TX'.*geo_within to '{column}'"):
        read(table)
    assert_holds(read(table, geo_within=column), rows(geos=["Paris, FR", "Paris, TX", "Lyon, FR"]))


@pytest.mark.parametrize(("geo", "column"), [("state", "city"), ("dma", "state"), ("geo", "zip")])
def test_smaller_places_add_up(geo, column):
    assert_holds(read(uneven(column, "a", "b").rename(columns={"geo": geo}), geo_column=geo))


def test_actuals_and_budgets_are_not_added():
    table = pd.concat([frame().assign(kind="Actual"), frame().assign(kind="Budget", response=5)])
    with pytest.raises(DataError, match=r"versions.*Set where"):
        read(table)
    assert_holds(read(table, where={"kind": "actual"}))


def test_sales_copied_to_each_campaign_are_not_added():
    with pytest.raises(DataError, match="same response"):
        read(uneven("campaign", "a", "b").assign(response=frame().response))


def test_split_by_allows_no_other_split():
    table = uneven("campaign", "a", "b")
    assert_holds(read(table, split_by="Campaign"))
    with pytest.raises(DataError, match="'campaign', which split_by does not list"):
        read(table, split_by=[])


def test_a_rate_is_never_summed_silently():
    whole, halves = (t.assign(cvr=0.1) for t in (frame(), uneven("campaign", "a", "b")))
    summed = [
        read(halves, kpi_columns="cvr"),
        read(pd.concat([whole, whole]), kpi_columns="cvr", duplicates="sum"),
        read([whole, whole], kpi_columns="cvr", overlap="sum"),
        read(whole, response_column="cvr", geo_map=dict.fromkeys(GEOS, "one")),
    ]
    assert all("'cvr'" in (text := said(p, "rate_summed")) and "ratios" in text for p in summed)
    assert not said(read(whole, kpi_columns="cvr"), "rate_summed")


@pytest.mark.parametrize("column", ["uuid", "ref"])
def test_several_different_sales_a_day_add_up_under_any_id(column):
    table = uneven("piece", "a", "b", "c").drop(columns="piece")
    assert_holds(read(table.assign(**{column: [f"x{at}" for at in range(210)]})))
