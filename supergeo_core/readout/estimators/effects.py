"""From geos' values to iROAS, lift and incremental response, under one randomized estimator."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from supergeo_core.arrays import Bools, Floats
from supergeo_core.assignment import Contrast
from supergeo_core.experiment import AnalysisConfig, Estimator
from supergeo_core.inference import (
    Ratio,
    TrimmedFit,
    clipped_test,
    invert,
    no_surer_than,
    ratio_of_sums,
    sequential_test,
    snap,
    t_test,
    total,
    trimmed_match,
)
from supergeo_core.readout.figures import Effect, Interval
from supergeo_core.readout.inputs.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Fit:
    """An effect, with the main ratio behind it: the iROAS, or else the lift."""

    effect: Effect
    y: Floats
    x: Floats
    ratio: Ratio
    trimmed: TrimmedFit | None


@dataclass(frozen=True, eq=False)
class Measure:
    """One measure by geo and date, with spend beyond its usual, under one estimator.

    `shares` are the measure's baseline, and None unless the estimator is adjusted.
    `least_errors` has a row per date, of gaps that the interval allows for in any case.
    """

    estimator: Estimator
    config: AnalysisConfig
    contrast: Contrast
    timeline: Timeline
    values: Floats
    spend: Floats | None
    shares: Floats | None
    least_errors: Floats | None = None

    def gaps(self, sums: Floats) -> Floats:
        """Each unit's part of what the baseline did not foresee. Geos are on the last axis."""
        foreseen = 0.0 if self.shares is None else self.shares * sums.sum(-1, keepdims=True)
        size = self.contrast.units(np.abs(sums) + np.abs(foreseen), signed=False)
        return snap(self.contrast.units(sums - foreseen), size)

    @cached_property
    def _exposed(self) -> Bools:
        """The first arm's geo-dates from each geo's start, and after a swap the second's."""
        timeline = self.timeline
        return (
            (self.contrast.first[:, None] ^ timeline.swapped) & timeline.exposed & timeline.lifted
        )

    @cached_property
    def _running(self) -> dict[str, Floats]:
        """A row per date, of the gaps from the start through that date."""
        exposed, values = self._exposed, self.values
        cells: dict[str, Floats] = {
            "y": values,
            # Under a common lift L, y - L * exposure is (1 + L) times the untreated gap.
            "exposure": -values * ~exposed,
            # Where percentages mean nothing, take the same amount in each treated geo.
            "headcount": exposed.astype(np.float64),
            "x": np.zeros_like(values) if self.spend is None else self.spend,
        }
        return {key: self.gaps(self.timeline.running_sums(each)) for key, each in cells.items()}

    @cached_property
    def _statistics(self) -> dict[str, Floats]:
        return {key: self.contrast.distribution.statistics(v) for key, v in self._running.items()}

    def fit(self, dates: int | None = None, per_tail: int | None = None) -> Fit:
        """Every ratio trims as many pairs as the main one, so that they share a p-value."""
        last = (dates or len(self.timeline.dates)) - 1
        distribution = self.contrast.distribution
        exposed, values = self._exposed[:, : last + 1], self.values[:, : last + 1]
        compared = (self.contrast.first | self.contrast.second)[:, None]
        treated, control = (total((values * m).sum(axis=1)) for m in (exposed, compared & ~exposed))
        is_proportional = treated * control > 0
        base = "exposure" if is_proportional else "headcount"
        has_contrast = total(distribution.observed(self._running["x"][last])) != 0
        main = "x" if has_contrast else base

        ratio, trimmed = self._test(main, last, per_tail)
        growth = ratio
        if has_contrast:
            growth, _ = self._test(base, last, trimmed.per_tail if trimmed else None)
        y = distribution.observed(self._running["y"][last])
        ends = growth.estimate, growth.low, growth.high
        gains = [gain(treated, e) if is_proportional else float(exposed.sum()) * e for e in ends]
        gains[1:] = sorted(gains[1:])
        has_lift = treated > 0 and control > 0
        if not math.isfinite(gains[0]):
            has_lift, gains = False, [total(y), -math.inf, math.inf]
        has_ratio = has_contrast and not math.isnan(ratio.estimate)
        effect = Effect(
            per_spend=interval(ratio.estimate, ratio.low, ratio.high) if has_ratio else None,
            incremental=interval(*gains),
            lift=interval(*ends) if has_lift else None,
            p_value=ratio.p_value,
        )
        return Fit(effect, y, distribution.observed(self._running[main][last]), ratio, trimmed)

    def _test(self, over: str, last: int, per_tail: int | None) -> tuple[Ratio, TrimmedFit | None]:
        y, x = self._running["y"][last], self._running[over][last]
        config, distribution = self.config, self.contrast.distribution
        trimmed = trimmed_match(y, x, per_tail) if self.estimator == "trimmed" else None
        if config.interval == "t":
            if trimmed is None:
                return t_test(y, x, config.confidence, ratio_of_sums(y, x)), None
            return t_test(y, x, config.confidence, trimmed.estimate, trimmed.per_tail), trimmed
        if trimmed:
            return clipped_test(y, x, config.confidence, distribution, trimmed.estimate), trimmed
        if config.sequential:
            a, b = (self._statistics[key][: last + 1] for key in ("y", over))
            looks, marks = self.timeline.planned_dates, (0.0, config.threshold(is_count=False) or 0)
            return sequential_test(a, b, config.confidence, looks, marks), None
        ratio = invert(y, x, config.confidence, distribution)
        if self.least_errors is not None:
            ratio = no_surer_than(ratio, y, x, self.least_errors[last], config.confidence)
        return ratio, None

    def of(self, values: Floats, shares: Floats | None) -> "Measure":
        """Another measure under the same estimator."""
        shares = None if self.shares is None else shares
        return replace(self, values=values, shares=shares, least_errors=None)

    def estimates_without_each_unit(self, *, per_spend: bool) -> Floats:
        """The iROAS, or else the lift, were each unit left out in turn. Trimming is ignored."""
        contrast = self.contrast
        over = self.spend if per_spend and self.spend is not None else -self.values * ~self._exposed
        sizes = np.ones(len(self.values)) if self.shares is None else self.shares
        sums = np.array([*(self.timeline.running_sums(v)[-1] for v in (self.values, over)), sizes])
        first, second = (
            (sums * arm).sum(axis=1, keepdims=True) - contrast.units(sums * arm, signed=False)
            for arm in (contrast.first, contrast.second)
        )
        # Adjusted arms are compared per unit of their baseline.
        scale = (1.0, 1.0) if self.shares is None else (second[2], first[2])
        y, x = first[:2] * scale[0] - second[:2] * scale[1]
        estimates: Floats = np.divide(y, x, out=np.full(len(y), np.nan), where=x != 0)
        return estimates


def gain(treated: float, lift: float) -> float:
    """The part of the treated total that a lift accounts for."""
    if lift <= -1:
        return -treated * math.inf
    return treated * lift if lift == math.inf else treated * lift / (1 + lift)


def interval(estimate: float, low: float, high: float) -> Interval:
    return Interval(estimate=estimate, low=low, high=high)
