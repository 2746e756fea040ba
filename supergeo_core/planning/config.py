"""Settings of a plan."""

import datetime as dt
from typing import Literal, Self

from pydantic import Field, PositiveFloat, field_validator, model_validator

from supergeo_core.readout import Payback, TestType
from supergeo_core.settings import DateRanges, Day, Seed


class PlanConfig(Payback):
    """docs/planning.md describes each setting."""

    test_type: TestType = "heavy_up"
    test_start: Day | None = None
    test_days: int | None = Field(default=None, ge=1, le=366)
    cooldown_days: int = Field(default=0, ge=0, le=366)
    exclude_dates: DateRanges = ()
    budget: float | None = Field(default=None, gt=0, lt=1e100)
    target_iroas: PositiveFloat | None = None
    power: float = Field(default=0.8, gt=0, lt=1)
    confidence: float = Field(default=0.9, gt=0, lt=1)
    seed: Seed = 0
    assumed_iroas: float | None = None
    baseline: Literal["auto", "frozen", "fresh"] = "auto"
    cell_budgets: dict[str, PositiveFloat] = Field(default_factory=dict)
    cell_test_types: dict[str, TestType] = Field(default_factory=dict)
    crossover: bool = False
    # None puts it near the middle, after whole weeks.
    swap_date: Day | None = None
    washout_days: int = Field(default=0, ge=0, le=366)
    sequential: bool = False

    @model_validator(mode="after")
    def _options_fit(self) -> Self:
        if self.washout_days and not self.is_crossover:
            raise ValueError("washout_days is for a crossover; set crossover too.")
        return self

    @property
    def is_crossover(self) -> bool:
        return self.crossover or self.swap_date is not None

    @field_validator("test_start")
    @classmethod
    def _plausible(cls, day: dt.date | None) -> dt.date | None:
        if day is not None and not 1900 <= day.year <= 2200:
            raise ValueError(f"{day} must lie between the years 1900 and 2200.")
        return day

    def last_day_before(self, data_end: dt.date) -> dt.date:
        """The last day with data that precedes the test."""
        if self.test_start is None:
            return data_end
        return min(data_end, self.test_start - dt.timedelta(days=1))


def days_before_swap(test_days: int, washout_days: int) -> int:
    """The first side's days and the washout. Whole weeks let each geo's weekdays cancel."""
    spending = test_days - washout_days
    return (spending // 14 * 7 or spending // 2) + washout_days
