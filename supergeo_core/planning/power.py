"""Power by running the real permutation test on held-out weeks, with no normal approximation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.assignment import Assignment, Flips, draw_flips, draw_signs
from supergeo_core.evaluation import pair_gaps, rms_error
from supergeo_core.inference import invert, significance
from supergeo_core.planning.result import AACheck

_TRIALS = 100
_DRAWS = 999
# Three standard errors: a sound set-up fails the A/A check about once in 700 plans.
_AA_MARGIN = 3.0


@dataclass(frozen=True, eq=False)
class Trials:
    """Intervals and p-values for the lift in made-up tests in which nothing happened."""

    lows: Floats
    highs: Floats
    p_values: Floats
    error: float


class Simulator:
    """Made-up tests of one assignment's pairs, with new coins each time."""

    def __init__(self, assignment: Assignment, confidence: float, rng: np.random.Generator) -> None:
        self._assignment = assignment
        self._confidence = confidence
        self._signs = draw_signs(assignment.pairs, _TRIALS, rng, assignment.balance)
        self._flips = draw_flips(
            assignment.pairs, assignment.balance, _DRAWS, int(rng.integers(2**32))
        )

    def run(self, shares: Floats, weights: Floats) -> Trials:
        """`shares` of the response and `weights` of the budget are per geo."""
        assignment = self._assignment
        gaps = pair_gaps(assignment, shares)
        treated, control = assignment.arm_sums(weights)
        tilt = np.zeros(assignment.pairs)
        if assignment.baseline is not None:
            tilt = np.subtract(*assignment.arm_sums(np.array(assignment.baseline)))
        ratios = []
        for signs in self._signs:
            spent = np.where(signs > 0, treated, control)
            contrast = spent / (spent.sum() or 1.0) - signs * tilt
            ratios.append(invert(signs * gaps, contrast, self._confidence, self._seen_from(signs)))
        return Trials(
            lows=np.array([ratio.low for ratio in ratios]),
            highs=np.array([ratio.high for ratio in ratios]),
            p_values=np.array([ratio.p_value for ratio in ratios]),
            error=rms_error(gaps, None if assignment.balance is None else self._flips),
        )

    def _seen_from(self, signs: Floats) -> Flips:
        """The same allowed assignments, as flips of the one with these signs."""
        flipped = self._flips.flipped ^ (signs < 0)
        if not self._flips.enumerated:
            flipped[0] = False
        return Flips(flipped, self._flips.enumerated)


def detectable_lift(trials: Sequence[Trials], power: float) -> float:
    """An effect shifts the interval by its own size, so it is found once it lifts `low` over 0."""
    lows = np.concatenate([each.lows for each in trials])
    return max(0.0, float(np.quantile(-lows, power, method="higher")))


def aa_check(trials: Sequence[Trials], confidence: float) -> AACheck:
    alpha = 1 - confidence
    false_positives = np.concatenate([each.p_values <= significance(confidence) for each in trials])
    covered = np.concatenate([(each.lows <= 0) & (each.highs >= 0) for each in trials])
    margin = _AA_MARGIN * math.sqrt(
        alpha * confidence * (1 / len(covered) + 1 / (_DRAWS * len(trials)))
    )
    rate, coverage = float(false_positives.mean()), float(covered.mean())
    return AACheck(
        trials=len(covered),
        false_positive_rate=rate,
        coverage=coverage,
        passed=rate <= alpha + margin and coverage >= confidence - margin,
    )
