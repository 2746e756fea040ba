"""Looks at the history that can fail, unlike a re-flip of the coins under an exact test."""

import datetime as dt
import math
from collections.abc import Sequence

import numpy as np

from supergeo_core.assignment import Assignment, contrast_of
from supergeo_core.design import CONTROL
from supergeo_core.errors import DataError
from supergeo_core.evaluation import holdout_after
from supergeo_core.forecast import MATCHED_WEEKS
from supergeo_core.formatting import count, percent
from supergeo_core.inference import p_value_of, significance
from supergeo_core.parallel import in_parallel
from supergeo_core.planning.config import PlanConfig
from supergeo_core.planning.power import DRAWS
from supergeo_core.planning.rehearsal import Stage
from supergeo_core.planning.result import Check
from supergeo_core.planning.windows import LEAST_WINDOWS

_WINDOWS = 8
_TRAINING_WEEKS = 8
_UNLIKELY = 0.01
# Real panels' worst windows, the holidays, have up to about three times the usual error.
_ERRATIC = 3.5


def drawn_arms(
    stage: Stage, assignment: Assignment, cell: str, end: dt.date, config: PlanConfig
) -> list[Check]:
    """Reads out these very arms on past windows, those that the design never saw first."""
    from scipy.special import bdtrc

    assignment, design = assignment.randomized, assignment.design
    has_baseline = assignment.baseline is not None or stage.is_fresh
    step = 7 * -(-stage.days // 7)
    reach = (end - stage.panel.start).days + stage.panel.period_days
    ages = range(step, reach - 7 * _TRAINING_WEEKS * has_baseline + 1, step)
    matched = 0 if design is None else (end - design.pretest_start).days + 1
    matched = 7 * MATCHED_WEEKS if design and design.objective == "trajectory" else matched
    contrast = contrast_of(assignment, arms=(cell, CONTROL), draws=DRAWS, seed=config.seed)

    def shows_effect(age: int) -> bool | None:
        origin = end - dt.timedelta(days=age)
        try:
            after = holdout_after(stage.panel, assignment.geos, origin, stage.days, stage.exclude)
        except DataError:
            return None
        shares = stage.forecast(assignment.geos, origin) if has_baseline else None
        gaps = contrast.units(after.shares - (0.0 if shares is None else shares))
        return p_value_of(gaps, contrast.distribution) <= significance(config.confidence)

    tried = sorted(ages, key=lambda age: age - step < matched)[:_WINDOWS]
    shown = dict(zip(tried, in_parallel(shows_effect, tried), strict=True))
    found = [each for each in shown.values() if each is not None]
    unseen = sum(age - step >= matched for age in tried if shown[age] is not None)
    if len(found) < LEAST_WINDOWS:
        return []
    passed = bdtrc(sum(found) - 1, len(found), 1 - config.confidence) > _UNLIKELY
    message = (
        f"Read out on {count(len(found), 'past window')} with no test, these arms showed an effect "
        f"in {sum(found)}, where about {len(found) * (1 - config.confidence):.1f} is expected."
    )
    if unseen < len(found):
        message += f" The design was matched on {len(found) - unseen} of them, which flatters it."
    if not passed:
        message += " They differ by more than a draw explains, so a readout would mislead."
    return [Check(name="drawn_arms", passed=bool(passed), message=message)]


def predicted_error(errors: Sequence[float]) -> list[Check]:
    """Each held-out window's error against what the other windows would have predicted."""
    if len(errors) <= LEAST_WINDOWS or not all(0 < each < math.inf for each in errors):
        return []
    predicted = [float(np.median(np.delete(errors, index))) for index in range(len(errors))]
    worst = int(np.abs(np.log(np.divide(errors, predicted))).argmax())
    ratio = errors[worst] / predicted[worst]
    passed = 1 / _ERRATIC < ratio < _ERRATIC
    message = (
        f"Of {len(errors)} held-out windows, the least foreseeable had an error of "
        f"{percent(errors[worst])} where the others predicted {percent(predicted[worst])}."
    )
    if not passed:
        message += (
            " The error is too erratic for this plan to be relied on. Look for outliers with "
            "'supergeo check', and leave one-off events out with exclude_dates."
        )
    return [Check(name="predicted_error", passed=passed, message=message)]
