"""The figures that leave a readout, against the spend that was injected."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

import supergeo_core as sg
from supergeo_core.report import readout_answer
from tests.core.readout.cases import codes, message
from tests.core.readout.trials import CONFIG, END, FIRST, START, arms, changed, panel, run, weekly

DAY = dt.timedelta(days=1)
CLEAN = panel(kind="clean")
SWAP = {"swap_date": START + 14 * DAY, "washout_days": 7}
WASHOUT = [(START + 7 * DAY, START + 13 * DAY)]


def chosen(delay=0):
    geos = CLEAN.geos[2::4]
    starts = {geo: START + delay * DAY * (k % 2) for k, geo in enumerate(geos)} if delay else {}
    treated = [geo in geos for geo in CLEAN.geos]
    return sg.Assignment(geos=CLEAN.geos, treated=treated, starts=starts)


KINDS = {
    "pairs": lambda: (arms(), {}, {}),
    "go-dark": lambda: (arms(), {"test_type": "go_dark"}, {}),
    "a fifth": lambda: (arms(treated_share=0.2), {}, {}),
    "two cells": lambda: (arms(cells={"a": 0.25, "b": 0.25}), {}, {}),
    "three cells": lambda: (arms(cells={"a": 0.25, "b": 0.25, "c": 0.25}), {}, {"cell": "c"}),
    "chosen": lambda: (chosen(), {}, {}),
    "staggered": lambda: (chosen(14), {}, {}),
    "crossover": lambda: (arms(), SWAP, {}),
    "excluded washout": lambda: (arms(), SWAP, {"exclude_dates": WASHOUT}),
    "cooldown": lambda: (arms(), {}, {"cooldown_days": 14}),
}
EVERY_KIND = pytest.mark.parametrize("kind", KINDS)


def read(kind, base, step=1):
    assignment, shared, own = KINDS[kind]()
    tested = run(assignment, base=base, **shared)
    rows = weekly(tested) if step == 7 else tested
    return sg.analyze(rows, assignment, CONFIG.replace(**shared, **own)), tested


@pytest.mark.slow
@EVERY_KIND
@pytest.mark.parametrize("step", [1, 7])
def test_the_calibration_row_is_that_of_the_injected_spend(kind, step):
    readout, _ = read(kind, CLEAN, step)
    row, daily = sg.calibration_row(readout).iloc[0], CLEAN.spend[:, FIRST : FIRST + 28].sum() / 28
    # Every kind doubles the treated geos' spend, or pauses it.
    expected = (7 * daily, 7 * daily * (-1 if kind == "go-dark" else 1))
    assert (row["x"], row["delta_x"]) == pytest.approx(expected, rel=0.04)
    assert (row["start_date"], row["end_date"]) == (START, readout.config.last_day)
    days = (row["end_date"] - row["start_date"]).days + 1
    assert row["total_spend"] / days == pytest.approx(daily, rel=0.04)


@pytest.mark.parametrize("kind", ["pairs", "three cells", "staggered"])
def test_a_new_campaign_is_scaled_up_by_the_response(kind):
    assignment, _, own = KINDS[kind]()
    tested = run(assignment, base=CLEAN, test_type="holdback")
    row = sg.calibration_row(sg.analyze(tested, assignment, CONFIG.replace(**own))).iloc[0]
    rate = (tested.spend / CLEAN.response).max()
    whole = rate * CLEAN.response[:, FIRST : FIRST + 28].sum() / 4
    assert (row["x"], row["delta_x"]) == pytest.approx((0, whole), rel=0.04)


@EVERY_KIND
def test_the_headline_figures_multiply_out_with_uneven_spend(kind):
    readout, _ = read(kind, panel())
    for each in readout.by_cell.values():
        assert each.iroas * each.spend.change == pytest.approx(each.incremental.estimate)
        assert each.incremental.low <= each.incremental.estimate <= each.incremental.high
    assert readout.cumulative[-1].incremental.estimate == pytest.approx(
        readout.incremental.estimate
    )


def test_every_estimator_and_kpi_multiplies_out():
    tested = run(arms(), budget=5 * panel().spend[:, FIRST : FIRST + 28].sum())
    readout = sg.analyze(replace(tested, kpis={"visits": tested.response / 3}), arms(), CONFIG)
    for each in (*readout.estimates.values(), readout.kpis["visits"]):
        gain = each.per_spend.estimate * readout.spend.change
        assert gain == pytest.approx(each.incremental.estimate)


def test_the_report_says_what_the_iroas_is_an_average_over():
    assert "average return over the change in spend" in read("pairs", panel())[0].to_html()


@pytest.mark.parametrize(("swap", "washout"), [(21, 14), (21, 7), (7, 0), (14, 7)])
@pytest.mark.parametrize("has_spend", [True, False])
def test_a_crossover_with_unequal_periods_gives_what_it_gained(swap, washout, has_spend):
    settings = {"swap_date": START + swap * DAY, "washout_days": washout}
    tested = run(arms(), 6.0, CLEAN, **settings)
    data = tested if has_spend else replace(tested, spend=None)
    gain = sg.analyze(data, arms(), CONFIG.replace(**settings)).incremental.estimate
    assert gain == pytest.approx((tested.response - CLEAN.response).sum(), rel=0.06)


@pytest.mark.parametrize("week_date", [None, "start", "end"])
def test_a_weekly_interim_gives_the_last_day_covered(week_date):
    rows = weekly(run(arms()), week_date).until(START + 13 * DAY)
    readout = sg.analyze(rows, arms(), CONFIG.replace(interim=True))
    assert "runs to 2024-07-14" in message(readout, "interim")
    assert f"test to {END}" in message(readout, "interim")
    assert "runs to 14 Jul 2024; wait for the final readout, after 28 Jul" in str(
        readout_answer(readout)
    )


def test_a_readout_says_when_it_replaces_one_made_on_other_test_data():
    tested = run(arms())
    early = sg.analyze(tested.until(START + 13 * DAY), arms(), CONFIG.replace(interim=True))
    final = sg.analyze(tested, arms(), CONFIG, earlier=early)
    fewer = sg.analyze(tested, arms(), CONFIG.replace(exclude_geos=["market_20"]), earlier=final)
    longer = sg.analyze(tested, arms(), CONFIG.replace(cooldown_days=7), earlier=final)
    assert "test_data_restated" not in codes(final) | codes(fewer) | codes(longer)

    restated = changed(tested, "response", "market_03", np.arange(2, 5), 1.1)
    for earlier in (early, final):
        told = message(sg.analyze(restated, arms(), CONFIG, earlier=earlier), "test_data_restated")
        assert "2024-07-03 to 2024-07-05 differ" in told
        assert earlier.headline in told
    another = sg.analyze(run(arms(1)), arms(1), CONFIG, earlier=final)
    assert "other geos" in message(another, "test_data_restated")
