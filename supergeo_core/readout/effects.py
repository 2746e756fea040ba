"""From the arms' totals to iROAS, lift and incremental response, under one estimator."""

import math
from dataclasses import dataclass

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.assignment import Flips
from supergeo_core.inference import (
    Ratio,
    TrimmedFit,
    clipped_test,
    invert,
    ratio_of_sums,
    snap,
    t_test,
    total,
    trimmed_match,
)
from supergeo_core.readout.config import Estimator, IntervalMethod
from supergeo_core.readout.result import Effect, Interval

# A measure summed over each pair's treated side, and over its control side.
Arms = tuple[Floats, Floats]


@dataclass(frozen=True, eq=False)
class Fit:
    """An effect, with the main ratio behind it: the iROAS, or else the lift."""

    effect: Effect
    y: Floats
    x: Floats
    ratio: Ratio
    trimmed: TrimmedFit | None


@dataclass(frozen=True, eq=False)
class Method:
    """`tilt` is each pair's treated minus control baseline share, and zero unless adjusted."""

    estimator: Estimator
    interval: IntervalMethod
    confidence: float
    flips: Flips
    tilt: Floats
    treated_geos: Floats

    def difference(self, arms: Arms) -> Floats:
        """Treated minus control, less the part that the baseline foresaw."""
        treated, control = arms
        foreseen = self.tilt * (treated.sum() + control.sum())
        size = np.abs(treated) + np.abs(control) + np.abs(foreseen)
        return snap(treated - control - foreseen, size)

    def fit(self, measure: Arms, spend: Arms | None, per_tail: int | None = None) -> Fit:
        """Every ratio trims as many pairs as the main one, so that they share a p-value."""
        y = self.difference(measure)
        treated, control = total(measure[0]), total(measure[1])
        if has_lift := treated > 0 and control > 0:
            # Under a common lift L, y - L * exposure is (1 + L) times the untreated difference.
            exposure = measure[1] + self.tilt * control
        else:
            # Percentages mean nothing here, so take the same amount in each treated geo.
            exposure = self.treated_geos - self.tilt * self.treated_geos.sum()

        x = np.zeros_like(y) if spend is None else self.difference(spend)
        has_contrast = total(x) != 0
        if not has_contrast:
            x = exposure
        trimmed = trimmed_match(y, x, per_tail) if self.estimator == "trimmed" else None
        ratio = growth = self._test(y, x, trimmed)
        if has_contrast:
            growth = self._test(
                y, exposure, trimmed and trimmed_match(y, exposure, trimmed.per_tail)
            )

        ends = growth.estimate, growth.low, growth.high
        if has_lift:
            gains = [_gain(treated, lift) for lift in ends]
        else:
            gains = [float(self.treated_geos.sum()) * each for each in ends]
        if not math.isfinite(gains[0]):
            has_lift, gains = False, [total(y), -math.inf, math.inf]
        has_ratio = has_contrast and not math.isnan(ratio.estimate)
        effect = Effect(
            per_spend=_interval(ratio.estimate, ratio.low, ratio.high) if has_ratio else None,
            incremental=_interval(*gains),
            lift=_interval(*ends) if has_lift else None,
            p_value=ratio.p_value,
        )
        return Fit(effect, y, x, ratio, trimmed)

    def _test(self, y: Floats, x: Floats, trimmed: TrimmedFit | None) -> Ratio:
        if self.interval == "t":
            if trimmed is None:
                return t_test(y, x, self.confidence, ratio_of_sums(y, x))
            return t_test(y, x, self.confidence, trimmed.estimate, trimmed.per_tail)
        if trimmed is None:
            return invert(y, x, self.confidence, self.flips)
        return clipped_test(y, x, self.confidence, self.flips, trimmed.estimate)


def _gain(treated: float, lift: float) -> float:
    """The part of the treated total that a lift accounts for."""
    if lift <= -1:
        return -math.inf
    return math.inf if lift == math.inf else treated * lift / (1 + lift)


def _interval(estimate: float, low: float, high: float) -> Interval:
    return Interval(estimate=estimate, low=low, high=high)
