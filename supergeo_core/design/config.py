"""Settings of a design."""

import math
from os import PathLike
from typing import Any, Literal, Self

import pandas as pd
from pydantic import Field, NonNegativeFloat, PositiveInt, field_validator, model_validator

from supergeo_core.formatting import quoted
from supergeo_core.reading import read_covariates, read_regions
from supergeo_core.settings import DateRanges, Day
from supergeo_core.solver import SolverConfig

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
