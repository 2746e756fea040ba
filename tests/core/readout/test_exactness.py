"""Under every assignment that could have been drawn, the promised share of intervals hold."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

import supergeo_core as sg
from supergeo_core.assignment import Randomization
from supergeo_core.assignment.balance import all_signs
from supergeo_core.design import Splits
from supergeo_core.planning.power_analysis.simulator import Simulator
from supergeo_core.readout.estimators.cells import holm
from supergeo_core.report import readout_answer
from tests.core.floats import nearly
from tests.core.readout import cases
from tests.core.readout.cases import codes
from tests.core.readout.trials import CONFIG, END, FIRST, START, arms, design, panel, run, weekly

SWAP = START + dt.timedelta(days=14)
CELLS = {"low": 0.25, "high": 0.25}


def every_draw(made, splits):
    """The design with a short list, under each of that list's assignments."""
    short = Splits.of(made.splits._parts()[:splits], made.splits.arms)
    made = made.model_copy(update={"splits": short})
    found = {}
    for seed in range(2000):
        drawn = sg.randomize(made, seed)
        found[drawn.drawn] = drawn
        if len(found) == len(short):
            return list(found.values())
    pytest.fail("some assignment is never drawn")


def holds(readout, truth):
    return readout.low - 1e-7 <= truth <= readout.high + 1e-7


@pytest.mark.slow
@pytest.mark.parametrize("excluded", [(), ("market_04", "market_09")])
def test_a_smaller_share_is_exact(excluded):
    base, config = weekly(panel()), CONFIG.replace(exclude_geos=excluded)
    draws = every_draw(design(treated_share=0.25), 10)
    assert sum(holds(sg.analyze(run(each, base=base), each, config), 2) for each in draws) == 36


def test_the_test_of_no_effect_in_any_cell_is_exact():
    base = replace(weekly(panel()), spend=None)
    found = [
        sg.analyze(base, each, CONFIG).joint_p_value for each in every_draw(design(cells=CELLS), 5)
    ]
    assert all(np.sum(np.array(found) <= k / 20) <= k for k in range(1, 21))
    assert min(found) <= 2 / 20


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [{"swap_date": "2024-02-03", "washout_days": 2}, {"sequential": True}],
    ids=["crossover", "sequential"],
)
def test_crossovers_and_looks_are_exact(settings):
    base, held = cases.history(7), []
    config = cases.WEEK.replace(confidence=0.75, baseline="fresh", **settings)
    turns = {key: value for key, value in settings.items() if key != "sequential"}
    for signs in all_signs(7)[:64]:
        drawn = cases.assign(signs, seed=0)
        tested = sg.inject(base, drawn, start=cases.START, end=cases.END, iroas=1, **turns)
        readout = sg.analyze(tested, drawn, config)
        looks = readout.cumulative if config.sequential else readout.cumulative[-1:]
        held.append(all(each.iroas.low - 1e-3 <= 1 <= each.iroas.high + 1e-3 for each in looks))
    # A sequential interval is widened to hold its estimate, which can only add to the count.
    assert 48 <= sum(held) <= (52 if config.sequential else 48)


@pytest.mark.parametrize("settings", [{}, {"treated_share": 0.25}])
def test_plans_simulate_the_interval_that_the_readout_gives(settings):
    drawn, base = arms(**settings), panel()
    readout = sg.analyze(run(drawn, 0, budget=1.0, test_type="holdback"), drawn, CONFIG)
    totals = base.response[:, FIRST : FIRST + 28].sum(axis=1)
    simulator = Simulator(
        Randomization.of(drawn).contrast(draws=499), np.array(drawn.baseline), totals, 0.9
    )
    trials = simulator.run(totals)
    found = trials.estimates[0], trials.lows[0], trials.highs[0], trials.p_values[0]
    assert found == pytest.approx((readout.iroas, readout.low, readout.high, readout.p_value))


def test_a_crossover_cancels_what_stays_the_same_in_a_geo():
    drawn = sg.read_assignment(arms().to_frame())
    flat = np.outer(np.arange(1.0, 41) * 100, np.ones(238))
    base = replace(panel(), response=flat, spend=flat[::-1] / 10)
    turns = {"swap_date": START + dt.timedelta(days=18), "washout_days": 4}
    readout = sg.analyze(run(drawn, 3, base=base, **turns), drawn, CONFIG.replace(**turns))
    assert (readout.low, readout.iroas, readout.high) == pytest.approx((3, 3, 3))
    assert codes(readout, "warning") == set()


@pytest.mark.parametrize("test_type", ["heavy_up", "go_dark"])
@pytest.mark.parametrize("washout", [0, 7])
def test_a_swap_that_the_settings_lack_or_misdate_is_found_in_the_spend(test_type, washout):
    turns = {"swap_date": SWAP, "washout_days": washout}
    tested = run(arms(), test_type=test_type, **turns)
    assert not sg.analyze(tested, arms(), CONFIG.replace(**turns)).went_astray
    assert "swap_unstated" not in codes(
        sg.analyze(run(arms(), test_type=test_type), arms(), CONFIG)
    )
    for config in (CONFIG, CONFIG.replace(**turns | {"swap_date": SWAP + dt.timedelta(days=7)})):
        readout = sg.analyze(tested, arms(), config)
        [finding] = [each for each in readout.findings if each.code == "swap_unstated"]
        assert f"on about {SWAP}" in finding.message
        assert readout.went_astray


