"""The paper's main study: designs and estimators under three patterns of iROAS."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.assignment import balance_rule
from supergeo_core.evaluation.studies.config import EvaluateConfig
from supergeo_core.evaluation.studies.result import Comparison, DesignName, Scenario
from supergeo_core.evaluation.studies.simulate import Outcomes, Trial, pooled, score, simulate
from supergeo_core.evaluation.studies.study_window import StudyWindow
from supergeo_core.experiment import Estimator
from supergeo_core.progress import Progress

Entry = tuple[DesignName, Estimator]

_NOISE = 0.25
_BINS = 45
# Trimming takes time in the square of the pairs, so larger designs get fewer assignments.
_TRIMMING_WORK = 200_000_000
MOST_TRIMMED_GEOS = 4_000


def compare_estimators(
    windows: Sequence[StudyWindow], config: EvaluateConfig, progress: Progress
) -> Iterator[Comparison]:
    runs: dict[Scenario, dict[Entry, list[Outcomes]]] = defaultdict(lambda: defaultdict(list))
    truths: dict[Scenario, list[float]] = defaultdict(list)
    for index, window in enumerate(windows):
        progress(f"Designing for the window from {window.start}")
        trials = _trials(window)
        for scenario, iroas in _scenarios(window, config, index).items():
            progress(f"Simulating {scenario.replace('_', '-')} iROAS from {window.start}")
            for (design, estimator), trial in trials.items():
                assignments = config.simulations
                if estimator == "trimmed":
                    assignments = min(assignments, _TRIMMING_WORK // (len(iroas) // 2) ** 2)
                assignments = math.ceil(assignments / len(windows))
                trial, seed = replace(trial, iroas=iroas), (config.seed, index)
                outcomes = simulate(trial, estimator, assignments, config.confidence, seed)
                runs[scenario][design, estimator].append(outcomes)
            truths[scenario].append(trial.true_iroas)

    for scenario, entries in runs.items():
        results = {entry: pooled(parts) for entry, parts in entries.items()}
        # The worst method would squeeze the rest into a bin, so the second worst sets the axis.
        spreads = sorted(np.nanquantile(np.abs(each.errors), 0.99) for each in results.values())
        edges = np.linspace(-1, 1, _BINS + 1) * (max(1.25 * spreads[-2], spreads[-1] / 2) or 1.0)
        for (design, estimator), outcomes in results.items():
            yield Comparison(
                scenario=scenario,
                design=design,
                estimator=estimator,
                true_iroas=float(np.mean(truths[scenario])),
                score=score(outcomes),
                edges=tuple(edges),
                shares=tuple(np.histogram(outcomes.errors, edges)[0] / len(outcomes.errors)),
            )


def _trials(window: StudyWindow) -> dict[Entry, Trial]:
    paper, default = window.design(objective="total"), window.design()
    pairs, supergeo = window.trial(paper.matched_pairs), window.trial(paper.pairing)
    trials: dict[Entry, Trial] = {
        ("pairs", "empirical"): pairs,
        ("supergeo", "empirical"): supergeo,
    }
    if len(paper.geos) <= MOST_TRIMMED_GEOS:
        trials |= {("pairs", "trimmed"): pairs, ("supergeo", "trimmed"): supergeo}
    baseline = None if default.baseline is None else np.array(default.baseline)
    trials["default", "empirical" if baseline is None else "adjusted"] = replace(
        window.trial(default.pairing), baseline=baseline, rule=balance_rule(default)
    )
    return trials


def _scenarios(window: StudyWindow, config: EvaluateConfig, index: int) -> dict[Scenario, Floats]:
    """Each geo's iROAS."""
    size = np.abs(window.response)
    rng = np.random.default_rng((config.seed, index, 1))
    return {
        "common": np.ones_like(size),
        "size_dependent": 1 + config.size_effect * size / (size.mean() or 1.0),
        "noisy": 1 + rng.uniform(-_NOISE, _NOISE, len(size)),
    }
