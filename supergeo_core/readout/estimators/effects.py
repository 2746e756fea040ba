"""From geos' values to iROAS, lift and incremental response, under one randomized estimator."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from supergeo_core.arrays import Bools, Floats
from supergeo_core.assignment import Contrast
from supergeo_core.experiment import AnalysisConfig, Estimator, without_drift
from supergeo_core.inference import (
    RandomizationDistribution,
    Ratio,
    TrimmedFit,
    clipped_test,
    invert,
    no_surer_than,
    p_value_of,
    ratio_of_sums,
    sequential_test,
    snap,
    t_test,
    total,
    trimmed_match,
)
from supergeo_core.readout.estimators.overlap import Overlap
from supergeo_core.readout.figures import Effect, Interval, SpendSummary
from supergeo_core.readout.inputs.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Fit:
    """An effect, with the main ratio behind it: the iROAS, or else the lift.

    `y` and `x` are each unit's part of that ratio, and `treated` is the treated geos' total.
    """

    effect: Effect
    y: Floats
    x: Floats
    ratio: Ratio
    trimmed: TrimmedFit | None
    treated: float

    def over(self, spend: SpendSummary | None, change: float | None = None) -> Effect:
        return self.effect.over(spend, self.treated, change)


@dataclass(frozen=True, eq=False)
class Exposed:
    """Spend as it takes effect, by geo and date, and the dates' weights in the iROAS.

    `drift` is how the baseline moves from date to date, where the dates count unequally. With
    spill-over, `sent_by` gives the part of `spend` that comes from some of the geos.
    """

    spend: Floats
    weights: Floats
    drift: Floats | None = None
    sent_by: Callable[[Bools], Floats] | None = None


@dataclass(frozen=True, eq=False)
class _Running:
    """Each unit's gaps in the two parts of a ratio, with a row per date of those so far."""

    y: Floats
    x: Floats
    least_errors: Floats | None
    distribution: RandomizationDistribution

    @cached_property
    def statistics(self) -> tuple[Floats, Floats]:
        return self.distribution.statistics(self.y), self.distribution.statistics(self.x)


