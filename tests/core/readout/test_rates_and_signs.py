"""Rates whose denominator is treated too, and measures that are always negative."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import supergeo_core as sg
from supergeo_core.forecast import History
from tests.core.readout.cases import codes
from tests.core.readout.trials import CONFIG, END, FIRST, PRETEST_END, START, arms, panel, run

DAY = dt.timedelta(days=1)
RATE = CONFIG.replace(ratios={"rate": ("orders", "visits")})
SIZES = pytest.mark.parametrize(("geos", "step"), [(40, 1), (16, 1), (24, 7)])


def in_steps(base, step):
    def summed(values):
        return values.reshape(len(base.geos), -1, step).sum(axis=2)

    kpis = {name: summed(values) for name, values in base.kpis.items()}
    measures = summed(base.response), summed(base.spend)
    return sg.Panel(base.geos, base.dates[::step], *measures, kpis=kpis, period_days=step)


def staggered(base, delays, *, paired=False):
    """A table whose treated geos start after these delays in turn, and when each geo is treated."""
    rows = np.arange(len(base.geos))
    treated = rows % 2 == rows // 2 % 2 if paired else rows % 4 == 0
    delay = np.array(delays)[rows // (2 if paired else 4) % len(delays)]
    table = pd.DataFrame(
        {
            "geo": base.geos,
            "arm": np.where(treated, "treatment", "control"),
            "start_date": [START + int(days) * DAY for days in delay],
        }
    )
    day = np.arange(len(base.dates)) - FIRST
    on = treated[:, None] & (day >= delay[:, None]) & (day < 28)
    return sg.read_assignment(table.assign(pair=rows // 2 + 1) if paired else table), on


def with_rate(base, on, change, sign=(1, 1)):
    """Treatment brings 30% more visits. The whole market also gets 40% more from day 14."""
    rng = np.random.default_rng(0)
    visits = base.response * (1 + 0.3 * on) * (1 + 0.4 * (np.arange(on.shape[1]) >= FIRST + 14))
    rates = rng.uniform(0.03, 0.05, (len(on), 1)) * rng.normal(1, 0.005, on.shape)
    orders = visits * rates * (1 + change * on)
    return replace(base, kpis={"orders": sign[0] * orders, "visits": sign[1] * visits})


def ends(interval, sign=1):
    return [sign * interval.estimate, *sorted([sign * interval.low, sign * interval.high])]


@SIZES
@pytest.mark.parametrize("change", [0, 0.1])
@pytest.mark.parametrize("delays", [(0, 14), (0, 7, 14, 21)])
def test_a_rate_with_staggered_starts(geos, step, change, delays):
    base = panel(geos, "clean")
    chosen, on = staggered(base, delays)
    lift = sg.analyze(in_steps(with_rate(base, on, change), step), chosen, RATE).kpis["rate"].lift
    assert lift.estimate == pytest.approx(change, abs=0.004)


@SIZES
@pytest.mark.parametrize("change", [0, 0.1])
def test_a_rate_in_pairs_with_staggered_starts(geos, step, change):
    base = panel(geos, "clean")
    pairs, on = staggered(base, (0, 14), paired=True)
    tested = in_steps(with_rate(base, on, change), step)
    rate = sg.analyze(tested, pairs, RATE.replace(estimator="empirical", baseline="fresh"))
    assert rate.kpis["rate"].lift.estimate == pytest.approx(change, abs=0.004)


def test_a_geo_with_no_visits_between_two_starts_keeps_its_rate():
    base = panel(16, "clean")
    chosen, on = staggered(base, (0, 7))
    tested = with_rate(base, on, 0.1)
    for values in tested.kpis.values():
        values[0, FIRST : FIRST + 7] = 0
    readout = sg.analyze(tested, chosen, RATE)
    assert "ratio_undefined" not in codes(readout)
    assert readout.kpis["rate"].lift.estimate == pytest.approx(0.1, abs=0.02)


@pytest.mark.parametrize("step", [1, 7])
@pytest.mark.parametrize("change", [0, 0.1])
@pytest.mark.parametrize("kind", ["cooldown", "staggered_cooldown", "washout"])
def test_a_rate_is_read_over_the_untreated_days_too(kind, change, step):
    base, drawn = panel(40, "clean"), arms()
    day = np.arange(len(base.dates)) - FIRST
    first = np.isin(base.geos, np.array(drawn.geos)[list(drawn.treated)])[:, None]
    on, config, treated_part = first & (day >= 0) & (day < 28), RATE.replace(cooldown_days=7), 0.8
    if kind == "staggered_cooldown":
        (drawn, on), treated_part = staggered(base, (0, 14)), 21 / 28
    elif kind == "washout":
        on = np.where(first, (day >= 0) & (day < 7), (day >= 14) & (day < 28))
        config, treated_part = RATE.replace(swap_date=START + 14 * DAY, washout_days=7), 1
    lift = sg.analyze(in_steps(with_rate(base, on, change), step), drawn, config).kpis["rate"].lift
    assert lift.estimate == pytest.approx(change * treated_part, abs=0.003 + 0.07 * change)


@pytest.mark.parametrize("sign", [(-1, 1), (1, -1), (-1, -1)])
@pytest.mark.parametrize("is_drawn", [True, False])
def test_a_rate_of_negative_parts_mirrors_the_positive_one(sign, is_drawn):
    base = panel(40, "clean")
    chosen, on = staggered(base, (0,))
    plain, signed = (
        sg.analyze(with_rate(base, on, 0.1, each), arms() if is_drawn else chosen, RATE)
        for each in ((1, 1), sign)
    )
    assert not codes(signed) & {"ratio_unweighted", "ratio_undefined", "kpi_incomplete"}
    assert signed.kpis["rate"].p_value == pytest.approx(plain.kpis["rate"].p_value)


@SIZES
@pytest.mark.parametrize("kind", ["pairs", "share", "chosen"])
def test_a_negative_kpi_is_as_precise_as_its_mirror_image(geos, step, kind):
    base = panel(geos)
    drawn = {
        "pairs": lambda: arms(geos=geos),
        "share": lambda: arms(geos=geos, treated_share=0.25),
        "chosen": lambda: sg.read_assignment(base.geos[::4]),
    }[kind]()
    tested = run(drawn, base=base)
    returns = tested.response * np.random.default_rng(0).uniform(0.02, 0.2, (geos, 1))
    returns[2, FIRST - 21 : FIRST - 7] = 0
    tested = in_steps(replace(tested, kpis={"returns": returns, "refunds": -returns}), step)
    readout = sg.analyze(tested, drawn, CONFIG)
    assert not codes(readout) & {"baseline_borrowed", "kpi_incomplete"}
    returns, refunds = readout.kpis["returns"], readout.kpis["refunds"]
    assert ends(refunds.per_spend) == pytest.approx(ends(returns.per_spend, -1))
    assert ends(refunds.incremental) == pytest.approx(ends(returns.incremental, -1))
    assert refunds.p_value == pytest.approx(returns.p_value)


@pytest.mark.slow
@pytest.mark.parametrize("step", [1, 7])
@pytest.mark.parametrize("share", [0.5, 0.25])
def test_a_negative_response_is_designed_planned_and_read_as_its_mirror_image(share, step):
    def whole_test(sign):
        base = in_steps(panel(16), step)
        base = replace(base, response=sign * base.response)
        config = sg.DesignConfig(pretest_end=PRETEST_END, effort="quick", treated_share=share)
        drawn = sg.randomize(sg.find_design(base, config), 0)
        plan = sg.plan(base, drawn, sg.PlanConfig(test_type="holdback", budget=1e4))
        return drawn, plan, sg.analyze(run(drawn, 2 * sign, base), drawn, CONFIG)

    (drawn, plan, readout), (own, own_plan, own_readout) = whole_test(1), whole_test(-1)
    assert own.treated == drawn.treated
    assert own.baseline == pytest.approx(drawn.baseline)
    assert own_plan.spend_change == pytest.approx(plan.spend_change)
    assert own_plan.by_share
    for mine, other in zip(own_plan.by_share, plan.by_share, strict=True):
        assert mine.detectable_lift == pytest.approx(other.detectable_lift, rel=0.3)
    assert own_readout.estimator == "adjusted"
    assert (own_readout.low, own_readout.high) == pytest.approx((-readout.high, -readout.low))


def test_a_negative_response_in_a_quasi_experiment():
    chosen = sg.read_assignment(panel().geos[::4])
    tested = run(chosen)
    plain, mirrored = (
        sg.analyze(replace(tested, response=sign * tested.response), chosen, CONFIG)
        for sign in (1, -1)
    )
    assert (mirrored.low, mirrored.high) == pytest.approx((-plain.high, -plain.low))


def test_a_loss_that_has_turned_into_a_profit_is_not_mirrored():
    weeks = np.arange(20)
    totals = np.outer([1.0, 2.0], np.where(weeks < 14, -1, 1))
    history = History(np.datetime64(END) + 7 * weeks, weeks[::-1], totals)
    assert not len(history.for_forecast()[0])


def shared_case(shared, case, kpi, **settings):
    folder = shared / "readouts" / case
    return sg.analyze(
        sg.read_panel(folder / "daily.csv", sg.ReadConfig(kpi_columns=[kpi])),
        sg.read_assignment(folder / "assignment.json"),
        sg.AnalysisConfig(test_start="2025-04-28", test_end="2025-05-25", **settings),
    )


def test_the_shared_rate(shared):
    ratios = {"rate": ("orders", "response")}
    lift = shared_case(shared, "staggered_rate", "orders", ratios=ratios).kpis["rate"].lift
    assert lift.low < 0 < lift.high
    assert lift.estimate == pytest.approx(0, abs=0.005)


def test_the_shared_refunds(shared):
    readout = shared_case(shared, "refunds", "refunds")
    own, main = readout.kpis["refunds"].incremental, readout.incremental
    assert "baseline_borrowed" not in codes(readout)
    assert own.high - own.low == pytest.approx((main.high - main.low) / 10, rel=0.2)
