"""Readouts of effects that last and travel. The truth is worked out apart from the package."""

import datetime as dt
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import supergeo_core as sg
from supergeo_core.assignment.balance import all_signs
from supergeo_core.readout import main_effect
from supergeo_core.report import exposure_sentences, readout_answer
from tests.core.design.panels import codes
from tests.core.floats import nearly
from tests.core.lasting import arrives, returning, ring
from tests.core.readout import cases
from tests.core.readout.trials import CONFIG, END, FIRST, START, arms, panel, run, weekly

SWAP = {"swap_date": START + dt.timedelta(days=14)}
SHARES, TABLE = ring(panel().geos)
FLOWS = sg.read_flows(TABLE)
BOTH = CONFIG.replace(half_life_days=5, flows=FLOWS)


@cache
def quiet():
    """Next to no noise, so that any bias shows."""
    base = panel(kind="clean")
    noise = np.random.default_rng(0).normal(1, 1e-4, base.response.shape)
    return replace(base, response=base.response.mean(axis=1, keepdims=True) * noise)


def ran(drawn, iroas=2, half_life=5, shares=SHARES, base=None, **options):
    """A test on top of steady spend."""
    base = base or quiet()
    steady = replace(base, spend=np.repeat(base.spend.mean(axis=1, keepdims=True), 238, axis=1))
    return returning(base, run(drawn, 0, steady, **options).spend, iroas, half_life, shares)


def chosen():
    return sg.read_assignment(list(panel().geos[2:30:5]))


def forced():
    return arms(always_treat="market_03", never_treat="market_04")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("drawn", "settings"),
    [
        (arms, {}),
        (arms, {"cooldown_days": 14}),
        (arms, SWAP),
        (arms, {**SWAP, "washout_days": 7, "cooldown_days": 7}),
        (arms, {"sequential": True, "draws": 199}),
        (arms, {"test_type": "go_dark"}),
        (arms, {"exclude_dates": "2024-07-08..2024-07-14"}),
        (arms, {"exclude_geos": "market_05"}),
        (arms, {"baseline": "frozen", "estimator": "empirical", **SWAP}),
        (lambda: arms(treated_share=0.2), {}),
        (forced, {}),
        (chosen, {"cooldown_days": 7}),
    ],
)
@pytest.mark.parametrize("form", [lambda each: each, weekly], ids=["daily", "weekly"])
def test_the_whole_effect_is_recovered(drawn, settings, form):
    run_as = {n: settings[n] for n in ("swap_date", "washout_days", "test_type") if n in settings}
    tested, config = form(ran(drawn(), **run_as)), BOTH.replace(**settings)
    readout = sg.analyze(tested, drawn(), config)
    assert readout.iroas == pytest.approx(2, rel=0.01)
    assert readout.incremental.estimate == pytest.approx(2 * readout.spend.change, rel=0.01)
    assert (readout.verdict, "effect_persists" in codes(readout)) == ("above_break_even", False)
    undeclared = sg.Experiment.of(drawn(), config.replace(half_life_days=None, flows=None))
    assert main_effect(tested, undeclared).per_spend.estimate < 1.75
    if drawn is forced:
        assert readout.forced.effect.per_spend.estimate == pytest.approx(2, rel=0.01)


def test_each_cell_gets_its_own_iroas():
    drawn = arms(cells={"low": 0.25, "high": 0.25})
    low, high = (ran(drawn, 1, cell=cell) for cell in drawn.cells)
    steady = returning(quiet(), np.repeat(low.spend[:, :1], 238, axis=1), 1, 5, SHARES)
    tested = replace(
        low,
        response=low.response + 3 * (high.response - steady.response),
        spend=low.spend + high.spend - steady.spend,
    )
    found = {cell: each.iroas for cell, each in sg.analyze(tested, drawn, BOTH).by_cell.items()}
    assert found == pytest.approx({"low": 1, "high": 3}, rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [{"cooldown_days": 7}, {"swap_date": "2024-02-02"}, {"sequential": True}],
    ids=["cooldown", "crossover", "sequential"],
)
def test_the_interval_is_exact_with_both_at_once(settings):
    base, held = cases.history(7), []
    shares, table = ring(base.geos)
    config = cases.WEEK.replace(
        confidence=0.75, baseline="fresh", half_life_days=3, flows=table, **settings
    )
    # An assignment and its mirror image are equally extreme, so half of them stand for all.
    for signs in all_signs(7)[:64]:
        drawn = cases.assign(signs, seed=0)
        dates = {"start": cases.START, "end": cases.END, "swap_date": config.swap_date}
        spend = sg.inject(base, drawn, **dates, iroas=0).spend
        found = main_effect(returning(base, spend, 2, 3, shares), sg.Experiment.of(drawn, config))
        held.append(found.per_spend.low - 1e-7 <= 2 <= found.per_spend.high + 1e-7)
    assert sum(held) == 48


