"""Averages and other statistics that a spreadsheet puts beside the geos or the dates."""

import numpy as np
import pandas as pd
import pytest

import supergeo_core as sg

PANEL = sg.synthetic_panel(6, 21)
WIDE = pd.DataFrame(PANEL.response.T, pd.Index(PANEL.dates.astype(str), name="date"), PANEL.geos)
DERIVED = {"Average": "mean", "Median": "median", "Min": "min", "max": "max", "Total": "sum"}


def read(frame):
    panel = sg.read_panel(frame.reset_index())
    return panel, [each.code for each in panel.findings if each.level == "warning"]


@pytest.mark.parametrize("names", [["Average"], ["Median"], [*DERIVED]])
@pytest.mark.parametrize("layout", ["geos across", "dates across", "long"])
def test_a_statistic_of_the_geos_is_no_geo(names, layout):
    frame = WIDE.assign(**{name: WIDE.agg(DERIVED[name], axis=1).round() for name in names})
    frame = frame.rename_axis(columns="geo")
    shaped = {"geos across": frame, "dates across": frame.T, "long": frame.stack().rename("sales")}
    panel, warnings = read(shaped[layout])
    assert (panel.geos, warnings) == (PANEL.geos, [])
    np.testing.assert_array_equal(panel.response, PANEL.response)


@pytest.mark.parametrize("across", ["geos", "dates"])
def test_a_statistic_of_the_dates_is_no_date(across):
    frame = pd.concat([WIDE, WIDE.mean().to_frame("Average").T]).rename_axis("date")
    panel, warnings = read(frame if across == "geos" else frame.T.rename_axis("geo"))
    assert not warnings
    np.testing.assert_array_equal(panel.response, PANEL.response)


def test_a_mean_under_any_name_is_left_out_with_a_warning():
    panel, warnings = read(WIDE.assign(Benchmark=WIDE.mean(axis=1).round(2)))
    assert (panel.geos, warnings) == (PANEL.geos, ["total_rows"])


def test_a_geo_that_is_only_named_like_one_stays_with_a_warning():
    panel, warnings = read(WIDE.rename(columns={"market_6": "Max"}))
    assert (len(panel.geos), warnings) == (6, ["possible_totals"])


@pytest.mark.parametrize("gap", [False, True])
def test_geos_of_evenly_spaced_sizes_all_stay(gap):
    sizes = {f"g{size}": size * WIDE["market_1"] for size in (1, 2, 3, 4, 5)}
    frame = pd.DataFrame(sizes).add(np.arange(len(WIDE)), axis=0)
    if gap:
        frame.iloc[4, 0] = np.nan
    assert len(read(frame)[0].geos) == 5


def test_an_average_among_channels_is_not_added_to_them():
    parts = {"web": WIDE, "shop": WIDE[::-1].set_axis(WIDE.index)}
    parts["Average"] = (parts["web"] + parts["shop"]) / 2
    long = pd.concat(parts, names=["channel"]).rename_axis(columns="geo").stack().rename("sales")
    np.testing.assert_allclose(read(long)[0].response.T, 2 * parts["Average"])
