"""Puts a plan together."""

import datetime as dt
import math
from collections.abc import Sequence

import numpy as np

from supergeo_core.arrays import as_date
from supergeo_core.assignment import Assignment
from supergeo_core.design import Design, DesignConfig
from supergeo_core.errors import ConfigError, DataError
from supergeo_core.evaluation import stretch_after
from supergeo_core.formatting import count
from supergeo_core.inference import significance
from supergeo_core.panel import Panel
from supergeo_core.planning.budget import Rates, choose_budget, current_rates, spread
from supergeo_core.planning.config import PlanConfig
from supergeo_core.planning.power import Simulator, Trials, aa_check, detectable_lift
from supergeo_core.planning.rehearsal import Rehearsal, redesign, replay
from supergeo_core.planning.result import AACheck, Plan, Sensitivity
from supergeo_core.progress import Progress, silent
from supergeo_core.results import Finding
from supergeo_core.settings import DateRange

_LENGTHS = (14, 28, 42, 56)
_LEAST_WINDOWS = 3


def plan(
    panel: Panel,
    subject: Design | Assignment,
    config: PlanConfig | None = None,
    *,
    progress: Progress = silent,
) -> Plan:
    """What a test of this design can detect and, given an assignment, where to spend.

    Errors come from designing again at past origins and testing on the weeks that followed each.
    Nothing after the design's pretest is read.
    """
    config = config or PlanConfig()
    design = subject if isinstance(subject, Design) else subject.design
    settings = design.config if design else DesignConfig()
    exclude = (*settings.exclude_dates, *config.exclude_dates)
    end = design.pretest_end if design else config.last_day_before(panel.end)
    test_days = config.test_days or settings.test_days
    next_row = as_date(panel.grid(end + dt.timedelta(days=1), end + dt.timedelta(days=7))[0])
    test_start = config.test_start or next_row
    if test_start <= end:
        raise ConfigError(
            f"test_start: {test_start} is inside the design's pretest, which ends on {end}. "
            "Start later, or design with an earlier pretest_end."
        )
    known = panel.until(end)
    first = design.pretest_start if design else end - dt.timedelta(days=settings.pretest_days - 1)
    rates = current_rates(known, subject.geos, (first, end), exclude, config)

    days = test_days + config.cooldown_days
    if design is not None:
        wait = dt.timedelta(weeks=max(0, (test_start - next_row).days) // 7)
        rehearsals, findings = redesign(known, design, days, wait, exclude, progress)
    elif isinstance(subject, Assignment):
        rehearsals, findings = replay(known, subject, end, days)
    progress("Simulating tests on held-out weeks")
    weights = dict(zip(subject.geos, rates.weights.tolist(), strict=True))
    trials = _simulate(known, rehearsals, weights, test_days, exclude, config)

    # Before the coins are flipped, each geo is treated half the time.
    treated = np.full(len(subject.geos), 0.5)
    if isinstance(subject, Assignment):
        treated = np.array(subject.treated, dtype=float)
    daily_spend = None if rates.spend is None else float(rates.spend @ treated)
    # The rehearsals may have more pairs than this test, whose least p-value is 2 / 2**pairs.
    can_detect = 0.5 ** (subject.pairs - 1) <= significance(config.confidence)
    by_length = {
        length: _sensitivity(length, windows, rates, daily_spend, config, can_detect)
        for length, windows in trials.items()
    }
    current = None if daily_spend is None else daily_spend * test_days
    budget, budget_findings = choose_budget(config, by_length.get(test_days), current)
    change, current_daily = _spend(subject, rates, budget, config)
    check = aa_check(trials[test_days], config.confidence) if test_days in trials else None
    return Plan(
        config=config,
        test_start=test_start,
        test_days=test_days,
        budget=budget,
        by_length=tuple(by_length.values()),
        aa_check=check,
        spend_change=change,
        current_daily_spend=current_daily,
        findings=(
            *_limits(by_length.get(test_days), days, rehearsals, subject.pairs, config),
            *_failed(check),
            *budget_findings,
            *findings,
            *rates.findings,
        ),
    )


def _simulate(
    panel: Panel,
    rehearsals: Sequence[Rehearsal],
    weights: dict[str, float],
    test_days: int,
    exclude: Sequence[DateRange],
    config: PlanConfig,
) -> dict[int, list[Trials]]:
    """Made-up tests by length, for the lengths that enough held-out windows can hold."""
    rng = np.random.default_rng(config.seed)
    trials: dict[int, list[Trials]] = {length: [] for length in sorted({*_LENGTHS, test_days})}
    for rehearsal in rehearsals:
        geos = rehearsal.assignment.geos
        simulator = Simulator(rehearsal.assignment, config.confidence, rng)
        for length, windows in trials.items():
            days = length + config.cooldown_days
            try:
                after = stretch_after(panel, geos, rehearsal.origin, days, exclude)
            except DataError:
                # Past the end of the history, or in a gap; `Sensitivity.windows` counts the rest.
                continue
            windows.append(simulator.run(after.shares, np.array([weights[geo] for geo in geos])))
    return {length: windows for length, windows in trials.items() if len(windows) >= _LEAST_WINDOWS}


def _sensitivity(
    length: int,
    windows: Sequence[Trials],
    rates: Rates,
    daily_spend: float | None,
    config: PlanConfig,
    can_detect: bool,
) -> Sensitivity:
    lift = detectable_lift(windows, config.power) if can_detect else math.inf
    arm_response = rates.response.sum() / 2 * (length + config.cooldown_days)
    return Sensitivity(
        test_days=length,
        windows=len(windows),
        error=math.prod(each.error ** (1 / len(windows)) for each in windows),
        worst_error=max(each.error for each in windows),
        detectable_lift=lift,
        detectable_response=lift * arm_response,
        current_spend=None if daily_spend is None else daily_spend * length,
    )


def _spend(
    subject: Design | Assignment, rates: Rates, budget: float | None, config: PlanConfig
) -> tuple[dict[str, float], dict[str, float]]:
    """Each treated geo's change over the test, and its current daily spend."""
    if budget is None or isinstance(subject, Design):
        return {}, {}
    treated = np.array(subject.treated)
    geos = [geo for geo, chosen in zip(subject.geos, treated, strict=True) if chosen]
    change = spread(budget, rates.weights[treated]) * (-1 if config.test_type == "go_dark" else 1)
    current = np.zeros(len(geos)) if rates.spend is None else rates.spend[treated]
    return (
        dict(zip(geos, (change + 0.0).tolist(), strict=True)),
        dict(zip(geos, current.tolist(), strict=True)),
    )


def _limits(
    sensitivity: Sensitivity | None,
    days: int,
    rehearsals: Sequence[Rehearsal],
    pairs: int,
    config: PlanConfig,
) -> list[Finding]:
    if sensitivity is None:
        message = (
            f"The history is too short to say what this test can detect: that takes "
            f"{_LEAST_WINDOWS} complete held-out windows of {days} days, each after a pretest of "
            "its own. The pretest loss is no substitute, being far too small. Supply more "
            "history or plan a shorter test."
        )
        return [Finding(code="history_too_short", message=message)]
    if math.isinf(sensitivity.detectable_lift):
        pairs = min(pairs, *(each.assignment.pairs for each in rehearsals))
        message = (
            f"No effect of any size can be found at {100 * config.confidence:g}% confidence with "
            f"{count(pairs, 'pair')} that spend as these do. Set min_pairs, or lower confidence."
        )
        return [Finding(code="undetectable", message=message)]
    span = (rehearsals[-1].origin - rehearsals[0].origin).days + days
    if span < _LEAST_WINDOWS * days:
        message = (
            f"The held-out windows overlap within {span} days, so these figures are rough. "
            "More history would firm them up."
        )
        return [Finding(code="thin_history", message=message)]
    return []


def _failed(check: AACheck | None) -> list[Finding]:
    if check is None or check.passed:
        return []
    message = (
        "Simulated tests on past weeks gave wrong answers more often than the confidence "
        "level allows, so treat this test's interval with caution."
    )
    return [Finding(code="aa_check", message=message)]
