"""Whole experiments, repeated over assignments."""

import math

import numpy as np
import pytest

from supergeo_core.assignment.balance import all_signs
from supergeo_core.evaluation import inject
from supergeo_core.readout.analysis import analyze
from tests.core.readout.cases import START, WEEK, assign, history, rerandomized, shares

pytestmark = pytest.mark.slow

DAY = WEEK.replace(test_end=START, confidence=0.75, interval="permutation")


def run(panel, assignment, config, **test):
    ran = inject(panel, assignment, start=START, end=config.test_end, iroas=2.0, **test)
    return analyze(ran, assignment, config)


@pytest.mark.parametrize("estimator", ["empirical", "adjusted"])
@pytest.mark.parametrize("test_type", ["heavy_up", "go_dark", "holdback"])
def test_coverage_over_every_assignment_is_exactly_nominal(test_type, estimator):
    panel = history(pairs=6)
    config = DAY.replace(estimator=estimator)
    readouts = [
        run(panel, assign(signs, baseline=shares(panel)), config, test_type=test_type)
        for signs in all_signs(6)
    ]
    assert np.mean([each.low <= 2 <= each.high for each in readouts]) == 0.75
    assert all(math.isfinite(each.high - each.low) for each in readouts)


def test_variance_is_loss_over_budget_squared():
    panel, budget = history(pairs=6), 500.0
    # A holdback has no other spend, so the arms differ by exactly the budget.
    estimates = [
        run(panel, assign(signs), DAY, test_type="holdback", budget=budget).iroas
        for signs in all_signs(6)
    ]
    loss = np.sum((panel.response[::2, 28] - panel.response[1::2, 28]) ** 2)
    assert np.mean(estimates) == pytest.approx(2)
    assert np.var(estimates) == pytest.approx(loss / budget**2)


def test_adjusted_rerandomized_readouts_cover_and_are_unbiased():
    rng, runs = np.random.default_rng(0), 300
    config = DAY.replace(confidence=0.8, draws=199)
    readouts = []
    for seed in range(runs):
        panel = history(pairs=16, days=29, seed=seed)
        readouts.append(run(panel, rerandomized(panel, rng), config.replace(seed=seed)))
    assert {each.estimator for each in readouts} == {"adjusted"}
    for name in ("adjusted", "empirical", "trimmed"):
        found = [each.estimates[name].per_spend for each in readouts]
        coverage = np.mean([each.low <= 2 <= each.high for each in found])
        assert coverage == pytest.approx(0.8, abs=3 * math.sqrt(0.16 / runs))
    errors = np.array([each.iroas - 2 for each in readouts])
    assert abs(errors.mean()) < 3 * errors.std() / math.sqrt(runs)


@pytest.mark.parametrize("estimator", ["empirical", "adjusted"])
def test_lift_and_incremental_response_are_exact_under_a_common_lift(estimator):
    covered = []
    for signs in all_signs(6):
        panel = history(pairs=6)
        assignment = assign(signs, baseline=shares(panel))
        gain = 0.3 * panel.response[:, 28] * assignment.treated
        panel.response[:, 28] += gain
        readout = analyze(panel, assignment, DAY.replace(estimator=estimator))
        lift, incremental = readout.lift, readout.incremental
        covered.append(lift.low <= 0.3 <= lift.high)
        assert (incremental.low <= gain.sum() <= incremental.high) == covered[-1]
        assert (lift.low > 0) == (incremental.low > 0) == readout.significant
    assert np.mean(covered) == 0.75
