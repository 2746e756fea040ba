"""Who is treated, with everything that the analysis needs fixed beforehand."""

import datetime as dt
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import (
    Field,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    field_serializer,
    field_validator,
    model_validator,
)

from supergeo_core.arrays import Floats
from supergeo_core.assignment.balance import BalanceRule
from supergeo_core.design import CONTROL, TREATMENT, Design, FixedGeo, FixedReason, Splits
from supergeo_core.errors import DataError
from supergeo_core.notebook import Displayed
from supergeo_core.packing import MOST_AS_TEXT, Numbers
from supergeo_core.panel import Flows
from supergeo_core.results import Finding, Stored

# "frozen": the design's forecast of the response serves every measure.
# "fresh": each measure is forecast from its own history, up to the test's first day.
BaselineRule = Literal["frozen", "fresh"]
# The columns that mark fixed geos and cells in a table.
NOT_RANDOMIZED, TREATED = "not_randomized", "treated"


def _signs(design: Design, treated: tuple[bool, ...]) -> tuple[Floats, bool]:
    """+1 for each pair whose plus side is treated, and whether every side is in one arm."""
    pair = np.array(design.pairing.pair) - 1
    by_geo = np.where(treated, 1, -1) * np.array(design.pairing.side)
    signs = np.zeros(design.pairs)
    signs[pair] = by_geo
    return signs, np.array_equal(signs[pair], by_geo)


