"""Chooses the largest pair size by validation on held-out pretest weeks."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.design.config import DesignConfig
from supergeo_core.design.matching.covariates import with_covariates
from supergeo_core.design.matching.pair_floor import PAIRS_FOR_95, problem_with_floor
from supergeo_core.design.matching.trajectory import trajectory_features
from supergeo_core.design.sides import side_differences
from supergeo_core.errors import IncompleteDataError, SupergeoError
from supergeo_core.forecast import History, forecast_shares
from supergeo_core.formatting import percent
from supergeo_core.parallel import in_parallel
from supergeo_core.progress import Progress
from supergeo_core.results import Finding
from supergeo_core.solver import load_libraries, solve

_SIZES = (2, 3, 4, 6, 8)
_FOLDS = 3
_TRAINING_WEEKS = 4


@dataclass(frozen=True, eq=False)
class _Fold:
    """What the training weeks match on, and each geo's held-out share less its forecast."""

    features: Floats
    totals: Floats
    misses: Floats


def choose_max_size(
    geos: tuple[str, ...],
    history: History,
    objective: str,
    config: DesignConfig,
    progress: Progress,
) -> tuple[int, Finding]:
    """The smallest size whose held-out error is within one standard error of the best.

    Larger pairs cost robustness and assignments, so they must win by more than chance.
    """
    horizon = config.test_weeks
    folds = [
        _fold(geos, training, held_out, objective, config)
        for age in range(horizon, horizon * _FOLDS + 1, horizon)
        if len(training := history.before(age)) >= _TRAINING_WEEKS
        and len(held_out := history.select((history.ages < age) & (history.ages >= age - horizon)))
    ]
    if not folds:
        raise IncompleteDataError(
            f"max_size 'auto' needs {_TRAINING_WEEKS + horizon} weeks of history, and the data "
            f"has {len(history)} usable. Supply more, or set max_size to a number."
        )
    sizes = sorted({max(size, config.min_size) for size in _SIZES})
    gaps: dict[int, Floats] = {}
    refusals = []
    load_libraries()
    for size in sizes:
        if gaps and len(geos) < size * PAIRS_FOR_95:
            break
        progress(f"Validating pairs of up to {size} geos on held-out weeks")
        try:
            by_fold = in_parallel(partial(_held_out_gaps, geos, size, config), folds)
        except SupergeoError as refusal:
            # The constraints may rule out one size and allow another.
            refusals.append(refusal)
        else:
            gaps[size] = np.concatenate(by_fold) / math.sqrt(len(folds))
    if not gaps:
        raise refusals[-1]
    losses = {size: float(np.square(values).sum()) for size, values in gaps.items()}
    best = min(losses, key=losses.__getitem__)
    # A squared normal gap has variance 2/3 of its fourth moment; a difference has two of them.
    chance = math.sqrt(4 / 3 * np.sum(gaps[best] ** 4))
    chosen = min(size for size, loss in losses.items() if loss <= losses[best] + chance)
    table = ", ".join(f"{percent(2 * loss**0.5)} at {size}" for size, loss in losses.items())
    message = f"Pairs hold up to {chosen} geos. Error on held-out weeks was {table}."
    return chosen, Finding(code="max_size", message=message, level="note")


def _fold(
    geos: tuple[str, ...],
    training: History,
    held_out: History,
    objective: str,
    config: DesignConfig,
) -> _Fold:
    totals = training.totals[:, -math.ceil(config.pretest_days / 7) :].sum(axis=1)
    forecast = forecast_shares(training, config.test_weeks)
    features = (
        totals[:, None]
        if objective == "total"
        else trajectory_features(training, forecast, config.test_days)
    )
    shares = held_out.totals.sum(axis=1) / held_out.totals.sum()
    return _Fold(with_covariates(features, geos, config), totals, shares - forecast.shares)


def _held_out_gaps(geos: tuple[str, ...], size: int, config: DesignConfig, fold: _Fold) -> Floats:
    quick = config.replace(effort="quick", max_size=size)
    problem = problem_with_floor(geos, fold.features, fold.totals, size, quick)
    return side_differences(solve(problem).best, fold.misses)
