"""The plan, the injection and the readout describe one experiment, whatever its kind."""

import datetime as dt
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import supergeo_core as sg
from supergeo_core.readout import take_period
from tests.core.readout import trials

pytestmark = pytest.mark.slow

DAY = dt.timedelta(days=1)
# Too short to backtest on, which keeps each plan quick.
DAILY = sg.synthetic_panel(24, 126)
PRETEST_END = dt.date(2024, 2, 11)
DESIGNS = {
    "pairs": {},
    "crossover": {"never_treat": ["market_04"]},
    "a fifth": {"treated_share": 0.2},
    "cells": {"cells": {"tv": 0.25, "search": 0.25}},
    "fixed geos": {"never_treat": ["market_04"], "always_treat": ["market_06"]},
}
KINDS = [*DESIGNS, "imported pairs", "chosen geos", "staggered"]
SHARED = sorted(sg.PlanConfig.model_fields.keys() & sg.AnalysisConfig.model_fields.keys())


@cache
def panel_of(rows):
    return DAILY if rows == "daily" else trials.weekly(DAILY, rows)


@cache
def drawn(kind, rows):
    config = sg.DesignConfig(pretest_end=PRETEST_END, effort="quick", **DESIGNS[kind])
    return sg.randomize(sg.find_design(panel_of(rows), config), 1)


def arms_of(kind, rows, start, step):
    if kind in DESIGNS:
        return drawn(kind, rows)
    if kind == "imported pairs":
        return sg.read_assignment(drawn("pairs", rows).to_frame())
    table = pd.DataFrame({"geo": DAILY.geos, "arm": ["control", "treatment"] * 3 + ["c"] * 18})
    starts = ["", "", "", start + DAY * step, "", start + DAY * 7] + [""] * 18
    return sg.read_assignment(table.assign(start=starts) if kind == "staggered" else table)


@st.composite
def experiments(draw):
    kind, rows = draw(st.sampled_from(KINDS)), draw(st.sampled_from(["daily", "start", "end"]))
    step = 1 if rows == "daily" else 7

    def days(least, most):
        return step * draw(st.integers(least // step, most // step))

    config = {
        "test_start": PRETEST_END + DAY * (1 + days(0, 14)),
        "test_days": days(21, 35),
        "cooldown_days": days(0, 14),
        "test_type": draw(st.sampled_from(["heavy_up", "go_dark", "holdback"])),
        "budget": 20_000,
        "confidence": draw(st.sampled_from([0.8, 0.9, 0.95])),
        "baseline": draw(st.sampled_from(["auto", "fresh"])),
        "exclude_dates": draw(st.sampled_from([(), ["2024-01-07..2024-01-08"]])),
        "seed": draw(st.integers(0, 3)),
        **draw(
            st.sampled_from([{}, {"margin": 0.3}, {"break_even": 2}, {"value_per_conversion": 5}])
        ),
    }
    if kind == "crossover":
        config |= {"crossover": True, "washout_days": days(0, 7)}
    if kind == "cells":
        config["cell_test_types"] = draw(st.sampled_from([{}, {"search": "go_dark"}]))
    if kind in DESIGNS:
        config["sequential"] = draw(st.booleans())
    return kind, rows, config


def by_hand(kind, arms, plan):
    """The treated geo-days, worked out from the settings alone."""
    days = [plan.test_start + DAY * each for each in range(plan.test_days)]
    treated = set()
    for geo, is_treated in zip(arms.geos, arms.treated, strict=True):
        own = [day for day in days if is_treated and day >= arms.starts.get(geo, days[0])]
        if kind == "crossover" and is_treated:
            own = [day for day in days if (plan.swap_date - day).days > plan.config.washout_days]
        elif kind == "crossover" and geo != "market_04":
            own = [day for day in days if day >= plan.swap_date]
        treated |= {(geo, day) for day in own}
    return treated


def geo_days(panel, geos, dates, cells):
    spans = [panel.days_of(date.item()) for date in dates]
    return {
        (geos[row], spans[column][0] + DAY * offset)
        for row, column in zip(*np.nonzero(cells), strict=True)
        for offset in range(panel.period_days)
    }


def plain(kind):
    more = {"crossover": True, "washout_days": 7} if kind == "crossover" else {}
    return kind, "daily", {"test_start": PRETEST_END + DAY, "budget": 20_000, **more}


def with_each_kind(test):
    for kind in KINDS:
        test = example(plain(kind))(test)
    return test


@settings(max_examples=60)
@with_each_kind
@given(experiments())
def test_plan_injection_and_readout_agree(case):
    kind, rows, config = case
    panel = panel_of(rows)
    arms = arms_of(kind, rows, config["test_start"], panel.period_days)
    plan = sg.plan(panel, arms, sg.PlanConfig(**config))
    experiment = sg.Experiment.from_json(plan.experiment(arms).to_json())
    expected = by_hand(kind, arms, plan)

    planned = plan.to_frame().query("spend_change != 0")
    assert set(zip(planned.geo, planned.date.dt.date, strict=True)) == expected

    tested = sg.inject(panel, experiment, iroas=3)
    for each in (tested, sg.inject(panel, experiment, iroas=3, budget=1000)):
        moved = each.response != panel.response
        assert geo_days(panel, panel.geos, panel.dates, moved) == expected
    assert (tested.response - panel.response).sum() == pytest.approx(3 * planned.spend_change.sum())

    period = take_period(tested, experiment)
    geos, timeline = period.population.geos, period.timeline
    read = geo_days(panel, geos, period.dates, timeline.exposed & timeline.spending)
    assert read == {(geo, day) for geo, day in expected if geo in geos}

    readout = sg.analyze(tested, experiment)
    stated = dict(plan.config) | {"swap_date": plan.swap_date}
    assert {name: getattr(readout.config, name) for name in SHARED} == {
        n: stated[n] for n in SHARED
    }
    assert (readout.break_even, readout.config.test_end) == (plan.break_even, plan.test_end)
    assert readout.days == plan.test_days + plan.config.cooldown_days
    assert readout.departures == ()
