from dataclasses import replace

import numpy as np
import pytest

from supergeo_core.panel.panel import Panel
from supergeo_core.panel.quality import check_panel
from tests.core.reading.samples import day


def healthy(seed=0):
    """Weekends have half the sales, which is neither an outlier nor a partial day."""
    noise = np.random.default_rng(seed).lognormal(0, 0.1, (8, 56))
    response = 100 * np.arange(1, 9)[:, None] * np.tile([1, 1, 1, 1, 1, 0.5, 0.5], 8) * noise
    return Panel(tuple("abcdefgh"), np.datetime64(day(0)) + np.arange(56), response, response / 9)


@pytest.mark.parametrize("seed", range(20))
def test_healthy_data_has_no_findings(seed):
    assert check_panel(healthy(seed)) == ()


@pytest.mark.parametrize(
    ("measure", "cells", "factor", "expected"),
    [
        ("response", np.s_[:, 3:5], np.nan, {"missing_dates": "2024-05-09 to 2024-05-10"}),
        ("spend", np.s_[2, 9], np.nan, {"absent_cells": "1 of 448"}),
        ("response", np.s_[2, 50:], np.nan, {"absent_cells": "'c'", "geos_vanish": str(day(49))}),
        ("response", np.s_[0, :20], 0, {"geos_appear": str(day(20))}),
        ("response", np.s_[:, -1], 0.4, {"partial_last_period": str(day(55))}),
        ("response", np.s_[:, 30], 3, {"outlier_dates": str(day(30))}),
        ("response", np.s_[0, 30], 15, {"outlier_values": "'a'"}),
        ("spend", np.s_[1, 2], -1, {"negative_spend": "'b'"}),
    ],
)
def test_each_fault_is_found_and_nothing_else(measure, cells, factor, expected):
    panel = healthy()
    panel.measures[measure][cells] *= factor
    found = {finding.code: finding.message for finding in check_panel(panel)}
    assert found.keys() == expected.keys()
    assert all(text in found[code] for code, text in expected.items())


def test_geos_that_are_not_places():
    panel = replace(healthy(), geos=("(not set)", "NA", "Unknown", *"defg", "US"))
    panel.response[-1] = panel.response[:-1].sum(axis=0)
    found = {finding.code: finding.message for finding in check_panel(panel)}
    assert "'(not set)', 'Unknown' (" in found["placeholder_geos"]
    assert "'US'" in found["total_geo"]
