"""Settings of a readout."""

import datetime as dt
from typing import Literal, Self

from pydantic import Field, model_validator

from supergeo_core.settings import DateRanges, Day, Seed, Settings

Estimator = Literal["empirical", "adjusted", "trimmed"]
IntervalMethod = Literal["permutation", "t"]
# Treated geos spend more, stop spending, or alone get a new campaign.
TestType = Literal["heavy_up", "go_dark", "holdback"]


class AnalysisConfig(Settings):
    """Dates are inclusive. A weekly row belongs to the test when its date does."""

    test_start: Day
    test_end: Day
    cooldown_days: int = Field(default=0, ge=0, le=366)
    exclude_dates: DateRanges = ()
    confidence: float = Field(default=0.9, gt=0, lt=1)
    estimator: Literal["auto", "empirical", "adjusted", "trimmed"] = "auto"
    interval: IntervalMethod = "permutation"
    break_even: float = 1.0
    test_type: TestType | None = None
    # None reads out every KPI of the panel.
    kpis: tuple[str, ...] | None = None
    # Stop at the last complete date instead of refusing a test that is still running.
    interim: bool = False
    # None suits the number of pairs.
    draws: int | None = Field(default=None, ge=99, le=1_000_000)
    seed: Seed = 0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.test_end < self.test_start:
            raise ValueError(
                f"test_end ({self.test_end}) is before test_start ({self.test_start})."
            )
        if self.test_start.year < 1900 or self.test_end.year > 2200:
            raise ValueError("test_start and test_end must lie between the years 1900 and 2200.")
        return self

    @property
    def last_day(self) -> dt.date:
        """The end of the cooldown, or of the test if there is none."""
        return self.test_end + dt.timedelta(days=self.cooldown_days)
