"""What a test does to the treated geos' spend: add to it, cut it, or start a new campaign."""

import math
from typing import ClassVar, Literal

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.formatting import amount
from supergeo_core.results import Finding

TestType = Literal["heavy_up", "go_dark", "holdback"]


class Intervention:
    """A change in spend. Its budget is always positive, and `sign` gives its direction."""

    name: ClassVar[str]
    sign: ClassVar[float] = 1.0
    # The budget is spread in proportion to the last of these that the data has.
    measures: ClassVar[tuple[str, ...]] = ("response", "spend")
    # How reports speak of it.
    label: ClassVar[str]
    instruction: ClassVar[str]
    budget_noun: ClassVar[str] = "Budget"
    budget_caption: ClassVar[str] = (
        "The same budget over fewer days stands out more, as long as its return holds up."
    )
    cap_note: ClassVar[str] = ""

    @staticmethod
    def of(test_type: TestType | None) -> "Intervention":
        return {"go_dark": GoDark, "holdback": Holdback}.get(test_type or "", HeavyUp)()

    def cap(self, current: float | None) -> float:
        """The largest budget, where the treated geos would spend `current` anyway."""
        return math.inf

    def basis(self, spend: Floats, response: Floats) -> Floats:
        """What the change is in proportion to."""
        return spend

    def untreated_spend(self, spend: Floats, response: Floats) -> Floats:
        """What a panel's spend would be had the test not run."""
        return spend

    def without_spend(self, opening: str, budget: float | None) -> tuple[Finding, ...]:
        """What a plan does about a history without spend."""
        return ()


class HeavyUp(Intervention):
    name, label, instruction = "heavy-up", "Extra spend", "Spend an extra {}"

    def without_spend(self, opening: str, budget: float | None) -> tuple[Finding, ...]:
        message = f"{opening}, so the budget is spread in proportion to response."
        return (Finding(code="spread_by_response", message=message, level="note"),)


class GoDark(Intervention):
    name, label, instruction = "go-dark", "Cut in spend", "Cut spend by {}"
    sign = -1.0
    budget_noun = "Cut"
    budget_caption = "Each line ends where there is no spend left to cut."
    cap_note = ", or all current spend if that is less"

    def cap(self, current: float | None) -> float:
        return math.inf if current is None else current

    def without_spend(self, opening: str, budget: float | None) -> tuple[Finding, ...]:
        stated = (
            f"The pause is taken to cut the stated budget, {amount(budget)}, in proportion to "
            "response."
            if budget
            else "Set budget to what the treated geos would spend over the test, for an iROAS."
        )
        message = f"{opening}, so the plan gives the minimum detectable lift. {stated}"
        return (Finding(code="no_spend_history", message=message, level="note"),)


class Holdback(Intervention):
    name, label, instruction = "holdback", "New spend", "Spend {} on the new campaign"
    measures = ("response",)

    def basis(self, spend: Floats, response: Floats) -> Floats:
        return np.abs(response)

    def untreated_spend(self, spend: Floats, response: Floats) -> Floats:
        return 0.0 * np.abs(response)
