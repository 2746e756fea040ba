"""A project's days and weeks. A week is known by its first day."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass
from zoneinfo import ZoneInfo

DAY = dt.timedelta(days=1)
WEEK = dt.timedelta(days=7)


@dataclass(frozen=True)
class Calendar:
    """`week_start` counts from Monday, which is 0."""

    start: dt.date
    end: dt.date | None
    timezone: str
    week_start: int
    pretest_days: int
    designs_from: dt.date | None = None

    def date_of(self, moment: dt.datetime) -> dt.date:
        return moment.astimezone(ZoneInfo(self.timezone)).date()

    def today(self) -> dt.date:
        return self.date_of(dt.datetime.now(dt.UTC))

    @property
    def last_day(self) -> dt.date:
        """The last daily partition: a day exists once it is over."""
        return self.last_day_before(self.today())

    def last_day_before(self, day: dt.date) -> dt.date:
        yesterday = day - DAY
        return min(self.end or yesterday, yesterday)

    def week_of(self, day: dt.date) -> dt.date:
        return day - DAY * ((day.weekday() - self.week_start) % 7)

    def week_before(self, day: dt.date) -> dt.date:
        """The last week that is over when `day` begins."""
        return self.week_of(day) - WEEK

    @property
    def first_week(self) -> dt.date:
        """The first week with a design. It ends a whole pretest."""
        earliest = self.start + DAY * (max(self.pretest_days, 7) - 1)
        return self.week_of(max(earliest, self.designs_from or earliest))

    @property
    def last_week(self) -> dt.date:
        return self.week_before(self.last_day + DAY)


def week_end(week: dt.date) -> dt.date:
    return week + WEEK - DAY


def days_from(first: dt.date, last: dt.date) -> list[dt.date]:
    return [first + DAY * offset for offset in range((last - first).days + 1)]


def spans(days: Iterable[dt.date], step: int = 1) -> list[str]:
    """Runs of consecutive dates, as '2024-01-01 to 2024-01-09'."""
    runs: list[list[dt.date]] = []
    for day in sorted(set(days)):
        if runs and (day - runs[-1][1]).days <= step:
            runs[-1][1] = day
        else:
            runs.append([day, day])
    return [str(first) if first == last else f"{first} to {last}" for first, last in runs]
