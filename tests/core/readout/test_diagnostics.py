import math
from dataclasses import replace

import numpy as np
import pytest

from supergeo_core.assignment.draw import randomize
from supergeo_core.design.config import DesignConfig
from supergeo_core.design.find import find_design
from supergeo_core.evaluation import inject
from supergeo_core.readout.analysis import analyze
from tests.core.readout.cases import (
    END,
    START,
    WEEK,
    alternating,
    assign,
    codes,
    from_differences,
    history,
    message,
    rerandomized,
    shares,
    without,
)

ARMS = alternating()
MIRROR = assign([-((-1) ** k) for k in range(12)])
QUIET = history()


def ran(panel=QUIET, arms=ARMS, **test):
    return inject(panel, arms, start=START, end=END, iroas=2.0, **test)


@pytest.mark.parametrize("test_type", ["heavy_up", "go_dark", "holdback"])
@pytest.mark.parametrize("declared", [True, False])
def test_a_sound_test_has_no_warning_and_swapped_arms_do(test_type, declared):
    panel = ran(test_type=test_type)
    config = WEEK.replace(test_type=test_type if declared else None)
    right, wrong = analyze(panel, ARMS, config), analyze(panel, MIRROR, config)
    assert codes(right, "warning") == set()
    assert codes(wrong, "warning") == {"arms_swapped"}
    assert wrong.iroas == pytest.approx(right.iroas)


def test_without_earlier_spend_only_the_test_type_shows_a_swap():
    panel, arms, config = from_differences([-3] * 6, [-100] * 6)
    assert codes(analyze(panel, arms, config)) == {"spend_fell"}
    assert codes(analyze(panel, arms, config.replace(test_type="go_dark"))) == set()
    assert codes(analyze(panel, arms, config.replace(test_type="heavy_up"))) == {"arms_swapped"}


def test_spend_moved_in_control():
    readout = analyze(ran(ran(), MIRROR, budget=4500.0), ARMS, WEEK)
    assert codes(readout, "warning") == {"control_spend_moved"}


def test_unreported_earlier_spend_is_not_taken_for_zero():
    readout = analyze(without(ran(), "spend", slice(None), slice(28)), ARMS, WEEK)
    assert (readout.spend.usual_control, codes(readout)) == (None, set())


def test_geos_spelt_differently_are_still_assigned():
    shouted = ARMS.model_copy(update={"geos": tuple(geo.upper() for geo in ARMS.geos)})
    readout = analyze(ran(), shouted, WEEK)
    assert codes(readout) == {"geo_spellings"}
    assert readout.series == analyze(ran(), ARMS, WEEK).series


def test_spend_against_the_plan():
    change = (ran().spend - QUIET.spend).sum(axis=1)
    plan = dict(zip(QUIET.geos, change, strict=True))
    kept = analyze(ran(), ARMS, WEEK, planned_spend=plan)
    assert codes(kept, "warning") == set()
    assert kept.spend.change == pytest.approx(kept.spend.planned_change, rel=0.03)
    assert kept.by_pair[0].planned_change == pytest.approx(change[0])

    half = analyze(ran(budget=change.sum() / 2), ARMS, WEEK, planned_spend=plan)
    assert "spend_off_plan" in codes(half, "warning")
    elsewhere = analyze(ran(), ARMS, WEEK, planned_spend={"g00000": change.sum()})
    assert "other geos" in message(elsewhere, "spend_off_plan")
    # Part of a test is held to its part of the plan.
    early = ran().until(START.replace(day=31))
    assert codes(analyze(early, ARMS, WEEK.replace(interim=True), planned_spend=plan)) == {
        "interim"
    }


def test_a_test_that_never_launched():
    for arms in (ARMS, alternating(baseline=shares(QUIET))):
        readout = analyze(QUIET, arms, WEEK)
        assert {"spend_did_not_move", "weak_spend_contrast"} <= codes(readout)
        assert (readout.low, readout.high, readout.verdict) == (-math.inf, math.inf, None)


@pytest.mark.parametrize("x", [[0] * 6, [0.1, 0.2, -0.3, 0.7, -0.4, -0.3]])
def test_no_spend_contrast(x):
    readout = analyze(*from_differences([3, 4, 5, 2, 4, 3], x))
    assert (readout.iroas, readout.low, readout.p_value) == (None, None, 2 / 64)
    assert "spent the same" in message(readout, "no_spend_contrast")


def test_spend_that_the_baseline_fully_explains_is_no_contrast():
    baseline = shares(QUIET)
    panel = replace(QUIET, spend=np.outer(baseline, np.full(49, 1000 / 3)))
    assert analyze(panel, alternating(baseline=baseline), WEEK).iroas is None


def test_too_few_pairs():
    panel, arms, config = from_differences([3, 4, 5, 2], [1, 2, 2, 1])
    readout = analyze(panel, arms, config)
    assert (readout.iroas, readout.low, readout.high) == (14 / 6, -math.inf, math.inf)
    assert "needs 5: with 4 pairs" in message(readout, "too_few_pairs")
    assert "0.125" in message(readout, "too_few_pairs")
    assert "too_few_pairs" not in codes(analyze(panel, arms, config.replace(confidence=0.8)))
    few_draws = analyze(ran(), ARMS, WEEK.replace(confidence=0.999, draws=99))
    assert "raise draws" in message(few_draws, "too_few_pairs")


def test_a_hole_at_zero_is_explained():
    readout = analyze(*from_differences([5, 6, 7, 5, 6, 7], [3, -2, 4, -3, 2, -3]))
    assert readout.low < 0 < readout.high
    assert readout.significant
    assert "Zero" in message(readout, "interval_has_hole")


def test_one_dominant_pair():
    readout = analyze(*from_differences([3, 4, 5, 2, 4, 90], [2, 2, 2, 2, 2, 40]))
    assert "80%" in message(readout, "dominant_pair")
    assert "pair 6" in message(readout, "dominant_pair")


def test_one_heavy_pair_among_many():
    readout = analyze(*from_differences([2] * 30 + [20], [100] * 30 + [1000]))
    assert codes(readout) == codes(readout, "note") == {"heavy_pair"}


def test_trimmed_geos_are_named():
    y = [3, 1, 3, 1, 3, 1, 900, -500]
    panel, arms, config = from_differences(y, [1] * 8)
    readout = analyze(panel, arms, config.replace(estimator="trimmed"))
    assert readout.trimming.geos == ("g00012", "g00013", "g00014", "g00015")
    assert readout.trimming.response_share == pytest.approx(4400 / panel.response.sum())
    assert "biased" in message(readout, "trimmed")


def test_a_test_inside_the_pretest_is_flagged():
    design = find_design(history(pairs=4), DesignConfig(objective="total", max_size=2))
    assert "test_overlaps_pretest" in codes(analyze(QUIET, randomize(design, seed=1), WEEK))


def test_t_interval_under_rerandomization_has_a_note():
    arms = rerandomized(QUIET, np.random.default_rng(0))
    assert "t_ignores_balance" in codes(analyze(QUIET, arms, WEEK.replace(interval="t")))
