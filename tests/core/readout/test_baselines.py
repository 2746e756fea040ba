import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

import supergeo_core as sg
from supergeo_core.forecast import History, usual_daily_spend
from tests.core.readout.cases import codes, message
from tests.core.readout.trials import CONFIG, END, FIRST, START, arms, design, panel, run


def width(effect):
    return effect.high - effect.low


def test_uneven_usual_spend_does_not_swamp_a_small_change():
    budget = 0.1 * panel().spend[:, FIRST : FIRST + 28].sum()
    fresh, frozen = [], []
    for seed in range(12):
        tested = run(arms(seed), budget=budget)
        fresh.append(sg.analyze(tested, arms(seed), CONFIG))
        frozen.append(sg.analyze(tested, arms(seed), CONFIG.replace(baseline="frozen")))
    assert all(np.isfinite(width(each)) for each in fresh)
    assert sum(np.isinf(width(each)) for each in frozen) >= 4
    assert sum(each.low <= 2 <= each.high for each in fresh) >= 9


def test_the_estimate_follows_its_formula_from_the_recorded_values():
    tested = run(arms())
    readout = sg.analyze(tested, arms(), CONFIG)
    used = readout.baselines
    assert (used.rule, used.geos) == ("fresh", tested.geos)
    shares, sign = np.array(used.shares["response"]), np.where(arms().treated, 1, -1)
    response = tested.response[:, FIRST : FIRST + 28].sum(axis=1)
    extra = tested.spend[:, FIRST : FIRST + 28].sum(axis=1) - 28 * np.array(used.usual_spend)
    y, x = (sign @ (values - shares * values.sum()) for values in (response, extra))
    assert readout.iroas == pytest.approx(y / x)
    assert sg.Readout.from_json(readout.to_json()) == readout


def test_nothing_from_the_test_enters_a_baseline():
    late = CONFIG.replace(test_start=START + dt.timedelta(days=14))
    invalid = replace(panel(), response=panel().response * np.where(np.arange(238) < 196, 1, 3))
    own, other = (sg.analyze(each, arms(), late).baselines for each in (panel(), invalid))
    assert own == other
    assert own.through == late.test_start - dt.timedelta(days=1)
    assert own.shares["response"] != arms().baseline


def test_a_kpi_of_another_mix_is_as_precise_as_the_response():
    mix = np.random.default_rng(0).lognormal(sigma=0.5, size=(40, 1))
    base = replace(panel(), kpis={"orders": panel().response * mix})
    fresh, frozen = (
        sg.analyze(base, arms(), CONFIG.replace(baseline=r)) for r in ("auto", "frozen")
    )
    assert width(fresh.kpis["orders"].lift) < 1.5 * width(fresh.lift)
    assert width(frozen.kpis["orders"].lift) > 3 * width(fresh.lift)


def test_usual_spend_follows_a_change_of_budgets_and_otherwise_averages():
    noise = np.random.default_rng(0).lognormal(sigma=0.1, size=(30, 20))
    ages = np.arange(20)[::-1]
    steady = usual_daily_spend(History(ages, ages, 70 * noise))
    assert steady == pytest.approx(10 * noise[:, -13:].mean(axis=1))
    stepped = usual_daily_spend(History(ages, ages, np.where(ages < 5, 700, 70) * noise))
    assert stepped.mean() == pytest.approx(100, rel=0.05)


def test_negative_geos_keep_their_sign_and_a_netted_response_says_so():
    margin = np.where(np.arange(40) % 5 == 2, -0.5, 1.0)[:, None]
    signed = replace(panel(kind="clean"), response=panel(kind="clean").response * margin)
    made = sg.find_design(signed, design().config)
    assert (np.sign(made.baseline) == np.sign(margin[:, 0])).all()
    assert sg.backtest(signed, made).error < 0.02
    netted = replace(signed, response=signed.response - signed.response.mean(axis=0))
    made = sg.find_design(netted, design().config)
    assert (made.baseline, made.objective) == (None, "total")
    assert "paper's method" in message(made, "no_baseline")


def test_restated_history_is_announced():
    tested = run(arms())
    first = sg.analyze(tested, arms(), CONFIG)
    assert "history_restated" not in codes(sg.analyze(tested, arms(), CONFIG, earlier=first))
    spend = tested.spend.copy()
    spend[0, FIRST - 20 : FIRST] *= 2
    again = sg.analyze(replace(tested, spend=spend), arms(), CONFIG, earlier=first)
    assert again.iroas != first.iroas
    assert first.headline in message(again, "history_restated")


def test_late_and_short_history_are_named():
    late = CONFIG.replace(test_start="2024-07-15", test_end="2024-08-11")
    response = panel().response.copy()
    response[:, 194:196] = np.nan
    response[0, 190:194] = np.nan
    readout = sg.analyze(replace(panel(), response=response), arms(), late)
    assert "2024-07-13 to 2024-07-14" in message(readout, "history_incomplete")
    assert "market_01" in message(readout, "history_mended")
    whole = sg.analyze(panel(), arms(), late).baselines.shares["response"]
    assert readout.baselines.shares["response"] == pytest.approx(whole, rel=0.03)

    base = panel()
    short = sg.Panel(base.geos, base.dates[196:], base.response[:, 196:], base.spend[:, 196:])
    readout = sg.analyze(short, arms(), late)
    assert {"baseline_not_refreshed", "baseline_borrowed"} <= codes(readout, "warning")
    assert readout.baselines.shares["response"] == pytest.approx(arms().baseline)


def test_treated_weeks_before_test_start_stay_out_of_the_baseline():
    readout = sg.analyze(run(arms()), arms(), CONFIG.replace(test_start="2024-07-15", test_end=END))
    assert {"started_early", "shorter_than_designed"} <= codes(readout, "warning")
    assert readout.baselines.through == design().pretest_end
    assert readout.iroas == pytest.approx(2, abs=0.5)
