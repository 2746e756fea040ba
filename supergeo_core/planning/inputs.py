"""What every cell's plan shares: the schedule, the history and the backtests on it."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from supergeo_core.arrays import Floats, as_date, is_among
from supergeo_core.assignment import Assignment, Randomization, with_controls
from supergeo_core.design import Design, DesignConfig
from supergeo_core.errors import ConfigError
from supergeo_core.experiment import PlanConfig, Schedule
from supergeo_core.panel import Panel, partial_weeks
from supergeo_core.planning.power_analysis.backtests import (
    BacktestDesign,
    PlanHistory,
    redesign,
    replay,
)
from supergeo_core.progress import Progress
from supergeo_core.results import Finding

_DAY = dt.timedelta(days=1)
# Data that ends this recently is today's, even if it is exported once a month.
_CURRENT = dt.timedelta(weeks=8)


@dataclass(frozen=True, eq=False)
class PlanInputs:
    """`recent` are the days that show today's rates of response and spend."""

    randomization: Randomization
    schedule: Schedule
    history: PlanHistory
    backtests: list[BacktestDesign]
    recent: tuple[dt.date, dt.date]
    findings: list[Finding]

    def treated_shares(self, cell: str) -> tuple[Floats, Floats]:
        """Each geo's share of the spending days in the cell: by the draw, and by a rule."""
        randomization, geos = self.randomization, self.randomization.geos
        forced = is_among(geos, [each.geo for each in randomization.fixed if each.arm == cell])
        if randomization.assignment is None:
            return randomization.chances(cell), forced.astype(np.float64)
        days = self.schedule.days_by_geo(randomization.assignment, cell)
        shares = np.array([days.get(geo, 0) for geo in geos]) / self.schedule.spending_days
        return shares * ~forced, shares * forced


def prepare(
    panel: Panel, subject: Design | Assignment, config: PlanConfig, progress: Progress
) -> PlanInputs:
    unplaced = Randomization.of(subject)
    design, assignment = unplaced.design, unplaced.assignment
    settings = design.config if design else DesignConfig()
    own_starts = assignment.starts.values() if assignment else ()
    config = config.replace(test_start=config.test_start or min(own_starts, default=None))
    end = design.pretest_end if design else config.last_day_before(panel.end)
    start = config.test_start or earliest_start(panel, end)
    if start <= end:
        raise ConfigError(
            f"test_start: {start} is inside the design's pretest, which ends on {end}. "
            "Start later, or design with an earlier pretest_end."
        )
    known = panel.until(end).for_channels(config.channels_of(unplaced.cell_shares))
    randomization = Randomization.of(with_controls(assignment, known)) if assignment else unplaced
    last = start + _DAY * ((config.test_days or settings.test_days) - 1)
    schedule = config.schedule_between(start, last).for_arms(assignment)
    config.require_fit(randomization)
    schedule.require_plannable(randomization, panel.period_days)

    rule = assignment.baseline_rule if assignment else "fresh"
    history = PlanHistory(
        known,
        schedule.days_read,
        (*settings.exclude_dates, *config.exclude_dates),
        is_fresh=(rule if config.baseline == "auto" else config.baseline) == "fresh",
        exposure=config.exposure(randomization, known),
    )
    backtests: list[BacktestDesign] = []
    found: list[Finding] = []
    if design is not None:
        wait = dt.timedelta(weeks=max(0, (start - _first_day_after(panel, end)).days) // 7)
        backtests, found = redesign(history, design, wait, progress)
    elif assignment and assignment.is_randomized:
        backtests, found = replay(history, assignment.randomized, end)
    found += [
        *known.channel_findings(),
        *partial_weeks(panel, start, last),
        *_past_start(panel, start),
    ]
    if spill := history.exposure.spill_over:
        found += [each for each in spill.findings if not (design and each in design.findings)]
    first = design.pretest_start if design else end - _DAY * (settings.pretest_days - 1)
    recent = (max(first, known.start), end)
    return PlanInputs(randomization, schedule, history, backtests, recent, found)


def earliest_start(panel: Panel, after: dt.date) -> dt.date:
    """The first later day on which a test can start: tomorrow or after, if the data is current."""
    return _first_day_after(panel, max(after, dt.date.today()) if _is_current(panel) else after)


def _is_current(panel: Panel) -> bool:
    return panel.end >= dt.date.today() - _CURRENT


def _first_day_after(panel: Panel, day: dt.date) -> dt.date:
    """A test of weekly data starts with a week."""
    firsts = (panel.days_of(as_date(row))[0] for row in panel.grid(day + _DAY, day + 14 * _DAY))
    return next(first for first in firsts if first > day)


def _past_start(panel: Panel, start: dt.date) -> list[Finding]:
    if not (_is_current(panel) and panel.end < start < dt.date.today()):
        return []
    message = (
        f"test_start is {start}, which has passed. Unless the test is already running, nobody can "
        "follow this plan: set a later day, or leave it out to start tomorrow."
    )
    return [Finding(code="starts_in_past", message=message)]
