"""How far to trust a synthetic estimate."""

import math
from collections.abc import Iterator

import numpy as np

from supergeo_core.formatting import count, percent
from supergeo_core.inference import Synthetic
from supergeo_core.readout.figures import Effect, ModelFit
from supergeo_core.readout.inputs.period import Period
from supergeo_core.results import Finding

_POOR_ERROR = 0.15
# In the calibrated standard errors of a placebo.
_POOR_SCORE, _OPEN_GAP, _SLUMP = 2.0, 2.6, -2.0
_FEW_CONTROLS = 5


def model_findings(
    fit: Synthetic, record: ModelFit, effect: Effect, period: Period
) -> Iterator[Finding]:
    yield Finding(
        code="model_based",
        level="note",
        message="This result rests on a model and is not exact. It assumes that the treated geos "
        "would have gone on tracking the controls, and that nothing else changed in them alone.",
    )
    if not record.calibrated:
        yield Finding(
            code="history_too_short",
            message=f"The history, {count(record.history_days, 'day')}, is too short to calibrate "
            "the interval on earlier windows of the test's length. It rests mostly on the "
            "model and the control geos, and is rough. Supply more history.",
        )
    if len(record.weights) < _FEW_CONTROLS:
        message = f"With {count(len(record.weights), 'control geo')}, the interval is rough."
        yield Finding(code="few_controls", message=message)
    scores = [each.score for each in fit.placebos]
    misfit = math.sqrt(np.mean(np.square(scores))) if len(scores) >= 3 else 0.0
    if misfit > _POOR_SCORE or fit.standard_error > _POOR_ERROR:
        errors = [abs(each.error) for each in fit.placebos] or [fit.standard_error]
        yield Finding(
            code="poor_fit",
            message="The controls predict the treated geos poorly: with no test, the same method "
            f"is off by about {percent(float(np.mean(errors)))}. Treat the result with caution.",
        )
    if scores and abs(scores[0]) > _OPEN_GAP:
        error = fit.placebos[0].error
        yield Finding(
            code="gap_before_test",
            message=f"A gap had opened before the start: in the last window before the test, the "
            f"treated geos were {percent(abs(error))} {'above' if error > 0 else 'below'} their "
            "forecast. Check test_start, and what else changed in them.",
        )
    if _slump(period, fit) < _SLUMP:
        yield Finding(
            code="picked_after_slump",
            message="The treated geos had slumped against the controls just before the test. Geos "
            "that are picked for that tend to recover by themselves, which looks like a lift. The "
            "forecast allows for the usual recovery, but no more.",
        )
    yield from _persistence(period, fit, effect)


def _slump(period: Period, fit: Synthetic) -> float:
    """The treated geos' change in the last four weeks, in standard errors of a random pick's."""
    dates, past = period.past("response")
    age = (period.dates[0] - dates).astype(np.int64)
    recent, earlier = past[:, age <= 28], past[:, (age > 28) & (age <= 119)]
    if not (recent.size and earlier.size and recent.sum() > 0 and earlier.sum() > 0):
        return 0.0
    change = recent.sum(axis=1) / recent.sum() - earlier.sum(axis=1) / earlier.sum()
    scores, treated = change / np.maximum(fit.errors, 1e-300), period.population.treated
    spread = float(np.std(scores[~treated]))
    gap = scores[treated].mean() - scores[~treated].mean()
    return float(gap / (spread or np.inf) / math.sqrt(1 / treated.sum() + 1 / (~treated).sum()))


def _persistence(period: Period, fit: Synthetic, effect: Effect) -> Iterator[Finding]:
    if period.config.half_life_days is not None and effect.per_spend:
        return
    timeline, treated = period.timeline, period.population.treated
    week = max(1, 7 // period.period_days)
    late = (
        period.week_after
        if period.week_after.size
        else period.values["response"][:, ~timeline.spending][:, -week:]
    )
    expected = fit.weights @ late[~treated].sum(axis=1)
    if not effect.lift or effect.lift.low <= 0 <= effect.lift.high or not expected > 0:
        return
    gap = (late[treated].sum() / expected - 1) * np.sign(effect.lift.estimate)
    if gap > fit.reach(0.95) * math.sqrt(max(1.0, len(period.dates) / late.shape[1])):
        yield Finding(
            code="effect_persists",
            message="The gap to the forecast was still there after the spend had ended, so the "
            "iROAS is understated. Read it again with a longer cooldown_days.",
        )
