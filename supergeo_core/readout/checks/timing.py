"""Gaps between the arms at the wrong time: before the test, or after its spend."""

from collections.abc import Iterator

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.formatting import count, percent
from supergeo_core.inference import p_value_of
from supergeo_core.readout.estimators.effects import Fit, Measure
from supergeo_core.readout.inputs.period import Period
from supergeo_core.results import Finding

_BEFORE_DAYS = 28
_DECISIVE, _SUGGESTIVE = 0.01, 0.05
# A late gap matters from this share of the gap per date while spend was on.
_NOTABLE = 0.15


def gap_before_findings(period: Period) -> list[Finding]:
    """Imported pairs get their own test on the weeks before, when the draw cannot have mattered."""
    population, timeline, config = period.population, period.timeline, period.config
    dates, past = period.past("response")
    past = past[:, dates >= np.datetime64(timeline.first_row) - _BEFORE_DAYS]
    if past.shape[1] * period.period_days < 7:
        return []
    randomization = period.experiment.randomization
    contrast = randomization.contrast(population.read, draws=config.draws, seed=config.seed)
    before = past.mean(axis=1)
    p_value = p_value_of(contrast.units(before), contrast.distribution)
    during = contrast.units(period.values["response"].mean(axis=1)).sum()
    gap, control = contrast.units(before).sum(), before[contrast.second].sum()
    if (
        p_value > _SUGGESTIVE
        or control <= 0
        or (p_value > _DECISIVE and abs(gap) < abs(during) / 2)
    ):
        return []
    story = (
        f"In the {count(past.shape[1] * period.period_days, 'day')} before the test, the treated "
        f"geos were already {percent(abs(gap) / control)} {'above' if gap > 0 else 'below'} their "
        f"partners. A random draw gives such a gap {percent(p_value)} of the time"
    )
    if p_value > _DECISIVE:
        message = f"{story}. If the arms were not drawn, set estimator to 'synthetic'."
        return [Finding(code="gap_before_test", message=message)]
    message = (
        f"{story}, so these pairs look chosen and not drawn. Comparing their totals would "
        "mistake that gap for an effect; the synthetic estimate allows for it."
    )
    return [Finding(code="arms_differed_before", message=message)]


def carry_over_findings(period: Period, measure: Measure, fit: Fit) -> Iterator[Finding]:
    timeline, config = period.timeline, measure.config
    if period.interim or measure.estimator == "trimmed" or len(period.dates) < 2:
        return
    if config.half_life_days is not None and fit.effect.per_spend:
        return
    distribution = measure.contrast.distribution
    by_date = measure.gaps(measure.values.T)
    side = np.where(timeline.swapped, -1.0, 1.0)
    effect = float((distribution.observed(by_date).sum(axis=1) * side)[timeline.spending].mean())
    week = max(1, 7 // period.period_days)

    def stands_out(gaps: Floats, level: float = _SUGGESTIVE, against: float = effect) -> bool:
        """Whether these units' gaps are beyond chance, and a notable part of the effect."""
        is_notable = distribution.observed(gaps).sum() * against > _NOTABLE * against**2
        return bool(is_notable) and p_value_of(gaps, distribution) <= level

    if not effect:
        return
    late = _late_return(period, measure, fit, by_date)
    if config.swap_date:
        if late is not None and stands_out(late):
            yield Finding(
                code="carry_over",
                message="Response lags behind spend, so the first side's effect ran on after the "
                "swap. A crossover then understates the iROAS by about twice what a parallel test "
                "does. Declare half_life_days, or read the first period alone.",
            )
        return
    if fit.effect.p_value > 1 - config.confidence:
        return
    cooled = not timeline.spending[-1]
    last = by_date[~timeline.spending if cooled else timeline.spending][-week:].mean(axis=0)
    after = measure.gaps(period.week_after.mean(axis=1)) if period.week_after.size else None
    if after is not None and len(period.population.assignment.cells) == 1:
        seen = "was still there in the days after those read" if stands_out(after) else None
    elif cooled:
        seen = "was still there at the end of the cooldown" if stands_out(last) else None
    else:
        seen = (
            "was still growing when the test ended"
            if late is not None and stands_out(late)
            else None
        )
    advice = "so the iROAS is understated. Read it with a longer cooldown_days, or half_life_days."
    if seen:
        yield Finding(code="effect_persists", message=f"The gap between the arms {seen}, {advice}")
    elif after is None and not cooled and stands_out(last, 1 - config.confidence):
        iroas, threshold = fit.effect.per_spend, config.threshold(is_count=period.is_count)
        falls_short = iroas is not None and threshold is not None and iroas.estimate < threshold
        yield Finding(
            code="effect_persists" if falls_short else "no_cooldown",
            level="warning" if falls_short else "note",
            message="The gap between the arms was still open on the last day read, and what the "
            "spend returns later is not counted. If it takes time to work, read the test again "
            "with cooldown_days or half_life_days.",
        )


def _late_return(period: Period, measure: Measure, fit: Fit, by_date: Floats) -> Floats | None:
    """Each unit's gap per date that follows last week's spending and not this week's."""
    timeline, week = period.timeline, max(1, 7 // period.period_days)
    now = np.where(timeline.swapped, -1.0, 1.0) * timeline.spending
    lagged = np.r_[np.zeros(week), now][: len(now)]
    # Weights that ignore both a steady gap and one that moves with the spend.
    known = np.column_stack([np.ones(len(now)), now])
    weights = lagged - known @ np.linalg.lstsq(known, lagged, rcond=None)[0]
    if weights @ lagged < 1e-9:
        return None
    if measure.spend is not None and fit.effect.per_spend:
        by_date = by_date - fit.effect.per_spend.estimate * measure.gaps(measure.spend.T)
    late: Floats = weights @ by_date / (weights @ lagged)
    return late
