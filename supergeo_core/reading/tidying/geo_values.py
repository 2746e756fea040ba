"""What one source, or several merged, reports: values by geo and date."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import Field

from supergeo_core.arrays import Bools, Dates, Floats
from supergeo_core.panel import WeekDate, channel_of, total_spend
from supergeo_core.reading.config import DROPPED_SPEND, DateOrder
from supergeo_core.reading.limits import check_grid
from supergeo_core.reading.tidying.summing.rows import Rows
from supergeo_core.results import Finding, Record


class Origin(Record):
    """Where a source's values came from. It tells a restated export from a different one."""

    # The source's name for each measure, and for the date and geo where they are columns.
    columns: dict[str, str] = Field(default_factory=dict)
    keys: dict[str, str] = Field(default_factory=dict)
    # The word for a wide table's measure in its title or file name.
    title: str = ""
    # The currency, or "", of each measure that has values.
    units: dict[str, str] = Field(default_factory=dict)
    campaigns: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    filters: tuple[str, ...] = ()
    header: tuple[str, ...] = ()
    summed: tuple[str, ...] = ()
    unused: tuple[str, ...] = ()
    date_order: DateOrder | None = None
    week_date: WeekDate | None = None
    # Equal for the parts of one export.
    export: str | None = None

    @classmethod
    def of_all(cls, origins: Sequence["Origin"]) -> Self:
        fields: dict[str, Any] = {}
        for name in ("columns", "keys", "units"):
            found = [item for origin in origins for item in getattr(origin, name).items()]
            # A wide table's lack of a name does not replace another file's name.
            fields[name] = dict(sorted(found, key=lambda item: bool(item[1])))
        for name in ("filters", "header", "summed", "unused"):
            fields[name] = tuple(dict.fromkeys(x for each in origins for x in getattr(each, name)))
        campaigns: dict[str, set[str]] = {}
        for origin in origins:
            for column, labels in origin.campaigns.items():
                campaigns.setdefault(column, set()).update(labels)
        return cls(
            campaigns={column: tuple(sorted(labels)) for column, labels in campaigns.items()},
            week_date=next((origin.week_date for origin in origins if origin.week_date), None),
            **fields,
        )


@dataclass(frozen=True, eq=False)
class Records:
    """`values[measure]` has a row per geo and a column per date, NaN where nothing is reported.

    `geos` and `dates` are sorted. Unlike a panel's, the dates are only those that occur. One part
    of an export also keeps its `rows`, to be added up with those of the other parts.

    A geo that merging left out keeps its spend, as the measure `DROPPED_SPEND`, and nothing else.
    It is thus cut and restated like any other value, until `split_dropped` takes it out.
    """

    name: str
    geos: tuple[str, ...]
    dates: Dates
    values: Mapping[str, Floats]
    findings: tuple[Finding, ...] = ()
    origin: Origin = field(default_factory=Origin)
    rows: Rows | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        # An outline without values must not carry them along as rows.
        if not self.values:
            object.__setattr__(self, "rows", None)

    def reported(self) -> Bools:
        """The geo-dates that have any value."""
        reported = np.zeros((len(self.geos), len(self.dates)), dtype=bool)
        for values in self.values.values():
            reported |= ~np.isnan(values)
        return reported

    def select(self, geos: Bools, dates: Bools) -> Self:
        if geos.all() and dates.all():
            return self
        return replace(
            self,
            geos=tuple(geo for geo, keep in zip(self.geos, geos, strict=True) if keep),
            dates=self.dates[dates],
            values={name: values[np.ix_(geos, dates)] for name, values in self.values.items()},
        )

    def between(self, start: dt.date, end: dt.date) -> Self:
        """The dates from `start` to `end`, and the geos that report on them."""
        dates = (self.dates >= np.datetime64(start)) & (self.dates <= np.datetime64(end))
        inside = self.select(np.ones(len(self.geos), dtype=bool), dates)
        return inside.select(np.any(inside.reported(), axis=1), dates[dates])

    def with_dropped(self, dropped: "Records") -> Self:
        """Adds the spend in `dropped`, as that of geos that were left out."""
        spend = [v for name, v in dropped.values.items() if name == "spend" or channel_of(name)]
        if not spend:
            return self
        dropped = replace(dropped, values={DROPPED_SPEND: total_spend(spend)})
        dropped = dropped.between(dt.date.min, dt.date.max)
        if not dropped.geos:
            return self
        geos, dates = sorted({*self.geos, *dropped.geos}), np.union1d(self.dates, dropped.dates)
        check_grid(self.name, len(geos), len(dates))
        place, values = {geo: row for row, geo in enumerate(geos)}, {}
        for part in (self, dropped):
            rows = np.array([place[geo] for geo in part.geos], dtype=np.intp)
            for measure, cells in part.values.items():
                values[measure] = np.full((len(geos), len(dates)), np.nan)
                values[measure][np.ix_(rows, np.searchsorted(dates, part.dates))] = cells
        return replace(self, geos=tuple(geos), dates=dates, values=values)

    def split_dropped(self) -> tuple[Self, Self]:
        """The geos that count, and the spend of those left out, both on these dates."""
        values, dates = dict(self.values), np.ones(len(self.dates), dtype=bool)
        if (spend := values.pop(DROPPED_SPEND, None)) is None:
            return self, replace(self, geos=(), values={})
        kept, dropped = replace(self, values=values), replace(self, values={"spend": spend})
        left_out = np.any(dropped.reported(), axis=1)
        # One name can be both: a fine geo that is left out, and a coarse one that counts.
        counts = ~left_out | np.any(kept.reported(), axis=1)
        return kept.select(counts, dates), dropped.select(left_out, dates)

    def to_frame(self) -> pd.DataFrame:
        """date, geo (categorical) and the measures, for each reported geo-date, by date."""
        reported = self.reported().T.ravel()
        rows = slice(None) if reported.all() else reported
        codes = np.tile(np.arange(len(self.geos), dtype=np.int32), len(self.dates))[rows]
        columns = {
            "date": np.repeat(self.dates.astype("datetime64[s]"), len(self.geos))[rows],
            "geo": pd.Categorical.from_codes(codes, pd.Index(self.geos, dtype=object)),
            **{name: values.T.ravel()[rows] for name, values in self.values.items()},
        }
        return pd.DataFrame(columns, copy=False)

    @classmethod
    def from_frame(
        cls, frame: pd.DataFrame, *, name: str = "The data", origin: Origin | None = None
    ) -> Self:
        """The inverse of `to_frame`, for rows that were read and checked before."""
        row, found = pd.factorize(frame["geo"])
        geos, rank = np.unique(np.array(list(found), dtype=object), return_inverse=True)
        column, dates = pd.factorize(frame["date"], sort=True)
        check_grid(name, len(geos), len(dates))
        values = {}
        for measure in frame.columns.drop(["date", "geo"]):
            grid = np.full((len(dates), len(geos)), np.nan)
            grid[column, rank[row]] = frame[measure].to_numpy(dtype=np.float64, na_value=np.nan)
            if not np.isnan(grid).all():
                values[measure] = grid.T
        days = np.asarray(dates).astype("datetime64[D]")
        return cls(name, tuple(geos), days, values, origin=origin or Origin())
