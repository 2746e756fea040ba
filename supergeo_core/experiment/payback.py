"""What a unit of response is worth, and so the iROAS at which spend pays back."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import PositiveFloat, model_validator

from supergeo_core.panel import Panel, looks_like_count
from supergeo_core.settings import Settings, setting


class Payback(Settings):
    """The settings that give the break-even iROAS."""

    break_even: float = setting(
        "The iROAS at which the spend pays back.",
        "The default of 1 counts all response as profit. A count has no break-even until you set "
        "one of these three settings.",
        default=1.0,
    )
    margin: float | None = setting(
        "The share of the response that is profit. It sets break_even.",
        "That is then 1 / (margin * value_per_conversion), or 1 / margin for money.",
        default=None,
        gt=0,
        le=1,
    )
    value_per_conversion: PositiveFloat | None = setting(
        "What one conversion is worth, if the response is a count.", default=None
    )
    response_kind: Literal["auto", "money", "count"] = setting(
        "Whether the response is money or a count. auto goes by its column's name.", default="auto"
    )

    @model_validator(mode="after")
    def _one_break_even(self) -> Self:
        if self.break_even != 1 and (self.margin or self.value_per_conversion):
            raise ValueError(
                "break_even follows from margin and value_per_conversion; give it or them."
            )
        if self.value_per_conversion and self.response_kind == "money":
            raise ValueError("value_per_conversion is for a count; for money, give a margin.")
        return self

    @property
    def states_break_even(self) -> bool:
        return bool(self.break_even != 1 or self.margin or self.value_per_conversion)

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


def laid_over(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Settings with others in their place. One way to state break-even replaces the other."""
    kept = dict(base)
    if "break_even" in changes:
        kept.pop("margin", None)
        if kept.pop("value_per_conversion", None):
            kept["response_kind"] = "count"
    if changes.get("margin") or changes.get("value_per_conversion"):
        kept.pop("break_even", None)
    return kept | dict(changes)
