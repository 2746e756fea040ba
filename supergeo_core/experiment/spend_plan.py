"""The planned change in spend, by geo and day."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field

from supergeo_core.arrays import Dates, Floats
from supergeo_core.experiment.schedule import Span
from supergeo_core.results import Record


class Flight(Record):
    """Each geo's `change`, spread evenly from `first` to `last`. A cut is negative.

    An amendment may leave only the days `in_force`, which keep their amounts to the cent.
    """

    first: dt.date
    last: dt.date
    in_force: tuple[dt.date, dt.date]
    change: dict[str, float]

    def by_day(self, days: Dates) -> Floats:
        """A row per day and a column per geo."""
        since, until = (np.datetime64(each) for each in self.in_force)
        before = (days - np.datetime64(self.first)).astype(np.int64)
        # Whole cents that add up to each geo's total: round the running sum, not the days.
        done = np.array([before, before + 1]) / ((self.last - self.first).days + 1)
        running = (done[..., None] * np.array(list(self.change.values()))).round(2)
        inside = (days >= since) & (days <= until)
        change: Floats = (running[1] - running[0]).round(2) * inside[:, None] + 0.0
        return change

    def totals(self) -> dict[str, float]:
        """Each geo's change over the days in force."""
        totals = self.by_day(days_of(*self.in_force)).sum(axis=0).round(2) + 0.0
        return dict(zip(self.change, totals.tolist(), strict=True))


class SpendPlan(Record):
    """What each treated geo spends on a usual day, and the flights that change it."""

    current_daily_spend: dict[str, float] = Field(default_factory=dict)
    flights: tuple[Flight, ...] = ()

    @classmethod
    def even(
        cls,
        change: Mapping[str, float],
        days: Mapping[str, Span],
        current_daily_spend: Mapping[str, float],
    ) -> Self:
        """Spreads each geo's change evenly over its days."""
        alike: dict[Span, dict[str, float]] = defaultdict(dict)
        for geo, total in change.items():
            alike[days[geo]][geo] = total
        flights = (
            Flight(first=first, last=last, in_force=(first, last), change=each)
            for (first, last), each in sorted(alike.items())
        )
        return cls(current_daily_spend=dict(current_daily_spend), flights=tuple(flights))

    def __bool__(self) -> bool:
        return bool(self.flights)

    def __add__(self, other: Self) -> Self:
        """Both plans' flights. A geo keeps the usual spend that it was first planned with."""
        own = self.current_daily_spend
        current = own | {g: v for g, v in other.current_daily_spend.items() if g not in own}
        return type(self)(current_daily_spend=current, flights=self.flights + other.flights)

    def within(self, days: Mapping[str, Span]) -> Self:
        """What is planned for each of these geos on its days."""

        def kept() -> Iterator[Flight]:
            for each in self.flights:
                alike: dict[Span, dict[str, float]] = defaultdict(dict)
                for geo in filter(days.__contains__, each.change):
                    firsts, lasts = zip(days[geo], each.in_force, strict=True)
                    alike[max(firsts), min(lasts)][geo] = each.change[geo]
                for span, change in alike.items():
                    if span[0] <= span[1]:
                        yield each.model_copy(update={"in_force": span, "change": change})

        flights = tuple(kept())
        geos = {geo for each in flights for geo in each.change}
        current = {geo: v for geo, v in self.current_daily_spend.items() if geo in geos}
        return type(self)(current_daily_spend=current, flights=flights)

    def between(self, first: dt.date, last: dt.date) -> Self:
        return self.within(dict.fromkeys(self.current_daily_spend, (first, last)))

    def spends_like(self, other: Self) -> bool:
        """Whether both give each geo the same change on the same days."""
        own, others = (
            {(geo, each.in_force, v) for each in plan.flights for geo, v in each.change.items()}
            for plan in (self, other)
        )
        return own == others

    def totals(self) -> dict[str, float]:
        """Each geo's change over the whole test."""
        totals = dict.fromkeys(self.current_daily_spend, 0.0)
        for flight in self.flights:
            for geo, change in flight.totals().items():
                totals[geo] = round(totals[geo] + change, 2) + 0.0
        return totals

    @property
    def budget(self) -> float:
        """The spend that is added or cut in all."""
        return round(sum(map(abs, self.totals().values())), 2)

    def by_day(self, days: Dates) -> Floats:
        """The change, with a row per day and a column per geo of `current_daily_spend`."""
        column = {geo: index for index, geo in enumerate(self.current_daily_spend)}
        change = np.zeros((len(days), len(column)))
        for flight in self.flights:
            change[:, [column[geo] for geo in flight.change]] += flight.by_day(days)
        return change

    def to_frame(self, start: dt.date, end: dt.date) -> pd.DataFrame:
        """date, geo, current_spend, spend_change and planned_spend, by geo and day."""
        geos, days = list(self.current_daily_spend), pd.date_range(start, end)
        change = self.by_day(days_of(start, end)).ravel()
        current = np.tile(list(self.current_daily_spend.values()), len(days))
        return pd.DataFrame(
            {
                "date": days.repeat(len(geos)),
                "geo": pd.array(geos * len(days), dtype="str"),
                "current_spend": current,
                "spend_change": change,
                "planned_spend": (current + change).round(2) + 0.0,
            }
        )


def days_of(first: dt.date, last: dt.date) -> Dates:
    return np.arange(np.datetime64(first), np.datetime64(last) + 1)
