"""What every cell's plan shares: the dates, the history and the rehearsals on it."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from supergeo_core.arrays import Floats, as_date
from supergeo_core.assignment import Assignment
from supergeo_core.design import CONTROL, Design, DesignConfig
from supergeo_core.errors import ConfigError
from supergeo_core.formatting import quoted
from supergeo_core.panel import Panel, partial_weeks
from supergeo_core.planning.config import PlanConfig
from supergeo_core.planning.rehearsal import Rehearsal, Stage, redesign, replay
from supergeo_core.planning.windows import Shape
from supergeo_core.progress import Progress
from supergeo_core.readout import with_controls
from supergeo_core.results import Finding


@dataclass(frozen=True, eq=False)
class Setting:
    """What every cell's plan shares. `recent` are the days that show today's rates."""

    subject: Design | Assignment
    design: Design | None
    stage: Stage
    rehearsals: list[Rehearsal]
    recent: tuple[dt.date, dt.date]
    test_start: dt.date
    shape: Shape
    findings: list[Finding]

    @property
    def geos(self) -> tuple[str, ...]:
        if isinstance(self.subject, Assignment):
            return self.subject.geos
        return (*self.subject.geos, *(each.geo for each in self.subject.fixed))

    @property
    def is_modelled(self) -> bool:
        return isinstance(self.subject, Assignment) and not self.subject.is_randomized

    def chances(self, cell: str) -> tuple[Floats, Floats]:
        """Each geo's share of the spending days in the cell: by the draw, and by a rule."""
        design, fixed = self.design, self.design.fixed if self.design else ()
        free = len(self.geos) - len(fixed)
        drawn = np.full(free, design.splits.chance(cell) if design and design.splits else 0.5)
        if isinstance(self.subject, Assignment):
            drawn = 1.0 * (np.array(self.subject.arms[:free]) == cell)
            if swap := self.shape.swap:
                days = np.where(drawn, swap - self.shape.washout, self.shape.length - swap)
                drawn = days / self.shape.spending_days
        forced = [each.arm == cell for each in fixed]
        return np.r_[drawn, np.zeros(len(fixed))], np.r_[np.zeros(free), forced]


def prepare(
    panel: Panel, subject: Design | Assignment, config: PlanConfig, progress: Progress
) -> Setting:
    design = subject if isinstance(subject, Design) else subject.design
    settings = design.config if design else DesignConfig()
    end = design.pretest_end if design else config.last_day_before(panel.end)
    test_days = config.test_days or settings.test_days
    rows = panel.grid(end + dt.timedelta(days=1), end + dt.timedelta(days=14))
    earliest = next(day for row in rows if (day := panel.days_of(as_date(row))[0]) > end)
    test_start = config.test_start or earliest
    if test_start <= end:
        raise ConfigError(
            f"test_start: {test_start} is inside the design's pretest, which ends on {end}. "
            "Start later, or design with an earlier pretest_end."
        )
    known = panel.until(end)
    rule = "fresh" if isinstance(subject, Design) else subject.baseline_rule
    stage = Stage(
        known,
        test_days + config.cooldown_days,
        (*settings.exclude_dates, *config.exclude_dates),
        is_fresh="fresh" in (rule if config.baseline == "auto" else None, config.baseline),
    )
    shape = Shape.of(
        test_days, config, (config.swap_date - test_start).days if config.swap_date else None
    )
    if isinstance(subject, Assignment):
        subject = with_controls(subject, known)
    _require_fit(subject, design, shape, config, panel.period_days)
    rehearsals: list[Rehearsal] = []
    found: list[Finding] = []
    if design is not None:
        wait = dt.timedelta(weeks=max(0, (test_start - earliest).days) // 7)
        rehearsals, found = redesign(stage, design, wait, progress)
    elif isinstance(subject, Assignment) and subject.is_randomized:
        rehearsals, found = replay(stage, subject, end)
    found += partial_weeks(panel, test_start, test_start + dt.timedelta(days=test_days - 1))
    first = design.pretest_start if design else end - dt.timedelta(days=settings.pretest_days - 1)
    return Setting(
        subject, design, stage, rehearsals, (max(first, known.start), end), test_start, shape, found
    )


def _require_fit(
    subject: Design | Assignment, design: Design | None, shape: Shape, config: PlanConfig, step: int
) -> None:
    cells = tuple(design.config.treatments) if design else ("treatment",)
    if unknown := [c for c in (*config.cell_budgets, *config.cell_test_types) if c not in cells]:
        raise ConfigError(
            f"cell_budgets or cell_test_types names {quoted(unknown)}, and the cells are "
            f"{quoted(cells)}. Correct the name."
        )
    is_drawn = isinstance(subject, Design) or subject.is_randomized
    if config.sequential and not is_drawn:
        raise ConfigError("sequential: needs arms that were drawn at random, and these were not.")
    if not config.is_crossover:
        return
    check_crossover(subject)
    if not shape.washout + step <= (shape.swap or 0) <= shape.length - step:
        raise ConfigError(
            f"crossover: {shape.length} days with a washout of {shape.washout} leave a side no "
            "time to spend. Lengthen the test, shorten washout_days, or move swap_date."
        )
    if (shape.swap or 0) % step or shape.washout % step:
        raise ConfigError("crossover: the data is weekly, so swap and wash out in whole weeks.")


def check_crossover(subject: Design | Assignment) -> None:
    design = subject if isinstance(subject, Design) else subject.design
    is_drawn = isinstance(subject, Design) or subject.is_randomized
    if not is_drawn or (design and (design.splits or any(e.arm != CONTROL for e in design.fixed))):
        raise ConfigError(
            "crossover: needs pairs, with one half treated at a time. Leave out treated_share, "
            "cells and always_treat, or make it a plain test."
        )
