"""What a unit of response is worth, and so the iROAS at which spend pays back."""

from typing import Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from supergeo_core.panel import Panel, looks_like_count
from supergeo_core.settings import Settings


class Payback(Settings):
    """The settings that plans and readouts share for it."""

    break_even: float = 1.0
    margin: float | None = Field(default=None, gt=0, le=1)
    value_per_conversion: PositiveFloat | None = None
    response_kind: Literal["auto", "money", "count"] = "auto"

    @model_validator(mode="after")
    def _one_break_even(self) -> Self:
        if self.break_even != 1 and (self.margin or self.value_per_conversion):
            raise ValueError(
                "break_even follows from margin and value_per_conversion; give it or them."
            )
        if self.value_per_conversion and self.response_kind == "money":
            raise ValueError("value_per_conversion is for a count; for money, give a margin.")
        return self

    def counts(self, panel: Panel) -> bool:
        """Whether the response is events and not money."""
        if self.response_kind != "auto":
            return self.response_kind == "count"
        return bool(self.value_per_conversion) or looks_like_count(panel.response_name)

    def threshold(self, *, is_count: bool) -> float | None:
        """The iROAS that pays back. None for a count that has been given no value."""
        if self.break_even != 1:
            return self.break_even
        if is_count and not self.value_per_conversion:
            return None
        return 1 / (self.margin or 1.0) / (self.value_per_conversion or 1.0)
