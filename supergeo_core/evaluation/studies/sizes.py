"""The paper's study of the maximum pair size, with and without an adversary."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from supergeo_core.design import side_differences
from supergeo_core.evaluation.studies.config import EvaluateConfig
from supergeo_core.evaluation.studies.result import Score, SizeResult
from supergeo_core.evaluation.studies.simulate import Trial, pooled, score, simulate
from supergeo_core.evaluation.studies.study_window import StudyWindow
from supergeo_core.experiment import Estimator
from supergeo_core.progress import Progress

SIZE_STUDY_GEOS = 40
_LARGEST_SIZE = 8
_ADVERSARIES = (0.05, 0.07)


def compare_sizes(
    windows: Sequence[StudyWindow], config: EvaluateConfig, progress: Progress
) -> Iterator[SizeResult]:
    assignments = math.ceil(config.simulations / len(windows))

    def run(trials: Sequence[Trial], estimator: Estimator) -> Score:
        parts = [
            simulate(trial, estimator, assignments, config.confidence, (config.seed, index))
            for index, trial in enumerate(trials)
        ]
        return score(pooled(parts))

    for size in range(2, min(_LARGEST_SIZE, len(windows[0].response)) + 1):
        progress(f"Designing and simulating pairs of up to {size} geos")
        if size != 3:
            # Size 2 is the matched pairs of size 3's design, which hold a triple if geos are odd.
            designs = [
                window.design(objective="total", max_size=max(size, 3)) for window in windows
            ]
        pairings = [design.matched_pairs if size == 2 else design.pairing for design in designs]
        trials = [window.trial(pairing) for window, pairing in zip(windows, pairings, strict=True)]
        gaps = [side_differences(trial.pairing, trial.response) for trial in trials]
        yield SizeResult(
            max_size=size,
            pairs=float(np.mean([pairing.pairs for pairing in pairings])),
            pretest_loss=float(np.mean([pairing.loss for pairing in pairings])),
            test_loss=float(np.mean([gap @ gap for gap in gaps])),
            empirical=run(trials, "empirical"),
            trimmed=run(trials, "trimmed"),
            adversarial_rmse={
                eta: run([attacked(trial, eta) for trial in trials], "empirical").rmse
                for eta in _ADVERSARIES
            },
        )


def attacked(trial: Trial, eta: float) -> Trial:
    """Raises each pair's larger side by a share `eta` and lowers the other, before the draw."""
    leader = np.where(side_differences(trial.pairing, trial.response) >= 0, 1, -1)
    push = leader[np.array(trial.pairing.pair) - 1] * np.array(trial.pairing.side)
    return replace(trial, response=trial.response + eta * push * np.abs(trial.response))
