"""Error and budget of a holdback spread by size, each test divided by its window's noise.

`Simulator` gives the intervals of `analyze` for a hundred assignments at once; a test checks that.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

import supergeo_core as sg
from benchmarks.precision.protocol import Origin, geometric_mean, origins
from supergeo_core.assignment import Randomization
from supergeo_core.inference import Ratio, no_surer_than
from supergeo_core.planning.power_analysis.simulator import DRAWS, Simulator
from supergeo_core.readout.estimators.effects import Measure
from supergeo_core.readout.estimators.heavy_pair import past_errors
from supergeo_core.readout.inputs.baselines import make_baselines
from supergeo_core.readout.inputs.period import take_period

# A row per origin, of its tests' absolute errors and of what their intervals leave to find.
Scores = tuple[np.ndarray, np.ndarray]
Method = Callable[[Origin], Scores]
_RESAMPLES = 500


def score(
    origin: Origin,
    design: sg.Design,
    *,
    adjusted: bool = True,
    crossover: bool = False,
    baseline: str = "auto",
) -> Scores:
    assignment = sg.randomize(design, origin.row).randomized
    config = origin.analysis(baseline=baseline, swap_date=origin.day(2) if crossover else None)
    period = take_period(origin.panel, sg.Experiment.of(assignment, config))
    shares = make_baselines(period).shares["response"] if adjusted else None
    contrast = Randomization.of(assignment).contrast(
        period.population.read,
        sizes=shares,
        draws=DRAWS,
        seed=origin.row,
        always_sample=True,
    )
    response = period.values["response"]
    sizes = np.abs(response).sum(axis=1)
    simulator = Simulator(contrast, shares, sizes, 0.9)
    treated = contrast.rerandomized(slice(100)) @ sizes
    if crossover:
        trials = simulator.run(response @ [1, 1, -1, -1], 0.5, -0.5)
        treated = sizes.sum() / 2
        measure = Measure("adjusted", config, contrast, period.timeline, response, (), shares)
        if (errors := past_errors(period, measure)) is not None:
            reach = no_surer_than(
                Ratio(0, 0, 0, 0), np.zeros(1), np.ones(1), period.timeline.weights @ errors, 0.9
            ).high
            trials = replace(trials, lows=np.minimum(trials.lows, trials.estimates - reach))
    else:
        trials = simulator.run(response.sum(axis=1))
    return np.abs(trials.estimates) / treated / origin.noise, -trials.lows / treated / origin.noise


def paper(origin: Origin) -> Scores:
    return score(origin, origin.design(objective="total"), adjusted=False)


def compare(panels: Sequence[sg.Panel], method: Method, *, between: bool = False) -> list[str]:
    """Against the paper: error and budget on each panel and overall, and unbounded intervals."""
    rng = np.random.default_rng(0)
    by_panel, resampled, unbounded = [], [], []
    for panel in panels:
        own, theirs = (
            np.array([each(origin) for origin in origins(panel, between=between)])
            for each in (method, paper)
        )
        by_panel.append(_pooled(own) / _pooled(theirs))
        draws = rng.integers(len(own), size=(_RESAMPLES, len(own)))
        resampled.append([_pooled(own[rows]) / _pooled(theirs[rows]) for rows in draws])
        unbounded.append(np.isinf(own[:, 1]).mean())
    doubt = np.exp(np.log(resampled).mean(axis=0)).std(axis=0)
    overall = [geometric_mean(column) for column in np.transpose(by_panel)]
    return [
        *(f"{error:.2f} / {budget:.2f}" for error, budget in by_panel),
        *(f"{value:.3f} ± {spread:.2f}" for value, spread in zip(overall, doubt, strict=True)),
        f"{max(unbounded):.1%}",
    ]


def _pooled(scores: np.ndarray) -> np.ndarray:
    return np.array([scores[:, 0].mean(), np.quantile(scores[:, 1], 0.8, method="higher")])
