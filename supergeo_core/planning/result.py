"""A plan: what a test can detect and decide, and how to spend its budget."""

import datetime as dt
import math
from typing import Any, ClassVar, Self

import pandas as pd
from pydantic import Field, ValidationInfo, field_validator

from supergeo_core.assignment import Assignment
from supergeo_core.experiment import Experiment, PlanConfig, Protocol, Schedule, SpendPlan
from supergeo_core.notebook import Displayed
from supergeo_core.planning.figures import (
    AACheck,
    Check,
    Decision,
    DetectableEffect,
    ScheduleOption,
    SequentialCost,
    ShareOption,
)
from supergeo_core.results import Finding, Stored, package_version


class Plan(Stored, Displayed):
    """A test's budget, its minimum detectable effect (MDE), and its spend by geo and day.

    With several cells, the figures are the first cell's and the spend is that of all.

    Attributes:
        config: The settings that it was made with.
        test_start: The test's first day.
        test_days: Its length.
        budget: The spend to add or cut in all.
        budget_to_decide: The budget that tells the expected iROAS from break-even, with the
            stated power.
        power_to_decide: The chance of that at the plan's own budget.
        decision: Its `decides(budget)` gives two values. A true iROAS below the first or above
            the second gets a verdict with the stated power.
        by_length: The MDE and the typical error at each of several lengths. It is empty if the
            history is too short.
        by_share: What treating 10, 20, 33 or 50% of the market would need.
        crossover_ratio: A crossover's budget over that of a parallel test.
        by_schedule: With a half-life, what other lengths and cooldowns would need.
        checks: The A/A test and the check of the predicted error. `aa_check` has the first one's
            counts.
        spend_change: Each treated geo's total change, which is negative for a cut. It is empty
            until there are arms and a budget.
        current_daily_spend: Those geos' usual spend.
        swap_date: In a crossover, the day from which the geos of `second_side` are treated.
        cells: With several cells, each one's own plan.
        findings: Its notes and warnings.
    """

    kind: ClassVar[str] = "plan"

    config: PlanConfig
    test_start: dt.date
    test_days: int
    budget: float | None
    by_length: tuple[DetectableEffect, ...]
    aa_check: AACheck | None
    spend_change: dict[str, float]
    current_daily_spend: dict[str, float]
    findings: tuple[Finding, ...]
    version: str = Field(default_factory=package_version)
    checks: tuple[Check, ...] = ()
    is_count: bool = False
    # The share of simulated tests whose iROAS the noise in usual spend left unbounded.
    unbounded_share: float = 0.0
    decision: Decision | None = None
    # The chance that the interval lies wholly on the expected iROAS's side of break-even.
    power_to_decide: float | None = None
    budget_to_decide: float | None = None
    by_share: tuple[ShareOption, ...] = ()
    # A crossover's budget over a parallel test's, for the same answer under the declared half-life.
    crossover_ratio: float | None = None
    # The planned schedule and then others, if a half-life is declared.
    by_schedule: tuple[ScheduleOption, ...] = ()
    swap_date: dt.date | None = None
    second_side: tuple[str, ...] = ()
    sequential: SequentialCost | None = None
    cells: dict[str, "Plan"] = Field(default_factory=dict)
    # Whether the figures rest on a model, as those of a quasi-experiment do.
    modelled: bool = False
    protocol: Protocol = Field(default=None, validate_default=True)

    @field_validator("protocol", mode="before")
    @classmethod
    def _converted(cls, protocol: Any, info: ValidationInfo) -> Any:
        """Formats 1 and 2 have no protocol, so it is made from the fields above."""
        if protocol is not None or len(info.data) < len(cls.model_fields) - 1:
            return protocol
        fields = info.data
        start, second = fields["test_start"], set(fields["second_side"])
        config = fields["config"].replace(swap_date=fields["swap_date"])
        schedule = config.schedule_between(start, start + dt.timedelta(fields["test_days"] - 1))
        change = fields["spend_change"]
        days = {geo: schedule.periods[geo in second] for geo in change}
        spend = SpendPlan.even(change, days, fields["current_daily_spend"])
        return Protocol.from_plan(config, schedule, spend_plan=spend)

    def experiment(self, assignment: Assignment) -> Experiment:
        """The experiment that this plan makes of these arms, ready for `analyze` or `inject`."""
        return Experiment.of(assignment, self.protocol)

    def spending(self, spend: SpendPlan) -> Self:
        """The same with this spend plan."""
        update = {"spend_change": spend.totals(), "current_daily_spend": spend.current_daily_spend}
        return self.with_protocol(spend_plan=spend).model_copy(update=update)

    def with_protocol(self, **fields: Any) -> Self:
        return self.model_copy(update={"protocol": self.protocol.model_copy(update=fields)})

    @property
    def schedule(self) -> Schedule:
        return self.protocol.config.schedule

    @property
    def test_end(self) -> dt.date:
        """The test's last day."""
        return self.test_start + dt.timedelta(days=self.test_days - 1)

    @property
    def replanned_from(self) -> dt.date | None:
        """The first day of the latest amendment, if earlier days of the test kept their plan."""
        days = [each.effective for each in self.protocol.amendments[-1:]]
        return days[0] if days and days[0] > self.test_start else None

    def budget_from(self, first: dt.date) -> float:
        """The spend that is to be added or cut from this day on."""
        return self.protocol.spend_plan.between(first, self.test_end).budget

    @property
    def by_cell(self) -> dict[str | None, "Plan"]:
        """Each cell's own plan. A single treatment has no name."""
        return dict[str | None, Plan](self.cells.items()) or {None: self}

    @property
    def sensitivity(self) -> DetectableEffect | None:
        """The minimum detectable effect at the planned length: that row of `by_length`."""
        return next((row for row in self.by_length if row.test_days == self.test_days), None)

    @property
    def detectable_iroas(self) -> float | None:
        """The MDE as an iROAS, at this plan's budget."""
        if self.sensitivity is None or not self.budget:
            return None
        if self.unbounded_share > 1 - self.config.power:
            return math.inf
        return self.sensitivity.detectable_iroas(self.budget)

    @property
    def detectable_lift(self) -> float | None:
        """The MDE as a share of the treated geos' response."""
        return None if self.sensitivity is None else self.sensitivity.detectable_lift

    @property
    def required_budget(self) -> float | None:
        """The budget that detects `config.target_iroas`."""
        if self.sensitivity is None or self.config.target_iroas is None:
            return None
        return self.sensitivity.budget_for(self.config.target_iroas)

    @property
    def compared_iroas(self) -> float | None:
        """The iROAS that each budget in `by_share` detects."""
        return self.by_share[0].iroas if self.by_share else None

    @property
    def break_even(self) -> float | None:
        """The iROAS at which the spend pays back."""
        return self.config.threshold(is_count=self.is_count)

    def readout_settings(self) -> dict[str, Any]:
        """The kind of test, as settings of a readout. `experiment` carries all the others too."""
        names = {"test_type", "cell_test_types", "sequential"}
        names |= {"channel", "cell_channels"} & self.config.given.keys()
        lands = {"half_life_days": self.config.half_life_days, "flows": self.config.flows}
        lands = {name: value for name, value in lands.items() if value is not None}
        return self.config.model_dump(include=names) | self.schedule.settings | lands

    def spending_dates(self, geo: str) -> tuple[dt.date, dt.date]:
        """The first and last day on which this geo's spend is changed."""
        own = [each.in_force for each in self.protocol.spend_plan.flights if geo in each.change]
        return min(own, default=(self.test_start,))[0], max(own, default=(self.test_end,))[-1]

    def to_frame(self) -> pd.DataFrame:
        """date, geo, current_spend, spend_change, planned_spend for each treated geo and day.

        With several cells there is a cell column too.
        """
        return self.labelled(self.protocol.spend_plan.to_frame(self.test_start, self.test_end))

    def labelled(self, frame: pd.DataFrame) -> pd.DataFrame:
        """A table of geos, with each one's cell if there are several."""
        return frame.assign(cell=frame.geo.map(self.cell_of)) if self.cells else frame

    @property
    def cell_of(self) -> dict[str, str]:
        return {geo: name for name, cell in self.cells.items() for geo in cell.spend_change}

    def __repr__(self) -> str:
        return (
            f"<Plan: {self.config.test_type} for {self.test_days} days, budget {self.budget}, "
            f"detectable iROAS {self.detectable_iroas}>"
        )

    __str__ = __repr__
