import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from supergeo_core.assignment.balance import all_signs
from supergeo_core.errors import ConfigError, DataError, IncompleteDataError
from supergeo_core.evaluation import inject, synthetic_panel
from supergeo_core.evaluation.studies.config import EvaluateConfig
from supergeo_core.evaluation.studies.evaluate import evaluate
from supergeo_core.evaluation.studies.histograms import draw_histograms
from supergeo_core.evaluation.studies.result import Evaluation
from supergeo_core.evaluation.studies.simulate import Trial, score, simulate
from supergeo_core.evaluation.studies.sizes import attacked
from supergeo_core.evaluation.studies.study_window import study_windows
from supergeo_core.readout.analysis import analyze
from supergeo_core.solver.model.solution import Pairing
from tests.core.readout.cases import END, START, WEEK, assign, history, shares

PANEL = history(pairs=8)
TRIAL = Trial(
    pairing=Pairing(pair=np.repeat(np.arange(1, 9), 2).tolist(), side=(1, -1) * 8, loss=0),
    response=PANEL.response[:, 28:35].sum(axis=1),
    spend=PANEL.spend[:, 28:35].sum(axis=1),
    iroas=np.ones(16),
    budget=20_000.0,
    baseline=np.array(shares(PANEL)),
)


@pytest.fixture(scope="module")
def evaluation():
    config = EvaluateConfig(study="estimators", geos=36, simulations=1000, size_effect=0.5)
    return evaluate(config=config)


@pytest.mark.parametrize("estimator", ["empirical", "adjusted"])
def test_simulated_differences_are_those_of_a_real_readout(estimator):
    iroas, signs = np.linspace(0.5, 3, 16), all_signs(8)[[77]]
    arms = assign(signs[0], baseline=shares(PANEL))
    panel = inject(PANEL, arms, start=START, end=END, iroas=iroas, budget=TRIAL.budget)
    pairs = analyze(panel, arms, WEEK.replace(estimator=estimator)).by_pair
    y, x = replace(TRIAL, iroas=iroas).differences(signs, adjusted=estimator == "adjusted")
    assert y[0] == pytest.approx([pair.response for pair in pairs])
    assert x[0] == pytest.approx([pair.spend for pair in pairs])


@pytest.mark.parametrize("eta", [0, 0.07])
def test_rmse_follows_the_papers_variance(eta):
    trial = replace(TRIAL, spend=np.ones(16))
    plus, minus = trial.response[::2], trial.response[1::2]
    variance = np.sum((abs(plus - minus) + eta * (plus + minus)) ** 2) / trial.budget**2
    found = score(simulate(attacked(trial, eta), "empirical", 5000, 0.8, [0]))
    assert found.rmse == pytest.approx(np.sqrt(variance), rel=0.03)
    assert abs(found.bias) < 3 * found.bias_error


@pytest.mark.slow
def test_the_papers_patterns_appear(evaluation):
    scores = {
        (row.scenario, row.design, row.estimator): row.score for row in evaluation.comparisons
    }
    assert len(scores) == 15
    pairs, supergeo = (scores["common", name, "empirical"] for name in ("pairs", "supergeo"))
    assert scores["common", "default", "adjusted"].rmse < pairs.rmse > supergeo.rmse
    trimmed = scores["size_dependent", "pairs", "trimmed"]
    assert trimmed.bias < -3 * abs(scores["size_dependent", "supergeo", "empirical"].bias)
    coverage = [found.coverage for (scenario, *_), found in scores.items() if scenario == "common"]
    assert coverage == pytest.approx([0.8] * 5, abs=0.05)


def test_an_evaluation_is_stored_and_drawn(evaluation):
    assert Evaluation.from_json(evaluation.to_json()) == evaluation
    assert draw_histograms(evaluation).startswith(b"\x89PNG")


def test_size_study_on_a_weekly_panel_with_no_spend_and_odd_geos():
    panel = replace(history(pairs=5, days=12, period_days=7), spend=None)
    config = EvaluateConfig(study="sizes", geos=9, simulations=50)
    found = evaluate(panel, config)
    losses = [row.pretest_loss for row in found.sizes]
    assert [row.max_size for row in found.sizes] == [2, 3, 4, 5, 6, 7, 8]
    assert losses[0] >= losses[2] >= losses[-1]
    assert {finding.code for finding in found.findings} == {"largest_geos", "assumed_spend"}
    assert found.windows[-1] == (dt.date(2024, 2, 26), dt.date(2024, 3, 24))
    with pytest.raises(ConfigError, match="not run"):
        draw_histograms(found)


def test_designs_see_nothing_of_their_test_window():
    found = study_windows(synthetic_panel(geos=6, days=200), EvaluateConfig(windows=3))
    assert len({window.start for window in found}) == 3
    assert all((window.start - window.history.end).days == 1 for window in found)


def test_unusable_panels_are_explained():
    with pytest.raises(IncompleteDataError, match="needs 28 days before"):
        evaluate(history(days=55))
    with pytest.raises(DataError, match="4 geos or more"):
        evaluate(history(pairs=1))
    with pytest.raises(ConfigError, match="test_end"):
        evaluate(history(), EvaluateConfig(test_end="2030-01-01"))
