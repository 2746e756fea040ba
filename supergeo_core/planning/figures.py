"""The figures that a plan is made of."""

import math
from typing import Literal

from supergeo_core.results import Record


class DetectableEffect(Record):
    """The minimum detectable effect (MDE) at one length, and the plan's power and confidence.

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


class Decision(Record):
    """What it takes to tell an iROAS from `break_even`, at the plan's power and confidence.

    `upward` is the response beyond break-even that shows that the spend paid back, and `downward`
    the shortfall that shows that it did not. Under a range of half-lives, a true iROAS within
    `undecided` gets no verdict at any budget.
    """

    break_even: float
    upward: float
    downward: float
    least_budget: float = 0.0
    undecided: tuple[float, float] | None = None

    @property
    def _bars(self) -> tuple[float, float]:
        return self.undecided or (self.break_even, self.break_even)

    def gap(self, iroas: float) -> float:
        """How far this true iROAS lies beyond those that get no verdict."""
        return iroas - min(max(iroas, self._bars[0]), self._bars[1])

    def budget_for(self, iroas: float) -> float:
        """The budget that gives a verdict if this is the true iROAS. At break-even none does."""
        if not (gap := self.gap(iroas)):
            return math.inf
        return max((self.upward if gap > 0 else self.downward) / abs(gap), self.least_budget)

    def decides(self, budget: float) -> tuple[float, float]:
        """A true iROAS below the first value or above the second gets a verdict."""
        if budget < self.least_budget:
            return -math.inf, math.inf
        return self._bars[0] - self.downward / budget, self._bars[1] + self.upward / budget


class AACheck(Record):
    """A/A tests: readouts of past windows in which nothing was tested.

    The test's own arms showed an effect in `false_positives` of `windows`, and the check fails if
    chance cannot explain that. There are no windows before the arms are drawn. The two rates are
    over all `trials`, which in a randomized test are those of many other assignments.
    """

    trials: int
    false_positive_rate: float
    coverage: float
    passed: bool
    windows: int = 0
    false_positives: int = 0
    message: str = ""


class Check(Record):
    """A look at the history that can fail."""

    name: Literal["drawn_arms", "predicted_error"]
    passed: bool
    message: str


class ShareOption(Record):
    """The planned test with another share treated, or with arms drawn at random.

    `budget` detects `iroas`: the plan's own, or 1 if it names none. `spend_rise` is that as a
    share of each treated geo's usual spend, and `market_share` what the result would cover.
    """

    treated_share: float
    detectable_lift: float
    iroas: float
    budget: float
    spend_rise: float | None
    market_share: float


class ScheduleOption(Record):
    """A schedule under the declared half-life.

    `relative_budget` is over the planned schedule's, for the same answer, where the history can
    tell. `observed` is the share of the effect that arrives by the end of the cooldown.
    `bias_if_longer` is the estimate's, should the half-life really be `longer_half_life`.
    """

    kind: str
    test_days: int
    cooldown_days: int
    relative_budget: float | None
    observed: float
    longer_half_life: float
    bias_if_longer: float
    recommended: bool


class SequentialCost(Record):
    """`width` is the final interval's over that of a single look. `likely_days` are until the
    test can stop, on average, if `iroas_above_break_even` is the truth."""

    width: float
    likely_days: float
    iroas_above_break_even: float | None