@dataclass(frozen=True, eq=False)
class Measure:
    """One measure by geo and date, under one estimator.

    `exposures` is empty without spend. The estimate is the first one's, and the interval spans all.
    `shares` are the measure's baseline, and None unless the estimator is adjusted.
    `least_errors` has a row per date, of gaps that the interval allows for in any case.
    """

    estimator: Estimator
    config: AnalysisConfig
    contrast: Contrast
    timeline: Timeline
    values: Floats
    exposures: tuple[Exposed, ...]
    shares: Floats | None
    least_errors: Floats | None = None
    overlap: Overlap | None = None

    @property
    def spend(self) -> Floats | None:
        return self.exposures[0].spend if self.exposures else None

    def totals(self, values: Floats) -> Floats:
        """Each geo's total over the dates, as the main ratio weights them."""
        weights, drift = self.timeline.weights, None
        if self._has_contrast(-1):
            weights, drift = self.exposures[0].weights, self.exposures[0].drift
        return self._total(without_drift(values, drift), weights)

    def _total(self, values: Floats, weights: Floats) -> Floats:
        sums = values @ weights
        return self.overlap.removed(sums[None], weights)[0] if self.overlap else sums

    def statistics(self, *, per_spend: bool) -> tuple[Floats, Floats]:
        """The two parts of the iROAS, or else of the lift, under every assignment."""
        running = self._over_spend[0] if per_spend else self._over_untreated
        statistics = self.contrast.distribution.statistics
        return statistics(running.y[-1]), statistics(running.x[-1])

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

    def _running(self, over: Floats, weights: Floats, drift: Floats | None = None) -> _Running:
        weighted = (without_drift(each, drift) * weights for each in (self.values, over))
        sums = [np.cumsum(each, axis=1).T for each in weighted]
        sums = [self.overlap.removed(each, weights) for each in sums] if self.overlap else sums
        y, x = map(self.gaps, sums)
        errors = self.least_errors
        errors = None if errors is None else np.cumsum(errors * weights[:, None], axis=0)
        return _Running(y, x, errors, self.contrast.distribution)

    @cached_property
    def _over_spend(self) -> list[_Running]:
        return [self._running(each.spend, each.weights, each.drift) for each in self.exposures]

    @cached_property
    def _over_untreated(self) -> _Running:
        """Under a common lift L, y - L * x is (1 + L) times the untreated gap."""
        return self._running(-self.values * ~self._exposed, self.timeline.weights)

    @cached_property
    def _over_headcount(self) -> _Running:
        """Where percentages mean nothing, take the same amount in each treated geo."""
        return self._running(self._exposed.astype(np.float64), self.timeline.weights)

    def _has_contrast(self, last: int) -> bool:
        observed = self.contrast.distribution.observed
        return any(total(observed(each.x[last])) != 0 for each in self._over_spend[:1])

    def fit(self, dates: int | None = None, per_tail: int | None = None) -> Fit:
        """Every ratio trims as many pairs as the main one, so that they share a p-value."""
        last = (dates or len(self.timeline.dates)) - 1
        observed = self.contrast.distribution.observed
        exposed, values = self._exposed[:, : last + 1], self.values[:, : last + 1]
        compared = (self.contrast.first | self.contrast.second)[:, None]
        treated, control = (total((values * m).sum(axis=1)) for m in (exposed, compared & ~exposed))
        is_proportional = treated * control > 0
        base = self._over_untreated if is_proportional else self._over_headcount
        has_contrast = self._has_contrast(last)
        main = self._over_spend if has_contrast else [base]

        ratio, trimmed = self._spanned(main, last, per_tail)
        growth = ratio
        if has_contrast:
            growth, _ = self._test(base, last, trimmed.per_tail if trimmed else None)
        ends = growth.estimate, growth.low, growth.high
        gains = [gain(treated, e) if is_proportional else float(exposed.sum()) * e for e in ends]
        gains[1:] = sorted(gains[1:])
        has_lift = treated > 0 and control > 0
        if not math.isfinite(gains[0]):
            has_lift, gains = False, [total(observed(base.y[last])), -math.inf, math.inf]
        effect = Effect(
            per_spend=_per_spend(ratio) if has_contrast else None,
            incremental=interval(*gains),
            lift=interval(*ends) if has_lift else None,
            p_value=ratio.p_value,
        )
        y, x = observed(main[0].y[last]), observed(main[0].x[last])
        return Fit(effect, y, x, ratio, trimmed, treated)

    def per_spend(self) -> Interval | None:
        """That of `fit`, at half the work."""
        last = len(self.timeline.dates) - 1
        if not self._has_contrast(last):
            return None
        return _per_spend(self._spanned(self._over_spend, last, None)[0])

    def p_value_beyond(self, iroas: float, weights: Floats) -> float:
        """Tests that the arms differ by no more than their spend explains, over weighted dates."""
        exposed = self.exposures[0]
        unexplained = self._total(
            without_drift(self.values - iroas * exposed.spend, exposed.drift), weights
        )
        size = self.contrast.units(np.abs(self.values) @ np.abs(weights), signed=False)
        return p_value_of(snap(self.gaps(unexplained), size), self.contrast.distribution)

    def _spanned(
        self, ratios: list[_Running], last: int, per_tail: int | None
    ) -> tuple[Ratio, TrimmedFit | None]:
        """The first one's estimate. A value is rejected only if it is under all of them."""
        first, trimmed = self._test(ratios[0], last, per_tail)
        every = [first, *(self._test(each, last, per_tail)[0] for each in ratios[1:])]
        low, high = min(each.low for each in every), max(each.high for each in every)
        return replace(first, low=low, high=high, p_value=max(e.p_value for e in every)), trimmed

    def _test(
        self, running: _Running, last: int, per_tail: int | None
    ) -> tuple[Ratio, TrimmedFit | None]:
        y, x = running.y[last], running.x[last]
        config, distribution = self.config, self.contrast.distribution
        trimmed = trimmed_match(y, x, per_tail) if self.estimator == "trimmed" else None
        if config.interval == "t":
            if trimmed is None:
                return t_test(y, x, config.confidence, ratio_of_sums(y, x)), None
            return t_test(y, x, config.confidence, trimmed.estimate, trimmed.per_tail), trimmed
        if trimmed:
            return clipped_test(y, x, config.confidence, distribution, trimmed.estimate), trimmed
        if config.sequential:
            a, b = (each[: last + 1] for each in running.statistics)
            looks, marks = self.timeline.planned_dates, (0.0, config.threshold(is_count=False) or 0)
            return sequential_test(a, b, config.confidence, looks, marks), None
        ratio = invert(y, x, config.confidence, distribution)
        if running.least_errors is not None:
            ratio = no_surer_than(ratio, y, x, running.least_errors[last], config.confidence)
        return ratio, None

    def of(self, values: Floats, shares: Floats | None) -> "Measure":
        """Another measure under the same estimator."""
        shares = None if self.shares is None else shares
        exposures = tuple(replace(each, drift=None) for each in self.exposures)
        return replace(self, values=values, exposures=exposures, shares=shares, least_errors=None)

    def estimates_without_each_unit(self, *, per_spend: bool) -> Floats:
        """The iROAS, or else the lift, were each unit left out in turn. Trimming is ignored."""
        contrast = self.contrast
        over = self.spend if per_spend and self.spend is not None else -self.values * ~self._exposed
        sizes = np.ones(len(self.values)) if self.shares is None else self.shares
        sums = np.array([self.totals(self.values), self.totals(over), sizes])
        first, second = (
            (sums * arm).sum(axis=1, keepdims=True) - contrast.units(sums * arm, signed=False)
            for arm in (contrast.first, contrast.second)
        )
        # Adjusted arms are compared per unit of their baseline.
        scale = (1.0, 1.0) if self.shares is None else (second[2], first[2])
        y, x = first[:2] * scale[0] - second[:2] * scale[1]
        estimates: Floats = np.divide(y, x, out=np.full(len(y), np.nan), where=x != 0)
        return estimates


def _per_spend(ratio: Ratio) -> Interval | None:
    return None if math.isnan(ratio.estimate) else interval(ratio.estimate, ratio.low, ratio.high)


def gain(treated: float, lift: float) -> float:
    """The part of the treated total that a lift accounts for."""
    if lift <= -1:
        return -treated * math.inf
    return treated * lift if lift == math.inf else treated * lift / (1 + lift)


def interval(estimate: float, low: float, high: float) -> Interval:
    return Interval(estimate=estimate, low=low, high=high)
