"""Checks on the history that can fail: A/A tests of the arms, and how steady the error is."""

import datetime as dt
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from supergeo_core.assignment import Assignment
from supergeo_core.design import CONTROL
from supergeo_core.errors import DataError
from supergeo_core.evaluation import holdout_after
from supergeo_core.experiment import AnalysisConfig, Experiment, PlanConfig, without_drift
from supergeo_core.forecast import MATCHED_WEEKS
from supergeo_core.formatting import count, percent
from supergeo_core.inference import p_value_of, significance
from supergeo_core.parallel import in_parallel
from supergeo_core.planning.figures import AACheck, Check
from supergeo_core.planning.inputs import PlanInputs
from supergeo_core.planning.power_analysis.simulator import DRAWS
from supergeo_core.planning.power_analysis.windows import LEAST_WINDOWS, weigh_holdout
from supergeo_core.readout import main_effect

_WINDOWS = 8
_TRAINING_WEEKS = 8
_UNLIKELY = 0.01
# Real panels' worst windows, the holidays, have up to about three times the usual error.
_ERRATIC = 3.5


def drawn_arms(inputs: PlanInputs, cell: str, config: PlanConfig) -> AACheck | None:
    """The permutation test of these very arms, on past windows with no test in them."""
    history, randomization = inputs.history, inputs.randomization
    contrast = randomization.contrast(arms=(cell, CONTROL), draws=DRAWS, seed=config.seed)
    geos = randomization.geos[: len(contrast.first)]
    has_baseline = randomization.subject.baseline is not None or history.is_fresh

    def p_value(origin: dt.date) -> float | None:
        after = holdout_after(history.panel, geos, origin, history.days, history.exclude)
        dates = weigh_holdout(
            after, origin, inputs.schedule, history.panel, history.weeks(geos, origin)
        )
        if dates is None:
            return None
        shares = history.forecast(geos, origin) if has_baseline else None
        response = without_drift(after.response, dates.drift(shares))
        totals = response @ history.exposure.weights(dates)
        gaps = contrast.units(totals - (0.0 if shares is None else shares * totals.sum()))
        return p_value_of(gaps, contrast.distribution)

    return _aa_test(inputs, p_value, config, 7 * _TRAINING_WEEKS * has_baseline)


def chosen_arms(inputs: PlanInputs, arms: Assignment, config: PlanConfig) -> AACheck | None:
    """The synthetic estimate for these arms on past windows, each from the history before it."""
    history = inputs.history
    panel = replace(history.panel, spend=None, kpis={}, absent="zero")

    def p_value(origin: dt.date) -> float:
        placebo = AnalysisConfig(
            test_start=origin + dt.timedelta(days=1),
            test_end=origin + dt.timedelta(days=max(history.days, panel.period_days)),
            exclude_dates=history.exclude,
        )
        together = arms.model_copy(update={"starts": {}})
        return main_effect(panel, Experiment.of(together, placebo)).p_value

    return _aa_test(inputs, p_value, config, 7 * _TRAINING_WEEKS)


def _aa_test(
    inputs: PlanInputs,
    p_value: Callable[[dt.date], float | None],
    config: PlanConfig,
    training_days: int,
) -> AACheck | None:
    """Counts the windows that show an effect. Those that the design never saw are tried first."""
    from scipy.special import bdtrc

    panel, design, end = inputs.history.panel, inputs.randomization.design, inputs.recent[1]
    step = 7 * -(-inputs.history.days // 7)
    ages = range(step, (end - panel.start).days + panel.period_days - training_days + 1, step)
    matched = 0 if design is None else (end - design.pretest_start).days + 1
    matched = 7 * MATCHED_WEEKS if design and design.objective == "trajectory" else matched

    def at(age: int) -> float | None:
        try:
            return p_value(end - dt.timedelta(days=age))
        except DataError:
            return None

    tried = sorted(ages, key=lambda age: age - step < matched)[:_WINDOWS]
    found = {age: p for age, p in zip(tried, in_parallel(at, tried), strict=True) if p is not None}
    if len(found) < LEAST_WINDOWS:
        return None
    shown = sum(p <= significance(config.confidence) for p in found.values())
    passed = bool(bdtrc(shown - 1, len(found), 1 - config.confidence) > _UNLIKELY)
    message = (
        f"Read out on {count(len(found), 'past window')} with no test, these arms showed an effect "
        f"in {shown}, where about {len(found) * (1 - config.confidence):.1f} is expected."
    )
    if seen := sum(age - step < matched for age in found):
        message += f" The design was matched on {seen} of them, which flatters it."
    if not passed:
        message += " They differ by more than chance explains, so a readout would mislead."
    return AACheck(
        trials=len(found),
        false_positive_rate=shown / len(found),
        coverage=1 - shown / len(found),
        passed=passed,
        windows=len(found),
        false_positives=shown,
        message=message,
    )


def of_arms(arms: AACheck | None) -> list[Check]:
    return [Check(name="drawn_arms", passed=arms.passed, message=arms.message)] if arms else []


def with_arms(rerandomized: AACheck, arms: AACheck | None) -> AACheck:
    """The rates over many assignments, and the result for the one that was drawn."""
    if arms is None:
        return rerandomized
    rates = rerandomized.model_dump(include={"trials", "false_positive_rate", "coverage"})
    return arms.model_copy(update=rates | {"passed": arms.passed and rerandomized.passed})


def predicted_error(errors: Sequence[float]) -> list[Check]:
    """Each held-out window's error against what the other windows would have predicted."""
    if len(errors) <= LEAST_WINDOWS or not all(0 < each < math.inf for each in errors):
        return []
    predicted = [float(np.median(np.delete(errors, index))) for index in range(len(errors))]
    worst = int(np.abs(np.log(np.divide(errors, predicted))).argmax())
    ratio = errors[worst] / predicted[worst]
    passed = 1 / _ERRATIC < ratio < _ERRATIC
    message = (
        f"Of {len(errors)} held-out windows, the one least like the others had an error of "
        f"{percent(errors[worst])}, against their median of {percent(predicted[worst])}."
    )
    if not passed:
        message += (
            " The error is too erratic for this plan to be relied on. Look for outliers with "
            "'supergeo check', and leave one-off events out with exclude_dates."
        )
    return [Check(name="predicted_error", passed=passed, message=message)]
