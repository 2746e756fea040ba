"""Settings of a design."""

import math
from os import PathLike
from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import Field, NonNegativeFloat, PositiveInt, field_validator, model_validator

from supergeo_core.formatting import quoted
from supergeo_core.reading import read_covariates, read_regions
from supergeo_core.settings import DateRanges, Day
from supergeo_core.solver import SolverConfig

TREATMENT, CONTROL = "treatment", "control"

_MOST_CELLS = 5
_LEAST_SHARE = 0.05
_TABLES = (str, PathLike, pd.DataFrame)


class DesignConfig(SolverConfig):
    """What to match on and which pairs are allowed. docs/design.md describes each setting."""

    # The solver is only ever given the number that "auto" comes to.
    min_pairs: PositiveInt | Literal["auto"] = "auto"  # type: ignore[assignment]
    pretest_end: Day | None = None
    pretest_days: int = Field(default=28, ge=1, le=3660)
    objective: Literal["auto", "total", "trajectory"] = "auto"
    test_days: int = Field(default=28, ge=1, le=366)
    exclude_dates: DateRanges = ()
    exclude_geos: tuple[str, ...] = ()
    covariates: dict[str, dict[str, float]] = Field(default_factory=dict)
    covariate_weights: dict[str, NonNegativeFloat] = Field(default_factory=dict)
    rerandomize: bool | Literal["auto"] = "auto"
    treated_share: float = Field(default=0.5, ge=_LEAST_SHARE, le=1 - _LEAST_SHARE)
    cells: dict[str, Annotated[float, Field(ge=_LEAST_SHARE)]] = Field(default_factory=dict)
    never_treat: tuple[str, ...] = ()
    always_treat: tuple[str, ...] = ()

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
        return read_regions(value) if isinstance(value, _TABLES) else value

    @field_validator("covariates", mode="before")
    @classmethod
    def _read_covariates(cls, value: Any) -> Any:
        return read_covariates(value) if isinstance(value, _TABLES) else value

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
