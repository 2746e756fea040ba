"""Backtests: the whole design step, run again at past origins on what was known by then."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from supergeo_core.arrays import Floats, cells_of
from supergeo_core.assignment import Assignment, randomize
from supergeo_core.design import (
    PAIRS_FOR_95,
    TRAJECTORY_WEEKS,
    Design,
    finish_design,
    prepare_pretest,
    response_of,
)
from supergeo_core.errors import SupergeoError
from supergeo_core.experiment import Exposure
from supergeo_core.forecast import (
    HISTORY_WEEKS,
    MATCHED_WEEKS,
    History,
    WeeklyForecast,
    forecast_shares,
    forecast_weeks,
    usual_daily_spend,
    weekly_history,
)
from supergeo_core.formatting import count
from supergeo_core.packing import with_arrays
from supergeo_core.panel import Panel, assigned_rows, is_excluded
from supergeo_core.parallel import in_parallel
from supergeo_core.progress import Progress
from supergeo_core.results import Finding
from supergeo_core.settings import DateRange
from supergeo_core.solver import Problem, load_libraries, solve_for_backtest

_ORIGINS = 8
_OLDEST_WEEKS = 52
_PAPER_PRETEST_WEEKS = 4
_FURTHER_WEEKS = 17
_HARMLESS_WAIT = dt.timedelta(weeks=2)


@dataclass(frozen=True, eq=False)
class BacktestDesign:
    """An assignment that could have been made for a test that starts after `origin`.

    `shares` and `daily_spend` are the baselines that its readout would have had, if any, and
    `weeks` its forecast of each week under a half-life.
    """

    origin: dt.date
    assignment: Assignment
    shares: Floats | None
    daily_spend: Floats | None
    problem: Problem | None = None
    weeks: WeeklyForecast | None = None


@dataclass(frozen=True)
class PlanHistory:
    """The history that backtests run on, and how the real test will be read."""

    panel: Panel
    days: int
    exclude: tuple[DateRange, ...]
    is_fresh: bool
    exposure: Exposure

    def exposure_of(self, geos: Sequence[str]) -> Exposure:
        return self.exposure.within(assigned_rows(geos, self.panel.geos))

    def past(self, measure: str, geos: Sequence[str], origin: dt.date) -> History:
        dates, rows = self.panel.dates, assigned_rows(geos, self.panel.geos)
        known = (dates <= np.datetime64(origin)) & ~is_excluded(dates, self.exclude)
        known &= dates > np.datetime64(origin) - 7 * HISTORY_WEEKS
        dates, values = dates[known], cells_of(self.panel.measures[measure], rows, known)
        if (absent := np.isnan(values)).any():
            reported = ~absent.all(axis=0)
            dates, values = dates[reported], np.nan_to_num(values[:, reported])
        if not len(dates):
            return History(dates, np.zeros(0, dtype=np.int64), values)
        return weekly_history(dates, values, origin, self.panel.period_days)

    def forecast(self, geos: Sequence[str], origin: dt.date) -> Floats | None:
        past, _ = self.past("response", geos, origin).for_forecast()
        return forecast_shares(past, -(-self.days // 7)).shares if len(past) else None

    def weeks(self, geos: Sequence[str], origin: dt.date) -> WeeklyForecast | None:
        """Far enough ahead for every schedule that a plan compares."""
        if not (self.is_fresh and self.exposure.is_weighted):
            return None
        past, _ = self.past("response", geos, origin).for_forecast()
        return forecast_weeks(past, self.days // 7 + _FURTHER_WEEKS) if len(past) else None

    def backtest(
        self, origin: dt.date, assignment: Assignment, problem: Problem | None = None
    ) -> BacktestDesign:
        design, geos = assignment.design, assignment.geos
        shares = None if assignment.baseline is None else np.array(assignment.baseline)
        spend = None
        if self.is_fresh and (design is None or origin > design.pretest_end):
            newer = self.forecast(geos, origin)
            shares = shares if newer is None else newer
        if self.is_fresh and self.panel.spend is not None:
            history = self.past("spend", geos, origin)
            spend = usual_daily_spend(history) if len(history) else None
        return BacktestDesign(origin, assignment, shares, spend, problem, self.weeks(geos, origin))


def redesign(
    history: PlanHistory, design: Design, wait: dt.timedelta, progress: Progress
) -> tuple[list[BacktestDesign], list[Finding]]:
    """The design's own settings, at quick effort, at origins that leave `days` to test on.

    A design goes stale while it waits for its test, so each backtest waits as long.
    """
    fixed, days = {each.geo for each in design.fixed}, history.days
    panel = response_of(history.panel, {*design.geos, *fixed})
    config = design.config.replace(
        objective=design.objective,
        max_size=design.max_size,
        effort="quick",
        exclude_geos=(),
        exclude_dates=history.exclude,
        never_treat=fixed,
        always_treat=(),
        time_limit=None,
        flows=None,
        zones=design.zones or "none",
    )
    if config.min_pairs == "auto" and design.config.objective != design.objective == "total":
        # Naming "total" would lift the floor that this design was made under.
        config = config.replace(min_pairs=min(design.pairs, PAIRS_FOR_95))
    trained = 7 * TRAJECTORY_WEEKS if design.objective == "trajectory" else 0
    trained = max(trained, config.pretest_days)
    origins = _origins(panel, design.pretest_end - wait, days, trained)
    findings = []
    if wait and len(origins) < _ORIGINS:
        message = (
            f"The test starts {count(wait.days // 7, 'week')} after the pretest, and the history "
            "is too short to backtest that wait. Geos drift apart meanwhile, so the real error "
            "will be larger than planned. Design again closer to the test."
        )
        if wait > _HARMLESS_WAIT * (3 if history.is_fresh else 1):
            findings.append(Finding(code="stale_design", message=message))
        origins, wait = _origins(panel, design.pretest_end, days, trained), dt.timedelta()

    def announce(index: int) -> None:
        progress(f"Backtesting the design on {origins[index]} ({index + 1} of {len(origins)})")

    def design_at(origin: dt.date) -> BacktestDesign | SupergeoError:
        try:
            pretest = prepare_pretest(panel, config.replace(pretest_end=origin))
            # No chart is drawn of this design, and its pairs' weeks would fill memory.
            pretest = replace(pretest, history=pretest.history.before(MATCHED_WEEKS))
            past = finish_design(pretest, solve_for_backtest(pretest.problem))
        except SupergeoError as refusal:
            return refusal
        drawn = randomize(with_arrays(past, "imbalance"), config.seed).randomized
        if drawn.balance:
            drawn = drawn.model_copy(update={"balance": with_arrays(drawn.balance, "imbalance")})
        return history.backtest(origin + wait, drawn, pretest.problem.lean())

    load_libraries()
    outcomes = in_parallel(design_at, origins, announce)
    backtests = [each for each in outcomes if isinstance(each, BacktestDesign)]
    if not (refusals := [each for each in outcomes if isinstance(each, SupergeoError)]):
        return backtests, findings
    message = f"{count(len(refusals), 'past origin')} could not be backtested. {refusals[0]}"
    return backtests, [*findings, Finding(code="skipped_origins", message=message, level="note")]


def replay(
    history: PlanHistory, assignment: Assignment, end: dt.date
) -> tuple[list[BacktestDesign], list[Finding]]:
    """Imported pairs as they are, on history before the weeks most likely used to match them."""
    last = end - dt.timedelta(weeks=_PAPER_PRETEST_WEEKS)
    message = (
        f"These pairs were made elsewhere, so they are judged as they are, on history up to {last}."
        " If that history was used to match them, the real error will be larger than planned."
    )
    backtests = in_parallel(
        lambda origin: history.backtest(origin, assignment),
        _origins(history.panel, last, history.days, 28 * history.is_fresh),
    )
    return backtests, [Finding(code="imported_pairs", message=message)]


def _origins(panel: Panel, end: dt.date, days: int, training_days: int) -> list[dt.date]:
    """Whole weeks back from `end`, spread over the last year so that every season has a say."""
    newest = -(-days // 7)
    known_days = (end - panel.start).days + panel.period_days
    oldest = min((known_days - training_days) // 7, max(_OLDEST_WEEKS, 2 * newest))
    if oldest < newest:
        return []
    ages = np.unique(np.linspace(newest, oldest, _ORIGINS).round())
    return [end - dt.timedelta(weeks=age) for age in ages[::-1].tolist()]
