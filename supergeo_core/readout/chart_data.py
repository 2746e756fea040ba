"""The series and tables behind a readout's charts."""

from collections.abc import Callable

import numpy as np

from supergeo_core.arrays import Bools, Floats, as_date
from supergeo_core.assignment import Assignment, Contrast
from supergeo_core.inference import clip
from supergeo_core.readout.checks.spend import SpendCheck
from supergeo_core.readout.estimators.effects import Fit, Measure
from supergeo_core.readout.figures import (
    ArmSeries,
    CumulativeEffect,
    PairResult,
    Permutations,
    Trimming,
)
from supergeo_core.readout.inputs.period import Period

_BINS = 41


def arm_series(
    period: Period, first: Bools, second: Bools, expected: Callable[[Floats], Floats]
) -> ArmSeries:
    """`expected` turns the response by geo and date into the first arm's, had it been untreated."""

    def cells(measure: str) -> Floats:
        earlier = np.nan_to_num(period.history[measure][:, period.lead_in])
        return np.hstack([earlier, period.values[measure]])

    response, spend = cells("response"), cells("spend") if "spend" in period.values else None
    dates = np.concatenate([period.earlier_dates[period.lead_in], period.dates])
    return ArmSeries(
        dates=tuple(map(as_date, dates)),
        treatment=tuple(first @ response),
        control=tuple(second @ response),
        expected=tuple(expected(response)),
        treatment_spend=None if spend is None else tuple(first @ spend),
        control_spend=None if spend is None else tuple(second @ spend),
    )


def randomized_series(period: Period, measure: Measure) -> ArmSeries:
    first, second, shares = measure.contrast.first, measure.contrast.second, measure.shares
    scale = 1.0 if shares is None else shares[first].sum() / shares[second].sum()
    return arm_series(period, first, second, lambda response: scale * (second @ response))


def cumulative_effects(
    measure: Measure, final: Fit, spend: SpendCheck | None
) -> tuple[CumulativeEffect, ...]:
    per_tail = final.trimmed.per_tail if final.trimmed else None
    dates = measure.timeline.dates
    step = -(-len(dates) // measure.config.looks.charted_dates)
    shown = range(len(dates) % step or step, len(dates), step)
    fits = {k: measure.fit(k, per_tail) for k in shown} | {len(dates): final}
    effects = {
        k: fit.over(spend.summary, spend.arrived[k - 1]) if spend else fit.effect
        for k, fit in fits.items()
    }
    return tuple(
        CumulativeEffect(date=as_date(dates[k - 1]), incremental=e.incremental, iroas=e.per_spend)
        for k, e in effects.items()
    )


def permutations(measure: Measure, fit: Fit, assignment: Assignment) -> Permutations:
    distribution, mirrors = measure.contrast.distribution, measure.contrast.unit.mirrors
    y = measure.gaps(measure.totals(measure.values))
    gaps = distribution.statistics(clip(y) if fit.trimmed else y)
    # A sample's own observed row would stretch the bins when the effect is strong.
    others = gaps if distribution.enumerated else gaps[1:]
    return histogram(
        np.concatenate([others, -others][:mirrors]),
        observed=gaps[0],
        assignments=len(distribution) * (mirrors if distribution.enumerated else 1),
        enumerated=distribution.enumerated,
        rerandomized=assignment.is_rerandomized,
        least_p_value=distribution.least_p_value,
    )


def histogram(gaps: Floats, **fields: float) -> Permutations:
    reach = float(np.abs(gaps).max(initial=0.0)) or 1.0
    counts, edges = np.histogram(gaps, bins=_BINS, range=(-reach, reach))
    shares = counts / max(counts.sum(), 1)
    return Permutations.model_validate(
        {"edges": edges.tolist(), "shares": shares.tolist(), **fields}
    )


def pair_results(
    period: Period, contrast: Contrast, fit: Fit, spend: SpendCheck | None
) -> tuple[PairResult, ...]:
    sides: dict[tuple[int, bool], list[str]] = {}
    for row in np.flatnonzero(contrast.first | contrast.second):
        side = int(contrast.unit_of[row]), bool(contrast.first[row])
        sides.setdefault(side, []).append(period.population.geos[row])
    trimmed = fit.trimmed.trims(fit.y, fit.x) if fit.trimmed else np.zeros(len(fit.y), dtype=bool)
    change, planned = (
        None if each is None else contrast.units(each, signed=False)
        for each in ((spend.change.sum(axis=1), spend.planned) if spend else (None, None))
    )
    return tuple(
        PairResult(
            pair=label,
            treatment=tuple(sides.get((k, True), ())),
            control=tuple(sides.get((k, False), ())),
            response=fit.y[k],
            spend=fit.x[k] if fit.effect.per_spend else None,
            trimmed=bool(trimmed[k]),
            planned_change=None if planned is None else planned[k],
            spend_change=None if change is None else change[k],
        )
        for k, label in enumerate(contrast.labels)
        if (k, True) in sides or (k, False) in sides
    )


def trimming(fit: Fit, pairs: tuple[PairResult, ...], response: Measure) -> Trimming | None:
    if fit.trimmed is None:
        return None
    sizes = response.contrast.units(np.abs(response.values.sum(axis=1)), signed=False)
    cut = [k for k in np.argsort(-sizes, kind="stable") if pairs[k].trimmed]
    return Trimming(
        per_tail=fit.trimmed.per_tail,
        geos=tuple(geo for k in cut for geo in pairs[k].treatment + pairs[k].control),
        response_share=sizes[cut].sum() / (sizes.sum() or 1.0),
    )
