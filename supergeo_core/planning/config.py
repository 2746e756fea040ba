"""Settings of a plan."""

import datetime as dt

from pydantic import Field, PositiveFloat, field_validator

from supergeo_core.readout import TestType
from supergeo_core.settings import DateRanges, Day, Seed, Settings


class PlanConfig(Settings):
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
