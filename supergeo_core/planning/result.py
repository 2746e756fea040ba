"""A plan: what a test can detect, and how to spend its budget."""

import datetime as dt
import math
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from supergeo_core.planning.config import PlanConfig
from supergeo_core.results import Finding, Record, Stored, package_version


class DetectableEffect(Record):
    """What a test of one length can detect at the plan's power and confidence.

    `error` is the mean absolute error over `windows` held-out windows, scaled by 1.25 to be like a
    standard error, and `worst_error` that of the worst window. They and `detectable_lift` are
    shares of the treated arm's response. `least_budget` is the change that stands out from the
    noise in usual spend.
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
    least_budget: float = 0.0

    def detectable_iroas(self, budget: float) -> float:
        return self.detectable_response / budget

    def budget_for(self, iroas: float) -> float:
        return max(self.detectable_response / iroas, self.least_budget)


class AACheck(Record):
    """Made-up tests on held-out history, and how often their intervals held the truth.

    An exact test passes this on any data, so it checks the arithmetic and says nothing of yours.
    """

    trials: int
    false_positive_rate: float
    coverage: float
    passed: bool


class Check(Record):
    """A look at the history that can fail."""

    name: Literal["drawn_arms", "predicted_error"]
    passed: bool
    message: str


class ShareOption(Record):
    """The planned test with another share treated, or with arms drawn at random.

    `budget` detects `iroas`: the plan's own, or 1 if it names none. `spend_rise` is that as a
    share of each treated geo's usual spend, and `market_share` what the result would speak for.
    """

    treated_share: float
    detectable_lift: float
    iroas: float
    budget: float
    spend_rise: float | None
    market_share: float


class SequentialCost(Record):
    """`width` is the final interval's over that of a single look. `likely_days` are until the
    test can stop, on average, if `iroas_above_break_even` is the truth."""

    width: float
    likely_days: float
    iroas_above_break_even: float | None


class Plan(Stored):
    """`by_length` is empty and `aa_check` None if the history is too short to judge from.

    `spend_change` is each treated geo's total over the test, negative for a cut. It is empty
    until there is an assignment and a budget. `current_daily_spend` is for the same geos.
    In a crossover, `second_side` is treated from `swap_date`. With several cells, the figures are
    the first cell's, the spend is that of all, and `cells` has each one's own plan.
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
    # The share of rehearsed tests whose iROAS the noise in usual spend left unbounded.
    unbounded_share: float = 0.0
    # The chance that the interval lies wholly on the side of break-even that `assumed_iroas` does.
    power_to_decide: float | None = None
    budget_to_decide: float | None = None
    by_share: tuple[ShareOption, ...] = ()
    # A crossover's budget over a plain test's, for the same answer and with no carry-over.
    crossover_ratio: float | None = None
    swap_date: dt.date | None = None
    second_side: tuple[str, ...] = ()
    sequential: SequentialCost | None = None
    cells: dict[str, "Plan"] = Field(default_factory=dict)
    # Whether the figures rest on a model, as those for arms that nobody randomized do.
    modelled: bool = False

    @property
    def test_end(self) -> dt.date:
        return self.test_start + dt.timedelta(days=self.test_days - 1)

    @property
    def sensitivity(self) -> DetectableEffect | None:
        """The row of `by_length` for the planned length."""
        return next((row for row in self.by_length if row.test_days == self.test_days), None)

    @property
    def detectable_iroas(self) -> float | None:
        if self.sensitivity is None or not self.budget:
            return None
        if self.unbounded_share > 1 - self.config.power:
            return math.inf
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

    @property
    def compared_iroas(self) -> float | None:
        """The iROAS that each budget in `by_share` detects."""
        return self.by_share[0].iroas if self.by_share else None

    @property
    def break_even(self) -> float | None:
        return self.config.threshold(is_count=self.is_count)

    def readout_settings(self) -> dict[str, Any]:
        """What the readout must know of how the test was planned."""
        config = self.config
        settings = config.model_dump(include={"test_type", "cell_test_types", "sequential"})
        if self.swap_date:
            settings |= {"swap_date": self.swap_date, "washout_days": config.washout_days}
        return settings

    def spending_dates(self, geo: str) -> tuple[dt.date, dt.date]:
        """The first and last day on which this geo's spend is changed."""
        if self.swap_date is None:
            return self.test_start, self.test_end
        if geo in self.second_side:
            return self.swap_date, self.test_end
        return self.test_start, self.swap_date - dt.timedelta(days=self.config.washout_days + 1)

    def to_frame(self) -> pd.DataFrame:
        """date, geo, current_spend, spend_change, planned_spend for each treated geo and day.

        With several cells there is a cell column too.
        """
        geos = list(self.spend_change)
        days = pd.date_range(self.test_start, self.test_end)
        dates = days.to_numpy().astype("datetime64[D]")[:, None]
        spans = np.array([self.spending_dates(geo) for geo in geos], "datetime64[D]").reshape(-1, 2)
        spending = (dates >= spans[:, 0]) & (dates <= spans[:, 1])
        # Whole cents that add up to each geo's total: round the running sum, not the days.
        done = np.vstack([np.zeros(len(geos)), spending.cumsum(axis=0) / spending.sum(axis=0)])
        running = done * np.array(list(self.spend_change.values()))
        change = np.diff(running.round(2), axis=0).ravel().round(2) + 0.0
        current = np.tile([self.current_daily_spend[geo] for geo in geos], self.test_days)
        frame = pd.DataFrame(
            {
                "date": days.repeat(len(geos)),
                "geo": pd.array(geos * self.test_days, dtype="str"),
                "current_spend": current,
                "spend_change": change,
                "planned_spend": (current + change).round(2) + 0.0,
            }
        )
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
