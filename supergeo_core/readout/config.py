"""Settings of a readout."""

import datetime as dt
from typing import Literal, Self

from pydantic import Field, model_validator

from supergeo_core.design import CONTROL
from supergeo_core.readout.payback import Payback
from supergeo_core.settings import DateRanges, Day, Seed

Estimator = Literal["empirical", "adjusted", "trimmed", "synthetic"]
IntervalMethod = Literal["permutation", "t"]
# Treated geos spend more, stop spending, or alone get a new campaign.
TestType = Literal["heavy_up", "go_dark", "holdback"]


class AnalysisConfig(Payback):
    """Dates are inclusive. docs/readout.md describes each setting."""

    test_start: Day
    test_end: Day
    cooldown_days: int = Field(default=0, ge=0, le=366)
    exclude_dates: DateRanges = ()
    confidence: float = Field(default=0.9, gt=0, lt=1)
    estimator: Literal["auto", "empirical", "adjusted", "trimmed", "synthetic"] = "auto"
    interval: IntervalMethod = "permutation"
    test_type: TestType | None = None
    # None reads out every KPI of the panel.
    kpis: tuple[str, ...] | None = None
    # Stop at the last complete date instead of refusing a test that is still running.
    interim: bool = False
    # None suits the number of pairs.
    draws: int | None = Field(default=None, ge=99, le=1_000_000)
    seed: Seed = 0
    # "auto" is the rule that the assignment was frozen with.
    baseline: Literal["auto", "frozen", "fresh"] = "auto"
    exclude_geos: tuple[str, ...] = ()
    ratios: dict[str, tuple[str, str]] = Field(default_factory=dict)
    # None is the assignment's first cell.
    cell: str | None = None
    versus: str = CONTROL
    cell_test_types: dict[str, TestType] = Field(default_factory=dict)
    swap_date: Day | None = None
    washout_days: int = Field(default=0, ge=0, le=366)
    sequential: bool = False

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.test_end < self.test_start:
            raise ValueError(
                f"test_end ({self.test_end}) is before test_start ({self.test_start})."
            )
        if self.test_start.year < 1900 or self.test_end.year > 2200:
            raise ValueError("test_start and test_end must lie between the years 1900 and 2200.")
        return self

    @model_validator(mode="after")
    def _options_fit(self) -> Self:
        if self.swap_date is None and self.washout_days:
            raise ValueError("washout_days is for a crossover; set swap_date too.")
        if self.swap_date and not (
            self.washout_days < (self.swap_date - self.test_start).days
            and self.swap_date <= self.test_end
        ):
            raise ValueError(
                f"swap_date ({self.swap_date}) must lie within the test, with at least a day "
                "before its washout."
            )
        if self.sequential and (self.interval == "t" or self.estimator in ("trimmed", "synthetic")):
            raise ValueError(
                "sequential needs the permutation interval, and the adjusted or empirical "
                "estimator."
            )
        return self

    @property
    def reads_so_far(self) -> bool:
        """Whether a test that is still running is read up to its last complete date."""
        return self.interim or self.sequential

    @property
    def last_day(self) -> dt.date:
        """The end of the cooldown, or of the test if there is none."""
        return self.test_end + dt.timedelta(days=self.cooldown_days)
