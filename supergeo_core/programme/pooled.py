"""What all tests so far say of each channel."""

import datetime as dt
from typing import ClassVar, Literal

import pandas as pd

from supergeo_core.errors import ConfigError
from supergeo_core.formatting import amount, count, level, quoted
from supergeo_core.readout import Interval
from supergeo_core.results import Finding, Record, Stored

# Each measures another part of the response curve.
Change = Literal["added spend", "a cut", "a new campaign"]


class PooledTest(Record):
    """One test or cell. `spend` is the market's in a week, without and with its change."""

    name: str
    end: dt.date
    iroas: Interval
    standard_error: float
    spend: tuple[float, float] | None


class ChannelReturn(Record):
    """A channel's current iROAS for one kind of change. `spread` is its SD between tests."""

    channel: str
    change: Change
    iroas: Interval
    standard_error: float
    spread: float
    break_even: float | None
    tests: tuple[PooledTest, ...]

    @property
    def verdict(self) -> Literal["above_break_even", "below_break_even", "inconclusive"] | None:
        if self.break_even is None:
            return None
        side = self.iroas.side_of(self.break_even)
        return "above_break_even" if side > 0 else "below_break_even" if side else "inconclusive"


class Crossing(Record):
    """A straight line through a channel's returns at several levels of weekly spend.

    It runs from `returns[0]` to `returns[1]` over the spend that was `tested`. `at` is where it
    meets break-even, if within that, and `unsure` the spend at which its interval holds break-even.
    """

    tested: tuple[float, float]
    returns: tuple[float, float]
    break_even: float | None
    at: float | None
    unsure: tuple[float, float] | None


class Pooled(Stored):
    """Each channel's current iROAS from all of its tests, as `pool` gives it.

    Attributes:
        on: The day that the estimates are for.
        estimates: One for each channel and kind of change.
        curves: For a channel that was tested at several levels of spend, where its return meets
            break-even.
        findings: They name each readout that was left out.
    """

    kind: ClassVar[str] = "pooled"

    on: dt.date | None
    confidence: float
    estimates: tuple[ChannelReturn, ...]
    # By channel, where its tests cover several levels of spend.
    curves: dict[str, Crossing]
    findings: tuple[Finding, ...]

    @property
    def channels(self) -> dict[str, tuple[ChannelReturn, ...]]:
        names = dict.fromkeys(each.channel for each in self.estimates)
        return {name: tuple(e for e in self.estimates if e.channel == name) for name in names}

    def of(self, channel: str | None = None, change: Change | None = None) -> ChannelReturn:
        """The one estimate for this channel and kind of change."""
        found = [e for e in self.estimates if channel in (None, e.channel)]
        if len(found := [each for each in found if change in (None, each.change)]) != 1:
            known = quoted(f"{each.channel}, {each.change}" for each in self.estimates)
            raise ConfigError(f"Name one channel and change. The estimates are {known or 'none'}.")
        return found[0]

    @property
    def iroas(self) -> float:
        """With `low` and `high`, the estimate if there is just one."""
        return self.of().iroas.estimate

    @property
    def low(self) -> float:
        return self.of().iroas.low

    @property
    def high(self) -> float:
        return self.of().iroas.high

    def to_frame(self) -> pd.DataFrame:
        """A row per channel and kind of change."""
        columns = ["channel", "change", "tests", "iroas", "low", "high", "standard_error"]
        rows = [
            (
                e.channel,
                e.change,
                len(e.tests),
                *dict(e.iroas).values(),
                e.standard_error,
                e.verdict,
            )
            for e in self.estimates
        ]
        return pd.DataFrame(rows, columns=[*columns, "verdict"])

    def __repr__(self) -> str:
        told = (
            f"{e.channel}, {e.change}: iROAS {amount(e.iroas.estimate)}, {level(self.confidence)} "
            f"interval {amount(e.iroas.low)} to {amount(e.iroas.high)}, "
            f"{count(len(e.tests), 'test')}"
            for e in self.estimates
        )
        return f"<Pooled: {'; '.join(told) or 'no valid test'}>"

    __str__ = __repr__
