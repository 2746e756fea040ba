"""What changes with thousands of small geos: runs of zeros, stored size and the solver's sums."""

import datetime as dt
import itertools
import json
import re

import numba
import numpy as np
import pandas as pd
import pytest

import supergeo_core as sg
from supergeo_core import packing
from supergeo_core.assignment import result
from supergeo_core.panel import check_outages, check_panel, find_drops, vanished_geos
from supergeo_core.solver.kernels.lanes import products

START = dt.date(2024, 1, 1)


def orders(geos=1500, days=196):
    """From one order in two years to some dozens a day."""
    rng = np.random.default_rng(0)
    return rng.poisson(np.geomspace(0.0015, 40, geos)[:, None], (geos, days)).astype(float)


def panel_of(values, keep_zeros=True):
    geos, days = values.shape
    frame = pd.DataFrame(
        {
            "date": np.tile(pd.date_range(START, periods=days), geos),
            "geo": np.repeat([f"g{row:04}" for row in range(geos)], days),
            "orders": values.ravel(),
        }
    )
    return sg.read_panel(frame if keep_zeros else frame[frame.orders > 0])


def codes(panel):
    return {each.code for each in (*check_panel(panel), *check_outages(panel))}


@pytest.mark.parametrize("scale", [1, 19.99])
@pytest.mark.parametrize("keep_zeros", [True, False])
def test_rare_orders_neither_start_late_nor_stop_early(keep_zeros, scale):
    values = orders()
    # Money does not say how many orders a busy day had.
    values = values if scale == 1 else values[:700] * scale
    assert not {"geos_appear", "geos_vanish"} & codes(panel_of(values, keep_zeros))


def test_a_run_of_zeros_is_a_finding_where_it_is_unlikely_at_the_geos_rate():
    values = orders()
    assert not codes(panel_of(values)) & {"outage", "small_outage"}
    # About 0.02, 1.4 and 20 orders a day.
    values[[400, 1000], -60:], values[1400, 100:103] = 0, 0
    panel = panel_of(values)
    assert [*vanished_geos(panel)] == ["g1000"]
    said = " ".join(each.message for each in check_outages(panel))
    assert re.search("'g1400'[^']*zero from 2024-04-10 to 2024-04-12", said)
    assert "g0400" not in said


@pytest.fixture
def packed(monkeypatch):
    """An assignment, and its JSON as it is written for a large design."""
    config = sg.DesignConfig(effort="quick", rerandomize=True)
    assignment = sg.randomize(sg.find_design(sg.synthetic_panel(40, 200), config), 1)
    plain = assignment.to_json()
    for module in (packing, result):
        monkeypatch.setattr(module, "MOST_AS_TEXT", 10)
    return assignment, plain, assignment.to_json()


def test_large_designs_are_stored_small_and_come_back_to_the_last_bit(packed):
    assignment, plain, small = packed
    assert assignment.balance is not None
    assert "zlib" not in plain
    assert len(small) < len(plain) / 2
    assert sg.Assignment.from_json(small) == assignment == sg.Assignment.from_json(plain)
    config = sg.AnalysisConfig(test_start="2031-01-01", test_end="2031-01-28")
    experiment = sg.Experiment.of(assignment, config)
    assert sg.Experiment.from_json(experiment.to_json()) == experiment


@pytest.mark.slow
@pytest.mark.parametrize(
    "damage", [{"shape": [2, 3]}, {"shape": None}, {"zlib": "AAAA"}, {"zlib": "?"}, {"zlib": ""}]
)
def test_damaged_numbers_are_refused(packed, damage):
    fields = json.loads(packed[2])
    fields["design"]["imbalance"] |= damage
    with pytest.raises(sg.SupergeoError, match="is damaged"):
        sg.Assignment.from_json(json.dumps(fields))


@pytest.mark.parametrize("harmed", [0, 150])
def test_drops_among_thousands_of_small_geos_must_be_beyond_chance(harmed):
    rng, dates = np.random.default_rng(0), np.datetime64("2024-01-01") + np.arange(210)
    rate = np.outer(np.sort(rng.lognormal(0.5, 1.2, 4000))[::-1], np.ones(210))
    rate[:harmed, 189:] *= 0.5
    geos = [str(each) for each in range(4000)]
    found = {int(e.geo) for e in find_drops(geos, dates, rng.poisson(rate) * 1.0, 182, 1)}
    assert len(found & {*range(harmed)}) >= 0.8 * harmed
    assert len(found) <= 1.1 * harmed


@numba.njit
def products_of_three(features):
    return products(features, (3, 0, 2))


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_dot_products_add_in_the_order_of_a_plain_loop(dtype):
    for width in (1, 3, 4, 106):
        features = np.random.default_rng(width).normal(size=(4, width)).astype(dtype)
        expected = []
        for x, y in itertools.combinations_with_replacement(features[[3, 0, 2]].tolist(), 2):
            sums = [0.0] * 4
            for column in range(width):
                sums[column % 4 if column < width - width % 4 else 0] += x[column] * y[column]
            expected.append(sums[0] + sums[1] + sums[2] + sums[3])
        # Exactly: a design depends on the last bit.
        assert [*products_of_three(features)] == expected