class Assignment(Stored, Displayed):
    """Which geos are treated, and how that was decided.

    Fields with a value for each geo follow the order of `geos`. Geos that are not randomized
    come last, with pair 0 and no baseline.

    Attributes:
        geos: The geos of all arms.
        treated: Whether each geo is in any arm but control.
        pair: Each geo's pair. It is empty unless the arms were drawn within pairs.
        seed: The seed of the draw. An imported table has none.
        design: The design that it was drawn from. An imported table has none.
        baseline: Each geo's forecast share of the response.
        balance: The rule that says which assignments could have been drawn.
        starts: Each treated geo's own first day, where they differ.
        findings: Its notes and warnings.
    """

    kind: ClassVar[str] = "assignment"

    geos: tuple[str, ...]
    pair: tuple[int, ...] | tuple[str, ...] = ()
    treated: tuple[bool, ...]
    seed: int | None = None
    baseline: Numbers | None = None
    design: Design | None = None
    balance: BalanceRule | None = None
    findings: tuple[Finding, ...] = ()
    # How the readout gets its baselines, unless it is told otherwise.
    baseline_rule: BaselineRule = "frozen"
    # Each geo's cell or "control", where treatments have names.
    named_arms: tuple[str, ...] | None = None
    # Which of the design's splits was drawn.
    drawn: int | None = None
    # The first day of each treated geo, where the table gave one.
    starts: dict[str, dt.date] = Field(default_factory=dict)
    # The fixed geos of a table, and why each is. A design keeps its own.
    not_randomized: dict[str, FixedReason] = Field(default_factory=dict)
    # The flows that an imported table was frozen with. A design keeps its own.
    flows: Flows | None = None

    @field_serializer("balance", mode="wrap", when_used="json")
    def _balance_once(self, rule: BalanceRule | None, whole: SerializerFunctionWrapHandler) -> Any:
        """A large imbalance is left out where it is the design's, signed by the draw."""
        if rule and self.design and np.size(rule.imbalance) > MOST_AS_TEXT:
            return rule.model_dump(exclude={"imbalance"})
        return whole(rule)

    @field_validator("balance", mode="before")
    @classmethod
    def _balance_from_design(cls, rule: Any, known: ValidationInfo) -> Any:
        design, treated = known.data.get("design"), known.data.get("treated", ())
        if not (isinstance(rule, dict) and design and len(treated) >= len(design.geos)):
            return rule
        if "imbalance" in rule:
            return rule
        signs = _signs(design, treated[: len(design.geos)])[0]
        return rule | {"imbalance": (np.array(design.imbalance) * signs[:, None]).tolist()}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        optional = (self.pair, self.baseline, self.named_arms)
        per_geo = (self.treated, set(self.geos), *(each or self.geos for each in optional))
        if any(len(values) != len(self.geos) for values in per_geo):
            raise DataError("An assignment needs each geo once, with one pair and one arm.")
        last = self.geos[len(self.geos) - len(self.not_randomized) :]
        if set(last) != set(self.not_randomized) or (last and self.design):
            raise DataError("The geos under not_randomized must come last, and have no design.")
        as_named = tuple(arm != CONTROL for arm in self.arms) == self.treated
        if not as_named or (self.design is not None and not self._was_drawn_from(self.design)):
            raise DataError(
                "The arms are not those that were drawn from the design. To analyze other arms, "
                "give a plain table of geo, pair and arm."
            )
        return self

    def _was_drawn_from(self, design: Design) -> bool:
        free = len(design.geos)
        fixed = tuple(zip(self.geos[free:], self.arms[free:], strict=True))
        if fixed and fixed != tuple((each.geo, each.arm) for each in design.fixed):
            return False
        if design.splits is None:
            return self.randomized._follows(design)
        return (
            self.geos[:free] == design.geos
            and self.drawn in range(len(design.splits))
            and self.arms[:free] == design.splits.arms_of(self.drawn or 0)
        )

    def _follows(self, design: Design) -> bool:
        """Edited arms would be tested against a balance rule that was made for other arms."""
        if (self.geos, self.pair) != (design.geos, design.pairing.pair):
            return False
        signs, keeps_sides = _signs(design, self.treated)
        return keeps_sides and (
            self.balance is None
            or np.array_equal(self.balance.imbalance, np.array(design.imbalance) * signs[:, None])
        )

    @property
    def arms(self) -> tuple[str, ...]:
        """Each geo's arm: "treatment" or a cell's name, or "control"."""
        return self.named_arms or tuple(TREATMENT if each else CONTROL for each in self.treated)

    @property
    def cells(self) -> tuple[str, ...]:
        """The treatments, in the order in which they were asked for."""
        return tuple(self.design.config.treatments) if self.design else (TREATMENT,)

    @property
    def splits(self) -> Splits | None:
        return self.design.splits if self.design else None

    @property
    def is_randomized(self) -> bool:
        """Whether the arms come from a known draw. Imported pairs are taken to."""
        return bool(self.pair) or self.splits is not None

    @property
    def is_rerandomized(self) -> bool:
        """Whether only well-balanced assignments could have been drawn."""
        return self.balance is not None or self.splits is not None

    @property
    def fixed(self) -> tuple[FixedGeo, ...]:
        """The geos whose arm a rule decided. A table does not give their response."""
        if self.design:
            return self.design.fixed[: len(self.geos) - len(self.design.geos)]
        return tuple(
            FixedGeo(geo=geo, arm=arm, reason=self.not_randomized[geo], response=0.0)
            for geo, arm in zip(self.geos, self.arms, strict=True)
            if geo in self.not_randomized
        )

    @property
    def randomized(self) -> Self:
        """The same without the geos that were not randomized."""
        free = len(self.design.geos) if self.design else len(self.geos)
        free -= len(self.not_randomized)
        if free >= len(self.geos):
            return self
        names = ("geos", "pair", "treated", "baseline", "named_arms")
        kept = {n: (v := getattr(self, n)) and v[:free] for n in names}
        return self.model_copy(update=kept | {"not_randomized": {}})

    @property
    def pair_labels(self) -> tuple[int | str, ...]:
        """The order of pairs in `arm_sums` and in the balance rule."""
        return tuple(np.unique(self.randomized.pair).tolist())

    @property
    def pairs(self) -> int:
        return len(set(self.randomized.pair))

    def arm_sums(self, values: Floats) -> tuple[Floats, Floats]:
        """Rows of geos summed to rows of pairs: the treated sides, and the control sides."""
        _, pair = np.unique(self.pair, return_inverse=True)
        sums = np.zeros((2, self.pairs, *values.shape[1:]))
        np.add.at(sums, (np.array(self.treated, dtype=np.intp), pair), values)
        return sums[1], sums[0]

    def comes_from(self, design: Design) -> bool:
        """Whether the same geos face each other as in the design, whatever the pairs are called."""
        own = self.randomized
        if design.splits or not own.pair:
            return (own.splits, own.geos) == (design.splits, design.geos)
        planned = _sides(design.geos, design.pairing.pair, design.pairing.side)
        return planned == _sides(own.geos, own.pair, own.treated)

    def gives(self, other: "Assignment") -> bool:
        """Whether it has the other's arms, pairs and starts. A plain list may lack its controls."""
        own, others = (
            set(
                zip(each.geos, map(str, each.pair or [""] * len(each.geos)), each.arms, strict=True)
            )
            for each in (self, other)
        )
        wanted = {row for row in others if not all(self.treated) or row[2] != CONTROL}
        return own == wanted and self.starts == other.starts

    def to_frame(self) -> pd.DataFrame:
        """The table of arms, as `read_assignment` reads it back.

        It has geo and arm. Where they apply, it also has pair, treated (beside named cells),
        not_randomized (why a geo is fixed), zone and start_date.
        """
        frame = pd.DataFrame({"geo": self.geos, "arm": self.arms})
        if self.named_arms:
            frame[TREATED] = self.treated
        # Even an empty column tells a pair 0 that was drawn from an earlier release's fixed geos.
        if (reasons := {each.geo: each.reason for each in self.fixed}) or 0 in self.pair:
            frame[NOT_RANDOMIZED] = [reasons.get(geo, "") for geo in self.geos]
        if self.design and self.design.zones:
            frame["zone"] = [self.design.zones.get(geo, "") for geo in self.geos]
        if self.starts:
            frame["start_date"] = [self.starts.get(geo) for geo in self.geos]
        if self.pair:
            frame.insert(1, "pair", self.pair)
        order = np.lexsort((~np.array(self.treated), np.array(self.pair or self.arms)))
        return frame.iloc[order].reset_index(drop=True)

    def __repr__(self) -> str:
        pairs = f"{self.pairs} pairs, " if self.pair else ""
        treated = f"{sum(self.treated)} of {len(self.geos)} geos treated"
        return f"<Assignment: {treated}, {pairs}seed {self.seed}>"

    __str__ = __repr__


def _sides(
    geos: tuple[str, ...], pair: tuple[object, ...], side: tuple[object, ...]
) -> set[frozenset[frozenset[str]]]:
    pairs: dict[object, dict[object, set[str]]] = {}
    for geo, label, which in zip(geos, pair, side, strict=True):
        pairs.setdefault(label, {}).setdefault(which, set()).add(geo)
    return {frozenset(map(frozenset, sides.values())) for sides in pairs.values()}
