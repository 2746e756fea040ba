"""Settings that say how to read data when the data itself does not."""

import codecs
import zoneinfo
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, field_validator, model_validator

from supergeo_core.panel import AbsentPolicy, channel_of, geo_key
from supergeo_core.settings import Day, Settings, setting

DateOrder = Literal["auto", "day_first", "month_first", "year_first"]
# The measure under which records keep the spend of geos that were left out.
DROPPED_SPEND = "spend of dropped geos"


def _one_or_many(value: Any) -> Any:
    if value is None:
        return ()
    return (value,) if isinstance(value, str | int | float) else value


Names = Annotated[tuple[str, ...], BeforeValidator(_one_or_many)]


class ReadConfig(Settings):
    """Every setting is optional. A column setting takes a list when files name it differently."""

    date_column: Names = setting("The column with dates. Give several if files differ.", default=())
    geo_column: Names = setting("The column with geos. Give several if files differ.", default=())
    response_column: Names = setting(
        "The column with the response. Give several if files differ.", default=()
    )
    spend_column: Names = setting(
        "The column with spend. Give several if files differ.", default=()
    )
    sum_spend: Names = setting("A column to add into spend, such as a channel's.", default=())
    channels: dict[str, Names] = setting("A channel, and the column with its spend.", default={})
    channel_column: Names = setting(
        "The column that names the channel of each row's spend.", default=()
    )
    kpi_columns: Names = setting("A further KPI to read.", default=())
    geo_within: Names = setting(
        "A column, such as state, that tells geos of one name apart.", default=()
    )
    layout: Literal["auto", "long", "wide"] = setting(
        "A row per geo and date, or a column per geo.", default="auto"
    )
    wide_measure: Literal["auto", "response", "spend"] = setting(
        "What a wide table holds, if it does not say.", default="auto"
    )

    encoding: str | None = setting("The encoding of files that are not Unicode.", default=None)
    decimal: Literal["auto", ".", ","] = setting("The decimal mark.", default="auto")
    date_order: DateOrder = setting("How to read 04/03/25.", default="auto")
    timezone: str | None = setting("Where timestamps' days start at midnight.", default=None)
    period: Literal["auto", "daily", "weekly"] = setting("What one row covers.", default="auto")
    week_date: Literal["auto", "start", "end"] = setting(
        "Which end of its week a row is dated by.", default="auto"
    )
    week_numbers: Literal["auto", "iso", "us"] = setting(
        "Whether week 10 is from Monday (iso) or Sunday (us).", default="auto"
    )
    units: Literal["auto", "same"] = setting(
        "Amounts are in one currency, whatever they are labelled.", default="auto"
    )

    where: dict[str, Names] = setting("Keep only such rows.", default={})
    first_date: Day | None = setting("Leave out earlier rows.", default=None)
    last_date: Day | None = setting("Leave out later rows.", default=None)
    drop_geos: Names = setting("A geo to leave out of the data.", default=())
    geo_map: Path | dict[str, str] | None = setting(
        "A table of fine geos and the geos to sum them to.", default=None
    )
    unmapped: Literal["refuse", "drop"] = setting("Geos that geo_map lacks.", default="refuse")

    # None lets the reader judge each column; a list, even an empty one, allows no others.
    split_by: Names | None = setting("A column whose rows add up to a geo's day.", default=None)
    subtotals: Literal["auto", "drop", "keep"] = setting(
        "Rows or columns that equal the sum of others.", default="auto"
    )
    duplicates: Literal["auto", "sum", "last"] = setting(
        "Rows of one file for the same geo and date.", default="auto"
    )
    overlap: Literal["auto", "replace", "sum"] = setting(
        "Files that cover the same geo and date.", default="auto"
    )
    absent: AbsentPolicy = setting("What a missing geo-date means.", default="auto")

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
        if taken := {"date", "geo", "response", "spend", DROPPED_SPEND, ""}.intersection(folded):
            raise ValueError(f"a further KPI cannot be called {min(taken)!r}.")
        if any(map(channel_of, folded)):
            raise ValueError("a further KPI cannot start with 'spend: '; read it under channels.")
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

    @model_validator(mode="after")
    def _one_way_to_spend(self) -> Self:
        if self.channels and (self.spend_column or self.sum_spend or self.channel_column):
            raise ValueError(
                "channels names every column of spend; leave out spend_column, sum_spend and "
                "channel_column."
            )
        names = [geo_key(name) for name in self.channels]
        columns = [geo_key(name) for each in self.channels.values() for name in each]
        if not all([*names, *self.channels.values()]) or any(
            len(set(each)) < len(each) for each in (names, columns)
        ):
            raise ValueError("each of channels needs a name and a column of its own.")
        return self

    def drops_geos(self) -> bool:
        """Whether these settings can leave a geo out."""
        return bool(self.drop_geos) or (self.geo_map is not None and self.unmapped == "drop")

    def relative_to(self, folder: Path) -> Self:
        """The same settings, with a relative `geo_map` path taken from `folder`."""
        if isinstance(self.geo_map, Path):
            return self.replace(geo_map=folder / self.geo_map.expanduser())
        return self
