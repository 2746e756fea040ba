"""Two arms of an assignment, in the form that every randomized test takes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from supergeo_core.arrays import Bools, Floats, Ints
from supergeo_core.assignment.unit import GEO, PAIR, Unit
from supergeo_core.inference import (
    ArmRerandomizations,
    PairRerandomizations,
    RandomizationDistribution,
)


@dataclass(frozen=True, eq=False)
class Contrast:
    """Each geo adds its value, times its `sign`, to a unit of analysis: its pair, or itself."""

    first: Bools
    second: Bools
    unit_of: Ints
    sign: Floats
    labels: tuple[int | str, ...]
    distribution: RandomizationDistribution

    @classmethod
    def of(cls, distribution: ArmRerandomizations, geos: Sequence[str]) -> Self:
        unit, sign = np.arange(len(geos)), np.ones(len(geos))
        return cls(
            distribution.first[0], distribution.second[0], unit, sign, tuple(geos), distribution
        )

    @property
    def unit(self) -> Unit:
        return PAIR if isinstance(self.distribution, PairRerandomizations) else GEO

    def first_share(self, shares: Floats) -> float:
        """The first arm's part of these shares of the geos. Pairs are halves."""
        return 0.5 if self.unit is PAIR else float(shares @ self.first)

    def size_ratio(self, first: float, second: float) -> float:
        """How to scale the second arm to the first, given their sizes. Pairs are halves."""
        return 1.0 if self.unit is PAIR else first / (second or np.inf)

    def units(self, values: Floats, *, signed: bool = True) -> Floats:
        """`values` has geos on its last axis, and the result has units there."""
        if self.unit is GEO:
            return values
        rows = (values * self.sign if signed else values).reshape(-1, len(self.unit_of))
        cell = self.unit_of + len(self.labels) * np.arange(len(rows))[:, None]
        sums = np.bincount(cell.ravel(), rows.ravel(), len(rows) * len(self.labels))
        return sums.astype(np.float64, copy=False).reshape(*values.shape[:-1], len(self.labels))

    def rerandomized(self, rows: slice) -> Bools:
        """Who would be in the first arm under these rows of the distribution."""
        first: Bools = self.distribution.weights(rows)[:, self.unit_of] * self.sign > 0
        return first

    def with_fewer_draws(self, draws: int) -> Self:
        distribution = self.distribution
        if not isinstance(distribution, PairRerandomizations) or distribution.enumerated:
            return self
        return replace(
            self,
            distribution=PairRerandomizations(distribution.switched[: draws + 1], enumerated=False),
        )
