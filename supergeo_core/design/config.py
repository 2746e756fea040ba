"""Settings of a design."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveInt, field_validator, model_validator

from supergeo_core.formatting import quoted
from supergeo_core.reading import TABLES, FlowsTable, read_covariates, read_regions, read_zones
from supergeo_core.settings import Day, ExcludedDates, setting
from supergeo_core.solver import SolverConfig

TREATMENT, CONTROL = "treatment", "control"

_MOST_CELLS = 5
_LEAST_SHARE = 0.05


class DesignConfig(SolverConfig):
    """The settings of `find_design`: what to match on, and which pairs are allowed."""

    # The solver is only ever given the number that "auto" comes to.
    min_pairs: PositiveInt | Literal["auto"] = "auto"  # type: ignore[assignment]
    pretest_end: Day | None = setting("The last date to use. Unset, the data's.", default=None)
    pretest_days: int = setting(
        "The days that pretest totals cover.",
        "If most of them are excluded, the pretest reaches further back.",
        default=28,
        ge=1,
        le=3660,
    )
    objective: Literal["auto", "total", "trajectory"] = setting(
        "What to match on. auto takes trajectories when there is enough history.",
        "That takes 12 weeks. `total` is the paper's loss.",
        default="auto",
    )
    test_days: int = setting("The planned length of the test.", default=28, ge=1, le=366)
    exclude_dates: ExcludedDates = ()
    exclude_geos: tuple[str, ...] = setting(
        "Geos that are in neither arm.", "The result does not cover them.", default=()
    )
    covariates: dict[str, dict[str, float]] = setting(
        "Further amounts to match on, by name and geo, or the path of such a table.",
        "The table has `geo` and a column for each amount that adds up, such as households.",
        default={},
    )
    covariate_weights: dict[str, NonNegativeFloat] = setting(
        "How much a covariate counts.",
        "At the default weight of 1, a mismatch of 1% of its total costs as much as one of 1% in "
        "the response.",
        default={},
    )
    balance_on: dict[str, tuple[str, ...]] = setting(
        "The treated geos of another test that runs at the same time, by its name.", default={}
    )
    rerandomize: bool | Literal["auto"] = setting(
        "Draw only among well-balanced assignments. auto does where that saves budget.",
        "Up to eight pairs are never rerandomized. With `true` and totals or covariates, the best"
        " 2% of assignments are kept.",
        default="auto",
    )
    treated_share: float = setting(
        "The share of the response that is treated, from 0.05 to 0.95.",
        default=0.5,
        ge=_LEAST_SHARE,
        le=1 - _LEAST_SHARE,
    )
    cells: dict[str, Annotated[float, Field(ge=_LEAST_SHARE)]] = setting(
        "Up to five named treatments, each with its share. The rest is control.",
        "An example is `{tv: 0.25, search: 0.25}`.",
        default={},
    )
    never_treat: tuple[str, ...] = setting(
        "Geos that stay in control, outside the randomized estimate.", default=()
    )
    always_treat: tuple[str, ...] = setting(
        "Geos that are treated in any case, and get an estimate of their own.",
        "That estimate is a synthetic control, in `readout.forced`. With cells, they join the "
        "first.",
        default=(),
    )
    flows: FlowsTable | None = setting(
        "A table of origin, destination and weight: where the effect of each geo's spend lands. "
        "Geos that exchange much are joined into zones, and the readout corrects for the rest.",
        "Include each geo's flow to itself. Columns named from and to, or home and work, serve "
        "too.",
        default=None,
    )
    zones: PositiveInt | Literal["auto", "none"] | dict[str, str] = setting(
        "The number of zones to make from the flows, or a table of geo and zone. auto takes as "
        "few as cost little budget.",
        "`auto` raises the estimated budget by at most a tenth, stops once only 1% leaves its "
        "zone, and keeps 24 zones, with six for the smallest arm. Your own table needs no flows, "
        "but must have every randomized geo. With `none`, geos stay apart and the readout still "
        "corrects.",
        default="auto",
    )

    @property
    def treatments(self) -> dict[str, float]:
        return self.cells or {TREATMENT: self.treated_share}

    @property
    def arm_shares(self) -> dict[str, float]:
        """Control comes last."""
        return self.treatments | {CONTROL: 1 - sum(self.treatments.values())}

    @property
    def is_paired(self) -> bool:
        return list(self.treatments.values()) == [0.5]

    @property
    def test_weeks(self) -> int:
        return math.ceil(self.test_days / 7)

    # The config keeps the tables' values, so that a frozen design does not depend on a file.
    @field_validator("regions", mode="before")
    @classmethod
    def _read_regions(cls, value: Any) -> Any:
        return read_regions(value) if isinstance(value, TABLES) else value

    @field_validator("covariates", mode="before")
    @classmethod
    def _read_covariates(cls, value: Any) -> Any:
        return read_covariates(value) if isinstance(value, TABLES) else value

    @field_validator("zones", mode="before")
    @classmethod
    def _read_zones(cls, value: Any) -> Any:
        return read_zones(value) if names_table(value) else value

    @model_validator(mode="after")
    def _zones_have_flows(self) -> Self:
        if isinstance(self.zones, int) and self.flows is None:
            raise ValueError("a number of zones needs flows to make them from; set flows too.")
        return self

    @model_validator(mode="after")
    def _weights_have_covariates(self) -> Self:
        if unknown := sorted(self.covariate_weights.keys() - self.covariates.keys()):
            raise ValueError(
                f"covariate_weights names {quoted(unknown)}, but the covariates are "
                f"{quoted(self.covariates) or 'not set'}. Correct the name or add the covariate."
            )
        return self

    @model_validator(mode="after")
    def _arms_are_possible(self) -> Self:
        total = sum(self.cells.values())
        if len(self.cells) > _MOST_CELLS:
            raise ValueError(f"there are {len(self.cells)} cells; the most is {_MOST_CELLS}.")
        if total > 1 - _LEAST_SHARE + 1e-9:
            raise ValueError(f"the cells add up to {total:g}; leave {_LEAST_SHARE} for control.")
        if self.cells and self.treated_share != 0.5 and abs(self.treated_share - total) > 1e-9:
            raise ValueError("cells and treated_share both say how much is treated; keep one.")
        folded = [name.strip().casefold() for name in self.cells]
        if {"", CONTROL}.intersection(folded) or len(set(folded)) < len(folded):
            raise ValueError(f"each cell needs a name of its own, other than {CONTROL!r}.")
        if both := sorted(set(self.never_treat) & set(self.always_treat)):
            raise ValueError(f"never_treat and always_treat both name {quoted(both)}; keep one.")
        return self


def names_table(value: Any) -> bool:
    """Whether a setting is a table or its path, and no word or number that zones takes."""
    is_own = isinstance(value, str) and (value in ("auto", "none") or value.isdigit())
    return isinstance(value, TABLES) and not is_own
