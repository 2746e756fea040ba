"""Spend by channel, from columns and from long tables."""

import numpy as np
import pandas as pd
import pytest

import supergeo_core as sg

RNG = np.random.default_rng(0)
WIDE = pd.DataFrame(
    [(day, geo) for day in pd.date_range("2025-03-03", periods=10) for geo in "abc"],
    columns=["date", "geo"],
).assign(**{name: RNG.integers(10, 999, 30) for name in ("revenue", "sem_cost", "yt_cost")})
COLUMNS = sg.ReadConfig(channels={"search": "sem_cost", "video": "yt_cost"})
LONG = WIDE.rename(columns={"sem_cost": "Search", "yt_cost": "Video"}).melt(
    ["date", "geo", "revenue"], var_name="platform", value_name="cost"
)
SALES, COSTS = WIDE[["date", "geo", "revenue"]], LONG.drop(columns="revenue")
BY_ROW = sg.ReadConfig(channel_column="platform")


def grid(name):
    return WIDE.pivot_table(name, "geo", "date").to_numpy()


@pytest.mark.parametrize(
    ("source", "config"),
    [
        (WIDE, COLUMNS),
        (WIDE.assign(spend=1), COLUMNS),
        ([WIDE.drop(columns="yt_cost"), WIDE[["date", "geo", "yt_cost"]]], COLUMNS),
        ([SALES, COSTS], BY_ROW),
        ([SALES, *(rows for _, rows in COSTS.groupby("platform"))], BY_ROW),
        (LONG.assign(revenue=LONG.revenue * np.repeat([0.25, 0.75], 30)), BY_ROW),
        (
            [SALES, COSTS, COSTS[:3].assign(platform="SEARCH")],
            BY_ROW,
        ),
        (
            [
                SALES,
                pd.concat(
                    [
                        COSTS,
                        WIDE[["date", "geo"]].assign(
                            platform="All", cost=WIDE.sem_cost + WIDE.yt_cost
                        ),
                    ]
                ),
            ],
            BY_ROW,
        ),
    ],
    ids=[
        "columns",
        "beside a total",
        "two files",
        "long",
        "a file each",
        "with response",
        "respelled",
        "subtotal",
    ],
)
def test_each_channel_is_read(source, config):
    panel = sg.read_panel(source, config)
    assert [*panel.channels] == ["search", "video"]
    assert np.array_equal(panel.channels["search"], grid("sem_cost"))
    assert np.array_equal(panel.spend, grid("sem_cost") + grid("yt_cost"))
    assert np.array_equal(panel.response, grid("revenue"))
    assert np.array_equal(panel.for_channels(["Video"]).spend, grid("yt_cost"))
    assert not panel.kpis


def test_a_channel_without_a_row_spent_nothing():
    panel = sg.read_panel([SALES, COSTS.drop(index=30)], BY_ROW)
    assert panel.channels["video"][0, :2].tolist() == [0, WIDE.yt_cost[3]]


def test_dates_before_a_channels_first_row_are_not_filled_and_any_name_is_kept():
    costs = COSTS.drop(index=range(30, 36)).replace({"Search": "Total TV"})
    panel = sg.read_panel([SALES, costs], BY_ROW)
    assert np.isnan(panel.channels["video"][:, :2]).all()
    assert np.array_equal(panel.channels["total tv"], grid("sem_cost"))


def test_dropped_geos_keep_their_spend():
    panel = sg.read_panel(WIDE, COLUMNS.replace(drop_geos="c"))
    assert np.array_equal(panel.dropped_spend["c"], (grid("sem_cost") + grid("yt_cost"))[2])


@pytest.mark.parametrize(
    ("source", "settings", "told"),
    [
        (WIDE, {"channels": {"tv": "tv_cost"}}, "no column 'tv_cost'.*Correct channels"),
        (WIDE, {"channels": {"a": "yt_cost", "b": "yt_cost"}}, "channels needs.* column"),
        (WIDE, {"channels": {"a": "yt_cost"}, "sum_spend": "sem_cost"}, "leave out"),
        ([SALES, COSTS], {"channel_column": "network"}, "no column 'network'"),
        ([SALES, COSTS.replace({"Video": ""})], {"channel_column": "platform"}, "Name the channel"),
        (LONG, {"channel_column": "platform"}, "same response"),
    ],
)
def test_what_cannot_be_read_is_refused(source, settings, told):
    with pytest.raises(sg.SupergeoError, match=told):
        sg.read_panel(source, sg.ReadConfig(**settings))
