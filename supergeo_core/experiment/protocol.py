"""What is decided about an experiment, and which changes to that are possible."""

import datetime as dt
from pathlib import Path
from typing import Any, Self

from supergeo_core.errors import ConfigError
from supergeo_core.experiment.amendment import Amendment, Change, changes_between
from supergeo_core.experiment.config import (
    AnalysisConfig,
    BudgetSettings,
    PlanConfig,
    PlanningSettings,
    swap_left_out,
)
from supergeo_core.experiment.payback import laid_over
from supergeo_core.experiment.schedule import Schedule
from supergeo_core.experiment.spend_plan import SpendPlan
from supergeo_core.reading import ReadConfig
from supergeo_core.results import Record

_SCHEDULE = ("test_end", "test_start", "swap_date", "washout_days")
# The settings that an amendment may change. A change to any other is a departure from the plan.
AMENDABLE = (*_SCHEDULE, "crossover", *BudgetSettings.model_fields)


class Protocol(Record):
    """Everything that is decided about an experiment, apart from who is treated.

    `config` has the dates and every setting of the readout. `response_name` is the column that
    the plan took for the response, and `reading` how files were read for it, where that is known.
    """

    config: AnalysisConfig
    budgeting: BudgetSettings = BudgetSettings()
    spend_plan: SpendPlan = SpendPlan()
    amendments: tuple[Amendment, ...] = ()
    response_name: str = ""
    reading: ReadConfig = ReadConfig()

    @classmethod
    def from_plan(cls, settings: PlanningSettings, schedule: Schedule, **fields: Any) -> Self:
        """From a plan's settings and the dates that they came to."""
        dates = {"test_start": schedule.start, "test_end": schedule.end}
        values = settings.values_for(AnalysisConfig) | dates | {"swap_date": schedule.swap_date}
        budgeting = BudgetSettings(**settings.values_for(BudgetSettings))
        return cls(config=AnalysisConfig(**values), budgeting=budgeting, **fields)

    def planning(self) -> PlanConfig:
        """The settings of a plan for this experiment."""
        values = self.config.values_for(PlanConfig) | self.budgeting.values_for(PlanConfig)
        return PlanConfig(**values, test_days=self.config.test_days)

    def with_settings(self, **changes: Any) -> Self:
        """The same with some settings of the readout or the budget changed."""
        own = {name: changes.pop(name) for name in BudgetSettings.model_fields if name in changes}
        config = AnalysisConfig(**laid_over(dict(self.config), changes))
        return self.model_copy(
            update={"config": config, "budgeting": self.budgeting.replace(**own)}
        )

    def completed_by(self, stated: AnalysisConfig) -> Self:
        """Adds the settings that a project's plan did not hold in formats 1 and 2."""
        own = {n: value for n, value in stated if n not in (*PlanConfig.model_fields, "test_end")}
        if self.config.test_type == "heavy_up" and stated.test_type is None:
            own["test_type"] = None
        if not self.config.states_break_even:
            own["break_even"] = stated.break_even
        return self.with_settings(**own)

    def read_with(self, reading: ReadConfig) -> Self:
        """Remembers how files were read, apart from the dates, which a later export outgrows."""
        kept = reading.replace(first_date=None, last_date=None).relative_to(Path.cwd())
        return self.model_copy(update={"reading": kept})

    def amended(self, *, crossover: bool | None = None, **changes: Any) -> Self:
        """The same with settings of `AMENDABLE` changed. A cell that is not named keeps its own."""
        if crossover and not (self.config.swap_date or "swap_date" in changes):
            raise ConfigError("crossover: to make this test a crossover, give its swap_date.")
        if crossover is False:
            changes |= {"swap_date": None, "washout_days": 0}
        elif (swap := self.config.swap_date) and "swap_date" not in changes:
            dates = {n: changes[n] for n in ("test_start", "test_end") if n in changes}
            new = self.config.replace(**dates, swap_date=None, washout_days=0)
            if not new.test_start < swap <= new.test_end:
                raise ConfigError(swap_left_out(swap))
        if "cell_budgets" in changes:
            changes["cell_budgets"] = self.budgeting.cell_budgets | dict(changes["cell_budgets"])
        return self.with_settings(**changes)

    def with_schedule_and_budget_of(self, other: "Protocol", **more: Any) -> Self:
        dates = {name: getattr(other.config, name) for name in _SCHEDULE}
        return self.with_settings(**dates, **dict(other.budgeting), **more)

    def changes_to(self, other: "Protocol") -> tuple[Change, ...]:
        pairs = ((self.config, other.config), (self.budgeting, other.budgeting))
        return tuple(each for pair in pairs for each in changes_between(*pair))

    def states_other_budget(self, other: "Protocol") -> bool:
        own, new = self.budgeting, other.budgeting
        return (own.budget, own.cell_budgets) != (new.budget, new.cell_budgets)

    def needs_replanning(self, revised: "Protocol", kept: dt.date) -> bool:
        """Whether a test that has run up to `kept` has other dates or another budget now.

        Raises `ConfigError` for a new budget with no day left to spend it on.
        """
        is_over = kept >= revised.config.test_end
        if is_over and self.states_other_budget(revised):
            raise ConfigError(
                f"budget: every day up to test_end, {revised.config.test_end}, has passed or has "
                "data, so none is left to plan. Undo the change, or extend the test as well."
            )
        if self.config.schedule != revised.config.schedule or self.states_other_budget(revised):
            return True
        return not (is_over or self.budgeting.budget or self.budgeting == revised.budgeting)

    def require_swap_kept(self, revised: "Protocol", kept: dt.date, *, is_shown: bool) -> None:
        """Raises `ConfigError` if the swap moves, of a test that has run up to `kept`.

        `is_shown` says that the data covers the days in question, and so can confirm a correction.
        """
        old, new = self.config, revised.config
        if old.swap_date == new.swap_date:
            return
        if old.swap_date and new.swap_date:
            is_postponed = new.test_start != old.test_start and kept < new.test_start
            if is_postponed or (is_shown and max(old.swap_date, new.swap_date) <= kept):
                return
            raise ConfigError(
                f"swap_date: it was fixed at {old.swap_date}, and cannot become {new.swap_date}. "
                "It moves only with test_start before the test, or to the day on which the data "
                "shows that the sides really swapped."
            )
        if kept >= new.test_start and (new.swap_date or new.test_end > old.schedule.periods[0][1]):
            raise ConfigError(
                "crossover: the test has begun, so it cannot change its kind. A crossover can "
                "only be stopped within its first period, and is then read as a parallel test."
            )