def test_spend_from_before_the_test_carries_over():
    drawn = arms()
    spend = ran(drawn, **SWAP).spend
    spend[np.isin(panel().geos, np.array(drawn.geos)[list(drawn.treated)]), FIRST - 3 : FIRST] *= 4
    # The frozen baseline has not seen that burst, and a crossover cancels its error in level.
    config = CONFIG.replace(half_life_days=5, baseline="frozen", estimator="empirical", **SWAP)
    tested = returning(quiet(), spend, 2, 5)
    assert sg.analyze(tested, drawn, config).iroas == pytest.approx(2, rel=0.005)
    unaware = replace(tested, spend=ran(drawn, **SWAP).spend)
    assert sg.analyze(unaware, drawn, config).iroas > 2.2


def test_observed_projected_and_leaked_by_hand():
    drawn, tested = arms(), ran(arms())
    readout = sg.analyze(tested, drawn, BOTH.replace(cooldown_days=7))
    change = tested.spend - tested.spend[:, :1]
    treated, landed = change.any(axis=1), shares_of(change)
    assert readout.exposure.observed == nearly(landed.sum())
    assert readout.exposure.leak == nearly(0.3)
    by_geo = change.sum(axis=1) / change.sum()
    assert readout.exposure.between_arms == nearly(by_geo @ SHARES @ ~treated)
    untreated = tested.response[treated, FIRST : FIRST + 35].sum()
    untreated -= 2 * change.sum() * landed[treated].sum()
    assert readout.lift.estimate == pytest.approx(2 * change.sum() / untreated, rel=0.005)
    assert readout.cumulative[-1].incremental.estimate == nearly(
        readout.incremental.estimate * landed.sum()
    )
    assert readout.without_cooldown.per_spend.estimate == nearly(
        sg.analyze(tested, drawn, BOTH).iroas
    )
    by_leak = {each.multiple: each.iroas.estimate for each in readout.by_leak}
    assert by_leak[1] == nearly(readout.iroas)
    assert by_leak[0] < 1.8 < 2.2 < by_leak[2]
    assert sg.Readout.from_json(readout.to_json()) == readout


def shares_of(change):
    """The share of the change's effect that lands in each geo within five weeks."""
    return (SHARES.T @ arrives(change, 5))[:, : FIRST + 35].sum(axis=1) / change.sum()


def test_a_mix_model_does_not_add_the_carry_over_again():
    readout = sg.analyze(ran(arms()), arms(), BOTH)
    row = sg.calibration_row(readout).iloc[0]
    observed = arrives(np.ones((1, 28)), 5).mean()
    assert (row.roi, row.total_roi) == pytest.approx((2 * observed, 2), rel=0.005)
    assert row.delta_y / row.delta_x == nearly(row.total_roi)
    assert np.exp(row.roi_lognormal_mu + row.roi_lognormal_sigma**2 / 2) == nearly(row.total_roi)
    assert row.end_date == END


def noisy(iroas, half_life, budget=2e7, **options):
    return ran(arms(), iroas, half_life, None, panel(kind="clean"), budget=budget, **options)


def test_every_readout_says_whether_the_half_life_matters():
    hinges, holds = (sg.analyze(noisy(each, 5).until(END), arms(), CONFIG) for each in (1.15, 4))
    assert hinges.verdict == "below_break_even"
    assert re.match(
        r"The verdict depends on the half-life: the spend does not pay back if it is 0 .*"
        r"pays back if it is [35] to 21 days",
        exposure_sentences(hinges)[0],
    )
    assert "does not depend on the half-life" in exposure_sentences(holds)[0]
    declared = sg.analyze(noisy(4, 5).until(END), arms(), CONFIG.replace(half_life_days=5))
    [point] = (each for each in holds.by_half_life if each.half_life_days == 5)
    assert (point.iroas.low, point.iroas.high) == nearly((declared.low, declared.high))
    assert "iROAS against the half-life" in holds.to_html()
    assert "assumes a half-life of 5 days" in str(readout_answer(declared))


