"""Who is treated, with everything that the analysis needs fixed beforehand."""

from typing import ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from supergeo_core.arrays import Floats
from supergeo_core.assignment.balance import BalanceRule
from supergeo_core.design import Design
from supergeo_core.errors import DataError
from supergeo_core.results import Finding, Stored


class Assignment(Stored):
    """Per-geo fields follow the order of `geos`. An imported table has no design or seed."""

    kind: ClassVar[str] = "assignment"

    geos: tuple[str, ...]
    pair: tuple[int, ...] | tuple[str, ...]
    treated: tuple[bool, ...]
    seed: int | None = None
    baseline: tuple[float, ...] | None = None
    balance: BalanceRule | None = None
    design: Design | None = None
    findings: tuple[Finding, ...] = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        per_geo = (self.pair, self.treated, self.baseline or self.geos, set(self.geos))
        if any(len(values) != len(self.geos) for values in per_geo):
            raise DataError("An assignment needs each geo once, with one pair and one arm.")
        if self.design is not None and not self._follows(self.design):
            raise DataError(
                "The arms are not those that were drawn from the design. To analyse other arms, "
                "give a plain table of geo, pair and arm."
            )
        return self

    def _follows(self, design: Design) -> bool:
        """Edited arms would be tested against a balance rule that was made for other arms."""
        if (self.geos, self.pair) != (design.geos, design.pairing.pair):
            return False
        pair = np.array(self.pair) - 1
        coin_by_geo = np.where(self.treated, 1, -1) * np.array(design.pairing.side)
        coins = np.zeros(design.pairs)
        coins[pair] = coin_by_geo
        return np.array_equal(coins[pair], coin_by_geo) and (
            self.balance is None
            or np.array_equal(self.balance.imbalance, np.array(design.imbalance) * coins[:, None])
        )

    @property
    def pair_labels(self) -> tuple[int | str, ...]:
        """The order of pairs in `arm_sums` and in the balance rule."""
        return tuple(np.unique(self.pair).tolist())

    @property
    def pairs(self) -> int:
        return len(set(self.pair))

    def arm_sums(self, values: Floats) -> tuple[Floats, Floats]:
        """Rows of geos summed to rows of pairs: the treated sides, and the control sides."""
        _, pair = np.unique(self.pair, return_inverse=True)
        sums = np.zeros((2, self.pairs, *values.shape[1:]))
        np.add.at(sums, (np.array(self.treated, dtype=np.intp), pair), values)
        return sums[1], sums[0]

    def to_frame(self) -> pd.DataFrame:
        """geo, pair, arm ("treatment" or "control")."""
        arms = np.where(self.treated, "treatment", "control")
        frame = pd.DataFrame({"geo": self.geos, "pair": self.pair, "arm": arms})
        return frame.sort_values(["pair", "arm"], ascending=[True, False], ignore_index=True)

    def __repr__(self) -> str:
        return (
            f"<Assignment: {sum(self.treated)} of {len(self.geos)} geos treated, "
            f"{self.pairs} pairs, seed {self.seed}>"
        )

    __str__ = __repr__
