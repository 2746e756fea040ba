"""The panel: geos by dates, with absent cells kept as absent."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np
import pandas as pd

from supergeo_core.arrays import Dates, Floats, as_date, cells_of
from supergeo_core.errors import ConfigError
from supergeo_core.formatting import count, quoted
from supergeo_core.panel.geo_ids import geo_key, match_geos
from supergeo_core.results import Finding

# What an absent geo-day means. "auto" is "zero" in history and "refuse" in a test.
# "zero_spend" is "zero" for spend, whose exports omit days without any, and otherwise "auto".
AbsentPolicy = Literal["auto", "zero", "zero_spend", "refuse"]
# Whether a weekly row's date is the first or the last day of its week.
WeekDate = Literal["start", "end"]
# From the middle of a week to the day that its row is dated by.
ROW_SHIFT = {"start": dt.timedelta(days=-3), "end": dt.timedelta(days=3)}


_CHANNEL = "spend: "


def channel_measure(channel: str) -> str:
    """What a channel's spend is called among measures."""
    return _CHANNEL + channel


def channel_of(measure: str) -> str | None:
    return measure.removeprefix(_CHANNEL) if measure.startswith(_CHANNEL) else None


def total_spend(channels: Sequence[Floats]) -> Floats:
    """NaN only where no channel is reported."""
    return np.where(np.isnan(channels).all(axis=0), np.nan, np.nansum(channels, axis=0))


def with_spend(spend: Mapping[str, Floats]) -> dict[str, Floats]:
    """Those geos whose spend is not zero or absent throughout."""
    return {geo: values for geo, values in spend.items() if np.nan_to_num(values).any()}


