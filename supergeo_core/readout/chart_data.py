"""The series and tables behind a readout's charts."""

import numpy as np

from supergeo_core.arrays import Floats, as_date
from supergeo_core.assignment import Assignment
from supergeo_core.inference import clip
from supergeo_core.readout.effects import Arms, Fit, Method
from supergeo_core.readout.period import Period
from supergeo_core.readout.result import (
    ArmSeries,
    CumulativeEffect,
    PairResult,
    Permutations,
    Trimming,
)
from supergeo_core.readout.spend import SpendCheck

_BINS = 41


def arm_series(period: Period, method: Method) -> ArmSeries:
    def by_date(measure: str, arm: int) -> Floats:
        parts = period.before[measure][arm], period.during[measure][arm]
        return np.concatenate([part.sum(axis=0) for part in parts])

    tilt, has_spend = method.tilt.sum(), "spend" in period.during
    return ArmSeries(
        dates=tuple(map(as_date, np.concatenate([period.earlier_dates, period.dates]))),
        treatment=tuple(by_date("response", 0)),
        control=tuple(by_date("response", 1)),
        expected=tuple(by_date("response", 1) * (1 + tilt) / (1 - tilt)),
        treatment_spend=tuple(by_date("spend", 0)) if has_spend else None,
        control_spend=tuple(by_date("spend", 1)) if has_spend else None,
    )


def cumulative_effects(period: Period, method: Method, final: Fit) -> tuple[CumulativeEffect, ...]:
    per_tail = final.trimmed.per_tail if final.trimmed else None
    effects = []
    for dates in range(1, len(period.dates)):
        spend = period.totals("spend", dates) if "spend" in period.during else None
        effects.append(method.fit(period.totals("response", dates), spend, per_tail).effect)
    return tuple(
        CumulativeEffect(date=as_date(day), incremental=effect.incremental, iroas=effect.per_spend)
        for day, effect in zip(period.dates, [*effects, final.effect], strict=True)
    )


def permutations(method: Method, fit: Fit, rerandomized: bool) -> Permutations:
    flips = method.flips
    y = clip(fit.y) if fit.trimmed else fit.y
    gaps = y.sum() - 2 * flips.sums(y)
    # A sample's own observed row would stretch the bins when the effect is strong.
    gaps = gaps if flips.enumerated else gaps[1:]
    reach = float(np.abs(gaps).max()) or 1.0
    counts, edges = np.histogram([gaps, -gaps], bins=_BINS, range=(-reach, reach))
    return Permutations(
        edges=tuple(edges),
        shares=tuple(counts / counts.sum()),
        observed=y.sum(),
        assignments=len(flips) * (2 if flips.enumerated else 1),
        enumerated=flips.enumerated,
        rerandomized=rerandomized,
        least_p_value=flips.least_p_value,
    )


def pair_results(
    assignment: Assignment, fit: Fit, spend: SpendCheck | None
) -> tuple[PairResult, ...]:
    sides: dict[tuple[object, bool], list[str]] = {}
    for geo, label, treated in zip(
        assignment.geos, assignment.pair, assignment.treated, strict=True
    ):
        sides.setdefault((label, treated), []).append(geo)
    trimmed = fit.trimmed.trims(fit.y, fit.x) if fit.trimmed else np.zeros(len(fit.y), dtype=bool)
    planned = spend.planned if spend else None
    return tuple(
        PairResult(
            pair=label,
            treatment=tuple(sides[label, True]),
            control=tuple(sides[label, False]),
            response=fit.y[k],
            spend=fit.x[k] if fit.effect.per_spend else None,
            trimmed=bool(trimmed[k]),
            planned_change=None if planned is None else planned[k],
            spend_change=spend.change[k] if spend else None,
        )
        for k, label in enumerate(assignment.pair_labels)
    )


def trimming(fit: Fit, pairs: tuple[PairResult, ...], response: Arms) -> Trimming | None:
    if fit.trimmed is None:
        return None
    sizes = np.abs(response[0]) + np.abs(response[1])
    cut = [k for k in np.argsort(-sizes, kind="stable") if pairs[k].trimmed]
    return Trimming(
        per_tail=fit.trimmed.per_tail,
        geos=tuple(geo for k in cut for geo in pairs[k].treatment + pairs[k].control),
        response_share=sizes[cut].sum() / (sizes.sum() or 1.0),
    )