def test_a_range_spans_the_intervals_of_its_half_lives():
    tested = noisy(2, 3)
    spanned, *each = (
        sg.analyze(tested, arms(), CONFIG.replace(half_life_days=days))
        for days in ((1, 9), 1, 3, 9)
    )
    assert (spanned.low, spanned.iroas, spanned.high) == nearly(
        (each[0].low, each[1].iroas, each[2].high)
    )
    assert spanned.verdict == "above_break_even"


@pytest.mark.parametrize(
    ("true", "declared", "rejected"),
    [(7, 1, True), (0, 7, True), (7, 7, False), (7, (2, 10), False), (14, (0, 2), True)],
)
def test_the_data_can_reject_a_half_life(true, declared, rejected):
    config = CONFIG.replace(half_life_days=declared, cooldown_days=14)
    readout = sg.analyze(noisy(2, true), arms(), config)
    assert ("half_life_rejected" in codes(readout)) == rejected
    assert not {"effect_persists", "carry_over"} & codes(readout)


def test_a_wrong_half_life_that_turns_the_verdict_withholds_it():
    readout = sg.analyze(noisy(0.8, 0), arms(), CONFIG.replace(half_life_days=14))
    assert (readout.low > 1, readout.verdict) == (True, None)


def test_a_dip_after_the_test_is_found_under_a_half_life_too():
    tested, config = noisy(2, 3), CONFIG.replace(half_life_days=3)
    assert "projection_missed" not in codes(sg.analyze(tested, arms(), config))
    gain = 2 * (tested.spend - tested.spend[:, :1])
    dipped = replace(tested, response=tested.response - 0.8 * np.roll(gain, 28, axis=1))
    readout = sg.analyze(dipped, arms(), config)
    assert ("projection_missed" in codes(readout), readout.verdict) == (True, None)


def test_a_feed_that_stopped_on_excluded_dates_is_filled_in_aloud():
    tested = ran(arms())
    tested.spend[:, FIRST + 10 : FIRST + 14] = np.nan
    readout = sg.analyze(tested, arms(), BOTH.replace(exclude_dates="2024-07-11..2024-07-14"))
    assert readout.iroas == pytest.approx(2, rel=0.005)
    [told] = (each for each in readout.findings if each.code == "excluded_spend_carries_over")
    assert (told.level, "2024-07-11" in told.message) == ("warning", True)


def test_without_spend_nothing_is_corrected_and_the_readout_says_so():
    tested = replace(noisy(2, 5), spend=None)
    plain, declared = (sg.analyze(tested, arms(), each) for each in (CONFIG, BOTH))
    assert declared.lift == plain.lift
    assert "exposure_not_used" in codes(declared)


def test_a_look_at_a_running_test_is_a_point_of_the_final_readout():
    tested, config = noisy(2, 5), CONFIG.replace(half_life_days=5, cooldown_days=7)
    early = sg.analyze(tested.until(START + dt.timedelta(20)), arms(), config.replace(interim=True))
    point = sg.analyze(tested, arms(), config).cumulative[20].iroas
    assert (early.low, early.high) == nearly((point.low, point.high))
    assert early.without_cooldown is None


def test_a_design_passes_its_flows_on_and_others_are_a_departure():
    drawn = arms(flows=FLOWS)
    tested = ran(drawn, half_life=0, base=panel(), budget=1e9)
    experiment = sg.Experiment.of(drawn, CONFIG)
    assert sg.analyze(tested, drawn, CONFIG).iroas == pytest.approx(2, rel=0.01)
    assert sg.analyze(tested, experiment, CONFIG.replace(flows=TABLE)).departures == ()
    other = sg.analyze(tested, experiment, CONFIG.replace(flows=ring(panel().geos, 0.1)[1]))
    assert [each.setting for each in other.departures] == ["flows"]
