import numpy as np
import pytest

import supergeo_core as sg
from tests.core.design.panels import day


@pytest.mark.parametrize(
    ("test_type", "change"), [("heavy_up", 500), ("go_dark", -500), ("holdback", 500)]
)
def test_an_injected_test_touches_only_treated_geos_in_its_window(test_type, change):
    panel = sg.synthetic_panel(2, 10)
    assignment = sg.Assignment(geos=panel.geos, pair=(1, 1), treated=(False, True))
    tested = sg.inject(
        panel, assignment, start=day(5), end=day(8), iroas=3, budget=500, test_type=test_type
    )
    effect = tested.response - panel.response
    assert np.argwhere(effect).tolist() == [[1, 5], [1, 6], [1, 7], [1, 8]]
    assert effect.sum() == pytest.approx(3 * change)
    before = 0 if test_type == "holdback" else panel.spend.sum()
    assert tested.spend.sum() - before == pytest.approx(change)


def test_a_seed_fixes_the_panel():
    first, again, other = (sg.synthetic_panel(5, 9, seed=seed).response for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_messy_panel_has_uneven_spend_and_outages_and_the_default_is_unchanged():
    clean, messy = (sg.synthetic_panel(60, 200, kind=kind) for kind in ("clean", "messy"))
    assert np.array_equal(clean.response, sg.synthetic_panel(60, 200).response)
    rate = messy.spend.sum(axis=1) / clean.response.sum(axis=1)
    assert np.sum(rate == 0) == 6
    assert np.log(rate[rate > 0]).std() == pytest.approx(0.5, abs=0.12)
    assert (messy.response == 0).any(axis=1).sum() == 3
    assert messy.response[:, 160:].all()


def test_carry_over_delays_an_effect_and_loses_none_of_it():
    panel = sg.synthetic_panel(4, 400)
    arms = sg.read_assignment(panel.geos[:2])
    tested = sg.inject(panel, arms, start=day(7), end=day(7), iroas=2, budget=50, carry_over=0.7)
    effect = (tested.response - panel.response).sum(axis=0)
    assert (effect[7:14].sum(), effect.sum()) == pytest.approx((30, 100))