def test_a_crossovers_risks_are_caught():
    config, budget = CONFIG.replace(swap_date=SWAP), 3 * panel().spend[:, FIRST : FIRST + 28].sum()
    clean, lingering = (
        sg.analyze(run(arms(), swap_date=SWAP, budget=budget, carry_over=rate), arms(), config)
        for rate in (0, 0.5)
    )
    assert "carry_over" in codes(lingering, "warning") - codes(clean)
    assert clean.spend.change == pytest.approx(budget, rel=0.05)
    unswapped = sg.analyze(run(arms()), arms(), config)
    assert "swap_missing" in codes(unswapped)
    assert unswapped.went_astray
    with pytest.raises(sg.SupergeoError, match="needs pairs"):
        sg.analyze(panel(), arms(treated_share=0.25), config)


@pytest.mark.parametrize(
    ("iroas", "decision"), [(8, "can stop: pays back"), (-6, "can stop: does not"), (1, "continue")]
)
def test_a_sequential_test_says_when_it_can_stop(iroas, decision):
    config, tested = CONFIG.replace(sequential=True, draws=None), run(arms(), iroas)
    first, later = (
        sg.analyze(tested.until(START + dt.timedelta(days=days)), arms(), config)
        for days in (1, 16)
    )
    assert (first.decision, later.decision) == ("continue", decision)
    assert readout_answer(later).label.lower() == decision
    final = sg.analyze(tested, arms(), config)
    assert (final.decision, final.end) == (None, END)
    assert final.cumulative[16].iroas.low == nearly(later.low)
    assert final.significant == (not final.low <= 0 <= final.high)


def test_cells_against_control_and_each_other():
    drawn, tested = arms(cells=CELLS), panel(kind="clean")
    budget = 3 * tested.spend[:, FIRST : FIRST + 28].sum()
    tested = run(drawn, 4, base=tested, cell="low", budget=budget)
    tested = run(drawn, 3, base=tested, cell="high", budget=2 * budget)
    readout = sg.analyze(tested, drawn, CONFIG)
    low, high, between = readout.comparisons
    found = [each.effect.per_spend.estimate for each in (low, high, between)]
    shares = [readout.arm_shares[cell][1] for cell in CELLS]
    marginal = (6 / shares[1] - 4 / shares[0]) / (2 / shares[1] - 1 / shares[0])
    assert found == pytest.approx([4, 3, marginal], abs=0.5)
    assert between.iroas_difference.estimate == pytest.approx(found[1] - found[0])
    assert between.iroas_difference.high < 0
    assert (readout.cell, readout.iroas, readout.exact) == ("low", nearly(found[0]), False)
    chosen = sg.analyze(tested, drawn, CONFIG.replace(cell="high", versus="low"))
    assert chosen.iroas == nearly(found[2])
    with pytest.raises(sg.SupergeoError, match="not 'radio'"):
        sg.analyze(tested, drawn, CONFIG.replace(cell="radio"))


def test_holms_adjustment_by_hand():
    assert holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])


def test_forced_geos_get_their_own_estimate_and_leave_the_randomized_one_alone():
    drawn = arms(always_treat=["market_02"], never_treat=["market_03"])
    own, other = (
        sg.analyze(
            run(drawn, np.where(np.arange(40) == 1, forced, 2.0), base=panel(kind="clean")),
            drawn,
            CONFIG,
        )
        for forced in (2, 20)
    )
    assert own.iroas == pytest.approx(other.iroas)
    assert other.forced.geos == ("market_02",)
    assert other.forced.effect.per_spend.estimate == pytest.approx(20, abs=3)
    assert (own.geos, own.unassigned_geos) == (38, ())
    assert "of the market" in readout_answer(own).detail


def test_a_crossover_allows_for_a_heavy_pairs_past_noise():
    """One geo swings by 10% a fortnight. In the test its higher iROAS hides that from the coins."""
    rng, swap = np.random.default_rng(0), "2024-07-15"
    values = 100 * rng.lognormal(sigma=0.002, size=(24, 238))
    values[0] *= 10 * (1 + 0.1 * np.where(np.arange(238) // 14 % 2, -1, 1))
    base = sg.Panel(tuple(f"g{n:02d}" for n in range(24)), panel().dates, values)
    drawn = sg.Assignment(
        geos=base.geos, pair=tuple(n // 2 for n in range(24)), treated=(True, False) * 12, seed=0
    )
    iroas = np.r_[2.3, np.ones(23)]
    tested = run(drawn, iroas, base, swap_date=swap, test_type="holdback", budget=14_000)
    spend = tested.spend.sum(axis=1)
    truth, config = np.average(iroas, weights=spend), CONFIG.replace(swap_date=swap)
    assert holds(sg.analyze(tested, drawn, config), truth)
    recent = slice(FIRST - 7, None)
    alone = sg.Panel(
        base.geos, base.dates[recent], *(v[:, recent] for v in tested.measures.values())
    )
    assert not holds(sg.analyze(alone, drawn, config), truth)
