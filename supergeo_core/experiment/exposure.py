"""Where and when a unit of spend has its effect."""

from dataclasses import dataclass

from supergeo_core.arrays import Floats


class Exposure:
    """The effect falls on the day and in the geo of the spend."""

    def of(self, spend: Floats, period_days: int) -> Floats:
        """Spend by geo and date, moved to where and when it takes effect."""
        return spend


@dataclass(frozen=True)
class CarryOver(Exposure):
    """The effect decays geometrically, and a share `weekly` is still to come after each week."""

    weekly: float

    def of(self, spend: Floats, period_days: int) -> Floats:
        kept = self.weekly ** (period_days / 7)
        effective: Floats = (1 - kept) * spend
        for row in range(1, spend.shape[1] if kept else 0):
            effective[:, row] += kept * effective[:, row - 1]
        return effective
