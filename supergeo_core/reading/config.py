"""Settings that say how to read data when the data itself does not."""

import codecs
import zoneinfo
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from supergeo_core.panel import AbsentPolicy
from supergeo_core.settings import Day, Settings

DateOrder = Literal["auto", "day_first", "month_first", "year_first"]


def _one_or_many(value: Any) -> Any:
    if value is None:
        return ()
    return (value,) if isinstance(value, str | int | float) else value


Names = Annotated[tuple[str, ...], BeforeValidator(_one_or_many)]


class ReadConfig(Settings):
    """Every setting is optional. A column setting takes a list when files name it differently."""

    date_column: Names = ()
    geo_column: Names = ()
    response_column: Names = ()
    spend_column: Names = ()
    sum_spend: Names = ()
    kpi_columns: Names = ()
    geo_within: Names = ()
    layout: Literal["auto", "long", "wide"] = "auto"
    wide_measure: Literal["auto", "response", "spend"] = "auto"

    encoding: str | None = None
    decimal: Literal["auto", ".", ","] = "auto"
    date_order: DateOrder = "auto"
    timezone: str | None = None
    period: Literal["auto", "daily", "weekly"] = "auto"
    week_date: Literal["auto", "start", "end"] = "auto"
    week_numbers: Literal["auto", "iso", "us"] = "auto"
    units: Literal["auto", "same"] = "auto"

    where: dict[str, Names] = Field(default_factory=dict)
    first_date: Day | None = None
    last_date: Day | None = None
    drop_geos: Names = ()
    geo_map: Path | dict[str, str] | None = None
    unmapped: Literal["refuse", "drop"] = "refuse"

    # None lets the reader judge each column; a list, even an empty one, allows no others.
    split_by: Names | None = None
    subtotals: Literal["auto", "drop", "keep"] = "auto"
    duplicates: Literal["auto", "sum", "last"] = "auto"
    overlap: Literal["auto", "replace", "sum"] = "auto"
    absent: AbsentPolicy = "auto"

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        if name is None:
            return None
        try:
            "".encode(name)
        except LookupError:
            raise ValueError(f"{name!r} is not an encoding; try utf-8 or cp1252.") from None
        return codecs.lookup(name).name

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None and name not in zoneinfo.available_timezones():
            raise ValueError(f"{name!r} is not a time zone; write one like America/Chicago.")
        return name

    @field_validator("kpi_columns")
    @classmethod
    def _free_names(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        folded = [name.strip().casefold() for name in names]
        if taken := {"date", "geo", "response", "spend", ""}.intersection(folded):
            raise ValueError(f"a further KPI cannot be called {min(taken)!r}.")
        if len(set(folded)) < len(folded):
            raise ValueError("a column is listed twice.")
        return names

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.first_date and self.last_date and self.last_date < self.first_date:
            raise ValueError(
                f"last_date ({self.last_date}) is before first_date ({self.first_date})."
            )
        return self

    def relative_to(self, folder: Path) -> Self:
        """The same settings, with a relative `geo_map` path taken from `folder`."""
        if isinstance(self.geo_map, Path):
            return self.replace(geo_map=folder / self.geo_map.expanduser())
        return self
