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
    """The settings of `read_panel`, which say what the data itself does not."""

    date_column: Names = setting(
        "The column with dates. Give several if files differ.",
        "Unset, it is `date`; or else `day`, `reporting starts`, `timestamp`, `week` or the like;"
        " or else the one column that holds dates and is no load time such as `_synced_at`.",
        default=(),
    )
    geo_column: Names = setting(
        "The column with geos. Give several if files differ.",
        "Unset, it is `geo`; or else `geo_id`, `location`, `region`, `market`, `dma`, `state`, "
        "`city`, `zip` or the like; and last `country`.",
        default=(),
    )
    response_column: Names = setting(
        "The column with the response. Give several if files differ.",
        "Unset, it is `response`; or else `revenue`, `sales`, `conversions`, `conv. value`, "
        "`orders`, `Y` or the like; and last `value`.",
        default=(),
    )
    spend_column: Names = setting(
        "The column with spend. Give several if files differ.",
        "Unset, it is `spend`; or else `cost`, `ad spend`, `amount spent` or the like. A column "
        "such as `Cost (micros)` or `Cost (per click)` is read only if you name it, and is not "
        "rescaled.",
        default=(),
    )
    sum_spend: Names = setting("A column to add into spend, such as a channel's.", default=())
    channels: dict[str, Names] = setting(
        "A channel, and the column with its spend.",
        "The columns may be in different files. A column of total spend is then not read.",
        default={},
    )
    channel_column: Names = setting(
        "The column that names the channel of each row's spend.",
        "Names are read in lower case, and rows that are the sum of the others are no channel. On"
        " a date that a channel has rows for, it spent nothing in a geo that only other channels "
        "have a value for.",
        default=(),
    )
    kpi_columns: Names = setting(
        "A further KPI to read.",
        "Each is kept in `panel.kpis`, and gets an estimate of its own in a readout.",
        default=(),
    )
    geo_within: Names = setting(
        "A column, such as state, that tells geos of one name apart.",
        "With `state`, the geos are called `Portland, OR` and `Portland, ME`.",
        default=(),
    )
    layout: Literal["auto", "long", "wide"] = setting(
        "Whether the table is long, with a row per geo and date, or wide, with a column per geo.",
        default="auto",
    )
    wide_measure: Literal["auto", "response", "spend"] = setting(
        "What a wide table holds, if it does not say.",
        "With `auto` it holds response, unless its title, sheet, file name or else its folder has"
        " a word such as spend or cost, or a name from `kpi_columns`.",
        default="auto",
    )

    encoding: str | None = setting(
        "The encoding of files that are not Unicode.",
        "Unset, a code page such as `cp1252` is guessed, with a warning.",
        default=None,
    )
    decimal: Literal["auto", ".", ","] = setting(
        "The decimal mark.",
        "With `auto`, any number such as `12,5` decides it for the whole file. If none does, "
        "`1.234` is a decimal unless the file is separated by semicolons, and `1,234` has a "
        "thousands separator if the file is separated by commas. Other cases are refused.",
        default="auto",
    )
    date_order: DateOrder = setting(
        "The order of day, month and year in a date such as 04/03/25.",
        "With `auto` the whole column decides: the order must be valid throughout and, if two "
        "are, only one may give consecutive days or weeks.",
        default="auto",
    )
    timezone: str | None = setting(
        "The time zone in which timestamps are dated, such as America/Chicago.",
        "Unset, a timestamp in a text file counts for the date that is written in it, and an "
        "instant in a database or a Parquet file for its date in UTC.",
        default=None,
    )
    period: Literal["auto", "daily", "weekly"] = setting(
        "Whether one row covers a day or a week.",
        "With `auto`, data is weekly when all of its dates fall on one weekday. Days are never "
        "summed to weeks.",
        default="auto",
    )
    week_date: Literal["auto", "start", "end"] = setting(
        "Which end of its week a row is dated by.",
        "With `auto`, a header such as `Week ending` or `W/E` means the end. `Week commencing`, "
        "`Week of`, a range of dates or a week number means the start. Files that disagree are "
        "refused.",
        default="auto",
    )
    week_numbers: Literal["auto", "iso", "us"] = setting(
        "Whether week 10 is from Monday (iso) or Sunday (us).", default="auto"
    )
    units: Literal["auto", "same"] = setting(
        "Amounts are in one currency, whatever they are labelled.",
        "With `auto`, one measure in two currencies is refused, whether a header, a column or the"
        " numbers themselves name them.",
        default="auto",
    )

    where: dict[str, Names] = setting(
        "Keep only the rows that have one of these values in a column.",
        "It applies to each file that has the column, as in `{Channel: Search}`.",
        default={},
    )
    first_date: Day | None = setting("Leave out earlier rows.", default=None)
    last_date: Day | None = setting("Leave out later rows.", default=None)
    drop_geos: Names = setting(
        "A geo to leave out of the data.",
        "It is then in no design, total or estimate. Its spend stays in `panel.dropped_spend`, so"
        " that a readout can see whether the test moved it. A total row with spend should be "
        "removed from the export and not listed here.",
        default=(),
    )
    geo_map: Path | dict[str, str] | None = setting(
        "A table of fine geos and the geos to sum them to.",
        "It applies after the files are merged. Geos that are already coarse pass through, so "
        "response by ZIP code can meet spend by DMA.",
        default=None,
    )
    unmapped: Literal["refuse", "drop"] = setting(
        "What to do with geos that geo_map lacks.", default="refuse"
    )

    split_by: Names | None = setting(
        "A column whose rows add up to a geo's day.",
        "Once it is set, rows that differ in any other column are refused. An empty list allows "
        "no sums.",
        default=None,
    )
    subtotals: Literal["auto", "drop", "keep"] = setting(
        "What to do with rows or columns that equal the sum or average of others.",
        "With `auto` they are left out where the data leaves no doubt, and otherwise the file is "
        "refused.",
        default="auto",
    )
    duplicates: Literal["auto", "sum", "last"] = setting(
        "What to do with rows of one file for the same geo and date.",
        "With `auto`, exact copies count once, and rows that differ only in their amounts are "
        "refused.",
        default="auto",
    )
    overlap: Literal["auto", "replace", "sum"] = setting(
        "What to do with files that cover the same geo and date.",
        "With `auto` the later file wins, with a warning, unless the files name the measure "
        "differently or hold different campaigns. Use `sum` for a file per platform.",
        default="auto",
    )
    absent: AbsentPolicy = setting(
        "What a missing geo-date means.",
        "With `auto` it is zero in the history, and refused during a test. `zero_spend` also "
        "takes missing spend during a test as zero, which suits a go-dark or holdback test whose "
        "export omits rows without spend. `zero` does the same for response, and `refuse` allows "
        "no gap at all.",
        default="auto",
    )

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
