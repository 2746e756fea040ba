"""The transform of spend, against day-by-day sums."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import supergeo_core as sg
from supergeo_core.experiment import Exposure
from tests.core.lasting import arrives, ring
from tests.core.readout.trials import CONFIG, arms, panel, run, weekly


@given(st.floats(0.05, 60), st.integers(0, 99))
def test_a_weeks_spend_is_spread_evenly_over_its_days(half_life, seed):
    spend = np.random.default_rng(seed).normal(size=(3, 6))
    by_day = arrives(np.repeat(spend / 7, 7, axis=1), half_life)
    assert Exposure(7, half_life).of(spend) == pytest.approx(by_day.reshape(3, 6, 7).sum(axis=2))
    assert Exposure(1, half_life).of(spend) == pytest.approx(arrives(spend, half_life))


def test_injection_moves_the_effect_and_not_the_spend():
    base, (shares, table) = panel(), ring(panel().geos)
    tested, instant = run(arms(), 3, half_life_days=4, flows=table), run(arms(), 3)
    assert np.array_equal(tested.spend, instant.spend)
    expected = 3 * shares.T @ arrives(tested.spend - base.spend, 4)
    assert tested.response - base.response == pytest.approx(expected, abs=1e-6)
    with pytest.raises(sg.SupergeoError, match="keep one"):
        run(arms(), half_life_days=4, carry_over=0.3)


def test_an_experiment_is_injected_with_its_own_exposure():
    base, flows = weekly(panel()), sg.read_flows(ring(panel().geos)[1])
    drawn = arms(flows=flows, zones="none")
    experiment = sg.Experiment.of(drawn, CONFIG.replace(half_life_days=4))
    expected = run(arms(), base=base, half_life_days=4, flows=flows)
    assert sg.inject(base, experiment, iroas=2).response == pytest.approx(expected.response)


@pytest.mark.parametrize(
    ("given", "kept"),
    [(4, 4), ("2.5", 2.5), ((1, 10), (1, 10)), ("0..4", (0, 4)), ("1-3", (1, 3)), ([3, 3], 3)],
)
def test_a_half_life_is_a_value_or_a_range(given, kept):
    assert CONFIG.replace(half_life_days=given).half_life_days == kept


@pytest.mark.parametrize(
    "given", [-1, "-1", 91, (5, 2), (1, 2, 3), "a week", True, float("nan"), []]
)
def test_an_impossible_half_life_is_refused(given):
    with pytest.raises(sg.SupergeoError, match=r"half_life_days: .*number of days"):
        CONFIG.replace(half_life_days=given)


@given(st.floats(0, 20), st.floats(0.01, 20))
def test_a_range_is_spanned_in_steps_of_at_most_double(least, more):
    exposure = Exposure(1, (least, least + more))
    days = sorted(each.half_life for each in exposure.variants)
    assert (days[0], days[-1]) == pytest.approx((least, least + more))
    assert least <= exposure.variants[0].half_life == exposure.half_life <= least + more
    assert all(b <= max(2.0001 * a, 0.5) for a, b in itertools.pairwise(days))
