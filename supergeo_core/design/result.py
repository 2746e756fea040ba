"""A finished design: who is paired with whom, and what was known when it was made."""

import datetime as dt
from typing import ClassVar, Literal

import pandas as pd
from pydantic import Field

from supergeo_core.design.arms import FixedGeo
from supergeo_core.design.config import DesignConfig
from supergeo_core.design.splits import Splits
from supergeo_core.notebook import Displayed
from supergeo_core.packing import Matrix, Numbers
from supergeo_core.results import Finding, Record, Stored, package_version
from supergeo_core.solver import Pairing, StrategyResult


class SideHistory(Record):
    """Weekly response of each pair's two sides: a row per pair, a column per week."""

    weeks: tuple[dt.date, ...]
    plus: Matrix
    minus: Matrix


class Design(Stored, Displayed):
    """Geos pooled into matched pairs of supergeos, before any is treated.

    Fields with a value for each geo follow the order of `geos`.

    Attributes:
        geos: The geos that are to be randomized.
        config: The settings that it was made with.
        objective: What was matched on, "total" or "trajectory".
        pretest_start: The first date of the pretest.
        pretest_end: The last date that was read.
        lower_bound: No design that the settings allow has a lower loss.
        optimal: Whether the loss is at that bound.
        strategies: Each search strategy's status, loss and time.
        baseline: Each geo's forecast share of the response during the test.
        zones: Each geo's zone, if flows or a table made any.
        findings: Its notes and warnings.
    """

    kind: ClassVar[str] = "design"

    config: DesignConfig
    objective: Literal["total", "trajectory"]
    max_size: int
    pretest_start: dt.date
    pretest_end: dt.date
    data_hash: str
    version: str = Field(default_factory=package_version)
    geos: tuple[str, ...]
    pretest_response: Numbers
    pairing: Pairing
    matched_pairs: Pairing
    lower_bound: float
    optimal: bool
    strategies: tuple[StrategyResult, ...]
    # Each geo's forecast share of the test's response, for the adjusted estimator.
    baseline: Numbers | None
    history: SideHistory
    # Each pair's plus-side minus minus-side features; rerandomization balances their sum.
    imbalance: Matrix
    findings: tuple[Finding, ...]
    silent_geos: tuple[str, ...] = ()
    # Geos that are not randomized. They are not among `geos`.
    fixed: tuple[FixedGeo, ...] = ()
    # The assignments to draw from, unless the design is randomized within pairs.
    splits: Splits | None = None
    # The share of assignments that rerandomization keeps.
    balance_share: float = 0.02
    # The weeks that the baseline was forecast from.
    history_weeks: int = 0
    # Each geo's zone, if any geos were joined. A zone is on one side of its pair.
    zones: dict[str, str] = Field(default_factory=dict)

    @property
    def loss(self) -> float:
        """The sum over pairs of the squared difference between their sides."""
        return self.pairing.loss

    @property
    def pairs(self) -> int:
        """The number of supergeo pairs."""
        return self.pairing.pairs

    @property
    def matched_pairs_loss(self) -> float:
        """The loss of optimal pairs of single geos, for comparison."""
        return self.matched_pairs.loss

    @property
    def market_share(self) -> float:
        """The randomized geos' share of the pretest's response."""
        free = sum(map(abs, self.pretest_response))
        return free / (free + sum(abs(each.response) for each in self.fixed))

    def to_frame(self) -> pd.DataFrame:
        """A table of geo, pair and side (+1 or -1), with zone if there are any."""
        frame = pd.DataFrame(
            {"geo": self.geos, "pair": self.pairing.pair, "side": self.pairing.side}
        )
        frame = frame.assign(zone=frame.geo.map(self.zones)) if self.zones else frame
        return frame.sort_values(["pair", "side"], ascending=[True, False], ignore_index=True)

    def __repr__(self) -> str:
        return f"<Design: {len(self.geos)} geos in {self.pairs} pairs, loss {self.loss:.4g}>"

    __str__ = __repr__
