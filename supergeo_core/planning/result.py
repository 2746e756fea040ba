"""A plan: what a test can detect, and how to spend its budget."""

import datetime as dt
from typing import ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from supergeo_core.planning.config import PlanConfig
from supergeo_core.results import Finding, Record, Stored, package_version


class Sensitivity(Record):
    """What a test of one length can detect at the plan's power and confidence.

    `error` is the geometric mean of the backtest error over `windows` held-out windows, and
    `worst_error` the largest. They and `detectable_lift` are shares of the treated arm's response.
    The detectable values allow for bad windows, and are infinite if nothing can be significant.
    `current_spend` is the treated arm's over that length, and so the most that can be cut.
    """

    test_days: int
    windows: int
    error: float
    worst_error: float
    detectable_lift: float
    detectable_response: float
    current_spend: float | None

    def detectable_iroas(self, budget: float) -> float:
        return self.detectable_response / budget

    def budget_for(self, iroas: float) -> float:
        return self.detectable_response / iroas


class AACheck(Record):
    """Made-up tests on held-out history, and how often their intervals held the truth."""

    trials: int
    false_positive_rate: float
    coverage: float
    passed: bool


class Plan(Stored):
    """`by_length` is empty and `aa_check` None if the history is too short to judge from.

    `spend_change` is each treated geo's total over the test, negative for a cut. It is empty
    until there is an assignment and a budget. `current_daily_spend` is for the same geos.
    """

    kind: ClassVar[str] = "plan"

    config: PlanConfig
    test_start: dt.date
    test_days: int
    budget: float | None
    by_length: tuple[Sensitivity, ...]
    aa_check: AACheck | None
    spend_change: dict[str, float]
    current_daily_spend: dict[str, float]
    findings: tuple[Finding, ...]
    version: str = Field(default_factory=package_version)

    @property
    def test_end(self) -> dt.date:
        return self.test_start + dt.timedelta(days=self.test_days - 1)

    @property
    def sensitivity(self) -> Sensitivity | None:
        """The row of `by_length` for the planned length."""
        return next((row for row in self.by_length if row.test_days == self.test_days), None)

    @property
    def detectable_iroas(self) -> float | None:
        if self.sensitivity is None or not self.budget:
            return None
        return self.sensitivity.detectable_iroas(self.budget)

    @property
    def detectable_lift(self) -> float | None:
        return None if self.sensitivity is None else self.sensitivity.detectable_lift

    @property
    def required_budget(self) -> float | None:
        """The budget that detects `config.target_iroas`."""
        if self.sensitivity is None or self.config.target_iroas is None:
            return None
        return self.sensitivity.budget_for(self.config.target_iroas)

    def to_frame(self) -> pd.DataFrame:
        """date, geo, current_spend, spend_change, planned_spend for each treated geo and day."""
        geos = list(self.spend_change)
        # Whole cents that add up to each geo's total: round the running sum, not the days.
        running = np.outer(np.linspace(0, 1, self.test_days + 1), list(self.spend_change.values()))
        change = np.diff(running.round(2), axis=0).ravel().round(2) + 0.0
        current = np.tile([self.current_daily_spend[geo] for geo in geos], self.test_days)
        return pd.DataFrame(
            {
                "date": pd.date_range(self.test_start, self.test_end).repeat(len(geos)),
                "geo": pd.array(geos * self.test_days, dtype="str"),
                "current_spend": current,
                "spend_change": change,
                "planned_spend": (current + change).round(2) + 0.0,
            }
        )

    def __repr__(self) -> str:
        return (
            f"<Plan: {self.config.test_type} for {self.test_days} days, budget {self.budget}, "
            f"detectable iROAS {self.detectable_iroas}>"
        )

    __str__ = __repr__