@dataclass(frozen=True, eq=False)
class Panel:
    """Response and spend by geo and date, as `read_panel` gives them.

    Each array has a row for each geo and a column for each date, with NaN where nothing was
    reported.

    Attributes:
        geos: The geo ids, sorted.
        dates: The dates, as an unbroken grid.
        response: The outcome, such as revenue or orders.
        spend: The ad spend, or None. With channels it is their total, or that of the `tested`
            ones.
        channels: Each channel's spend, if it was read by channel.
        kpis: Further measures, by name.
        period_days: 1 for daily data, and 7 for weekly.
        week_date: "start" or "end", for the day that a weekly row is dated by. It is None if
            nothing says.
        response_name: The response's column in the source, if it had one.
        dropped_spend: The spend on each date of the geos that reading left out, by name.
        findings: Its notes and warnings.
    """

    geos: tuple[str, ...]
    dates: Dates
    response: Floats
    spend: Floats | None = None
    kpis: Mapping[str, Floats] = field(default_factory=dict)
    period_days: int = 1
    absent: AbsentPolicy = "auto"
    findings: tuple[Finding, ...] = ()
    week_date: WeekDate | None = None
    response_name: str = ""
    dropped_spend: Mapping[str, Floats] = field(default_factory=dict)
    channels: Mapping[str, Floats] = field(default_factory=dict)
    tested: tuple[str, ...] = ()

    @property
    def start(self) -> dt.date:
        return as_date(self.dates[0])

    @property
    def end(self) -> dt.date:
        return as_date(self.dates[-1])

    @property
    def measures(self) -> dict[str, Floats]:
        """Response, spend if there is any, and further KPIs, by name."""
        spend = {} if self.spend is None else {"spend": self.spend}
        return {"response": self.response, **spend, **self.kpis}

    def values_of(self, measure: str, geos: Sequence[str]) -> Floats:
        """A row for each of these geos, of NaN where the panel lacks it."""
        matches, row_of = match_geos(geos, self.geos), {geo: i for i, geo in enumerate(self.geos)}
        values = np.full((len(geos), len(self.dates)), np.nan)
        if measure in self.measures:
            found = [geo in matches for geo in geos]
            values[found] = self.measures[measure][
                [row_of[matches[g]] for g in geos if g in matches]
            ]
        return values

    def for_channels(self, names: Sequence[str]) -> Self:
        """The same with these channels' spend as its `spend`. With one column of it, that stays."""
        if not (self.channels and names):
            return self
        tested = tuple(dict.fromkeys(known_channels(names, [*self.channels])))
        if tested == self.tested:
            return self
        parts = np.array([self.channels[name] for name in tested])
        spend = total_spend([*parts])
        if self.policy("spend") != "zero":
            # One channel's gap is a gap in the sum, unless it is from before that channel began.
            has_begun = np.logical_or.accumulate(~np.isnan(parts).all(axis=1), axis=1)
            spend[(np.isnan(parts) & has_begun[:, None]).any(axis=0)] = np.nan
        return replace(self, spend=spend, tested=tested)

    def channel_findings(self) -> list[Finding]:
        """Warns if `spend` is the total of several channels, for want of a name."""
        if len(self.channels) < 2 or self.tested:
            return []
        message = (
            f"The data has the channels {quoted(self.channels)}, and the test names none, so its "
            "figures are for their total. Set channel to the one whose spend it changes."
        )
        return [Finding(code="channel_not_named", message=message)]

    def spending(self, change: Floats, channels: Sequence[str]) -> Self:
        """The same with more spend, on the first of these channels if it has any."""
        changed, spend = dict(self.channels), self.measures["spend"]
        for name in known_channels(channels, [*changed])[:1] if changed else ():
            changed[name] = _plus(changed[name], change)
        return replace(self, spend=_plus(spend, change), channels=changed)

    def grid(self, start: dt.date, end: dt.date) -> Dates:
        """The dates that rows have, or would have, from `start` to `end`."""
        first = start + dt.timedelta(days=(self.start - start).days % self.period_days)
        return np.arange(np.datetime64(first), np.datetime64(end) + 1, self.period_days)

    def days_of(self, row: dt.date) -> tuple[dt.date, dt.date]:
        """The first and last day that a row covers. Unless told, a week is dated by its first."""
        reach = dt.timedelta(days=self.period_days - 1)
        return (row - reach, row) if self.week_date == "end" else (row, row + reach)

    def row_span(self, start: dt.date, end: dt.date) -> tuple[dt.date, dt.date]:
        """The dates between which lie the rows that fall mostly within `start` to `end`.

        Two dates that are both rows' own name those rows, however weeks are dated.
        """
        if self.week_date is None or all(len(self.grid(day, day)) for day in (start, end)):
            return start, end
        shift = ROW_SHIFT[self.week_date]
        return start + shift, end + shift

    def policy(self, measure: str) -> AbsentPolicy:
        """What an absent value of this measure means: "auto", "zero" or "refuse"."""
        if self.absent == "zero_spend":
            return "zero" if measure == "spend" else "auto"
        return self.absent

    def until(self, last: dt.date | str) -> Self:
        """The panel as it was known on the day `last`.

        Later dates are gone, and so are geos that first report later, and the findings.
        """
        columns = self.dates <= np.datetime64(last)
        known = {name: values[:, : columns.sum()] for name, values in self.measures.items()}
        reports = {name: ~np.isnan(values).all(axis=1) for name, values in known.items()}
        rows = np.any([*reports.values()], axis=0)
        known = {name: cells_of(values, rows, columns) for name, values in known.items()}
        response = known.pop("response")
        known = {name: values for name, values in known.items() if reports[name].any()}
        return replace(
            self,
            geos=tuple(geo for geo, kept in zip(self.geos, rows, strict=True) if kept),
            dates=self.dates[columns],
            response=response,
            spend=known.pop("spend", None),
            kpis=known,
            findings=(),
            channels={name: cells_of(v, rows, columns) for name, v in self.channels.items()},
            dropped_spend=with_spend({geo: v[columns] for geo, v in self.dropped_spend.items()}),
        )

    def to_frame(self) -> pd.DataFrame:
        """One row per reported geo and date: date, geo, response, then spend and KPIs if any.

        A channel's spend is in a column such as search_spend.
        """
        measures = self.measures | {f"{name}_spend": v for name, v in self.channels.items()}
        frame = pd.DataFrame(
            {
                "date": np.repeat(self.dates, len(self.geos)).astype("datetime64[us]"),
                "geo": np.tile(np.array(self.geos, dtype=object), len(self.dates)),
                **{name: values.T.ravel() for name, values in measures.items()},
            }
        )
        return frame.dropna(subset=list(measures), how="all").reset_index(drop=True)

    def __repr__(self) -> str:
        periods = count(len(self.dates), "day" if self.period_days == 1 else "week")
        span = f", {self.start} to {self.end}" if len(self.dates) else ""
        geos = count(len(self.geos), "geo")
        channels = f"; channels {', '.join(self.channels)}" * bool(self.channels)
        return f"<Panel: {geos} by {periods}{span}; {', '.join(self.measures)}{channels}>"


def known_channels(names: Sequence[str], channels: Sequence[str]) -> list[str]:
    """Each name as the data spells it. Raises `ConfigError` for one that it lacks."""
    spelled = {geo_key(each): each for each in channels}
    if unknown := [name for name in names if geo_key(name) not in spelled]:
        known = f"it has {quoted(channels, 10)}" if channels else "it has one column of spend"
        raise ConfigError(
            f"channel: the data has no channel {quoted(unknown)}; {known}. Correct the name, or "
            "read that channel's spend with channels or channel_column."
        )
    return [spelled[geo_key(name)] for name in names]


def _plus(spend: Floats, change: Floats) -> Floats:
    return np.where(change == 0, spend, np.maximum(np.nan_to_num(spend) + change, 0.0))
