"""Power by running the real permutation test on held-out weeks, with no normal approximation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.assignment import Contrast
from supergeo_core.experiment import Exposure
from supergeo_core.inference import (
    ROUNDING,
    allowance,
    least_count,
    lower_ends,
    rejection_looks,
    significance,
)
from supergeo_core.planning.figures import AACheck

DRAWS = 999
_TRIALS = 100
_SEQUENTIAL_TRIALS = 25
# Three standard errors: a sound set-up fails the A/A check about once in 700 plans.
_AA_MARGIN = 3.0
# Turns a mean absolute error into the standard deviation of a normal that has it.
_AS_DEVIATION = math.sqrt(math.pi / 2)


@dataclass(frozen=True, eq=False)
class Trials:
    """Intervals and p-values for the effect in simulated tests in which nothing happened."""

    lows: Floats
    highs: Floats
    p_values: Floats
    error: float
    estimates: Floats = field(default_factory=lambda: np.zeros(0))


class Simulator:
    """Simulated tests, in each of which another of the allowed assignments is the drawn one.

    Each spends one unit in all, in proportion to `weights`. `shares` are the baseline, if any.
    """

    def __init__(
        self,
        contrast: Contrast,
        shares: Floats | None,
        weights: Floats,
        confidence: float,
        exposure: Exposure | None = None,
    ) -> None:
        self._contrast, self._shares, self._confidence = contrast, shares, confidence
        first = contrast.rerandomized(slice(_TRIALS))
        self._own = np.arange(len(first))
        # What one unit of spend on each side does to every assignment's statistic.
        self._first, self._second = (
            self._statistics((exposure or Exposure()).over_geos(_as_shares(arm * weights).T).T)
            for arm in (first, ~first)
        )

    def _statistics(self, values: Floats) -> Floats:
        if self._shares is not None:
            values = values - self._shares * values.sum(axis=-1, keepdims=True)
        return self._contrast.distribution.statistics(self._contrast.units(values))

    def run(self, noise: Floats, first: float = 1.0, second: float = 0.0) -> Trials:
        """`noise` is each geo's total. `first` and `second` weigh the two sides' spend."""
        a, b = self._statistics(noise), first * self._first + second * self._second
        own_a, own_b = a[self._own, None], b[self._own, self._own][:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            estimates = (own_a / own_b)[:, 0]
        errors = np.abs(estimates[own_b[:, 0] > 0])
        return Trials(
            lows=lower_ends(a, b, self._confidence),
            highs=-lower_ends(-a, b, self._confidence),
            p_values=np.mean(np.abs(a) >= np.abs(own_a) * (1 - ROUNDING), axis=1),
            error=_AS_DEVIATION * float(errors.mean()) if len(errors) else math.inf,
            estimates=estimates,
        )

    def lows(self, noise: Floats, first: float, second: float) -> Floats:
        """Those of `run`, at less than half the work."""
        spend = first * self._first + second * self._second
        return lower_ends(self._statistics(noise), spend, self._confidence)

    def run_sequential(
        self, noise: Floats, first: Floats, second: Floats, effect: float
    ) -> tuple[float, float]:
        """The final interval's width over a single look's, and the share of looks until `effect`
        is found. `noise` has a row of running totals per look, and the weights an entry."""
        a = self._statistics(noise)
        alpha, (looks, rows) = significance(self._confidence), a.shape
        allowed = allowance(alpha, rows, looks, looks)
        survivors = rejection_looks(a, a, 0.0, allowed) == looks
        once = np.sort(np.abs(a[-1]))[-least_count(self._confidence, rows)]
        width = float(np.abs(a[-1, survivors]).max() / once) if once else 1.0
        stops = []
        for own in self._own[:_SEQUENTIAL_TRIALS].tolist():
            b = np.outer(first, self._first[own]) + np.outer(second, self._second[own])
            stops.append(min(looks, rejection_looks(a, b, -effect, allowed, own)[own] + 1))
        return width, float(np.mean(stops) / looks)


def _as_shares(rows: Floats) -> Floats:
    rows /= np.maximum(rows.sum(axis=1, keepdims=True), 1e-300)
    return rows


def backtest_power(power: float, windows: int) -> float:
    """The share of backtests to detect in, as a new window misses more often than those seen.

    The misses that are allowed shrink by n / (n + 2), which is half-way to a guarantee at 80%.
    """
    return 1 - (1 - power) * windows / (windows + 2)


def future_power(share: float, windows: int) -> float:
    """The inverse, down to a share of one half. Below that it shrinks in proportion."""
    return max(1 - (1 - share) * (windows + 2) / windows, share * windows / (windows + 2))


def needed_effect(lows: Floats, power: float) -> float:
    """An effect shifts the interval by its own size, so it is found once it lifts `low` over 0."""
    return max(0.0, float(np.quantile(-lows, power, method="higher")))


def rerandomized_aa(trials: Sequence[Trials], confidence: float) -> AACheck:
    """The rates over many assignments. The test is exact, so these check only its arithmetic."""
    alpha = 1 - confidence
    false_positives = np.concatenate([each.p_values <= significance(confidence) for each in trials])
    covered = np.concatenate([(each.lows <= 0) & (each.highs >= 0) for each in trials])
    margin = _AA_MARGIN * math.sqrt(
        alpha * confidence * (1 / len(covered) + 1 / (DRAWS * len(trials)))
    )
    rate, coverage = float(false_positives.mean()), float(covered.mean())
    return AACheck(
        trials=len(covered),
        false_positive_rate=rate,
        coverage=coverage,
        passed=rate <= alpha + margin and coverage >= confidence - margin,
    )
