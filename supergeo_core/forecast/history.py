"""Weekly totals, in weeks counted back from the end of the pretest."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from supergeo_core.arrays import Bools, Dates, Floats, Ints

# A second year shows the forecast what the coming weeks did last time.
HISTORY_WEEKS = 104
_WEEKS_BEFORE_LAUNCH = 4
_LEAST_NET = 0.25
_RECENT_DAYS = 28
_SUMMED_DAYS, _KEPT_DAYS = 182, 126


@dataclass(frozen=True, eq=False)
class History:
    """`totals` has a row per geo and a column per week, oldest first.

    `ages` count weeks back from the pretest's last week, which is 0. Excluded weeks leave gaps.
    """

    weeks: Dates
    ages: Ints
    totals: Floats
    # With 1, columns and ages are days and not weeks, for a history too short to sum.
    step_days: int = 7

    def __len__(self) -> int:
        return len(self.ages)

    @property
    def shares(self) -> Floats:
        shares: Floats = self.totals / self.totals.sum(axis=0)
        return shares

    def select(self, weeks: Bools) -> "History":
        return History(self.weeks[weeks], self.ages[weeks], self.totals[:, weeks], self.step_days)

    def before(self, age: int) -> "History":
        """The history as it stood `age` weeks earlier."""
        known = self.select(self.ages >= age)
        return replace(known, ages=known.ages - age)

    def upright(self) -> "History":
        """The mirror image of a measure that is negative, as refunds are. Its shares are the same.

        A loss that has lately turned into a profit stays as it is: its old shares say little.
        """
        market = self.totals.sum(axis=0)
        lately = market[-_RECENT_DAYS // self.step_days :].sum()
        is_negative = np.sign(market).sum() < 0 and lately <= 0
        return replace(self, totals=-self.totals) if is_negative else self

    def with_shares(self) -> "History":
        """The weeks in which a share means something: a positive total, not netted away."""
        gross = np.abs(self.totals).sum(axis=0)
        meaningful = self.totals.sum(axis=0) > _LEAST_NET * gross
        # A few lucky weeks of a response that nets to little would be a biased sample.
        return self.select(meaningful & (2 * meaningful.sum() >= np.count_nonzero(gross)))

    def for_forecast(self) -> tuple["History", Bools]:
        """What a forecast reads, and which geos' launches were levelled for it."""
        return (
            self.select(self.ages * self.step_days < 7 * HISTORY_WEEKS)
            .upright()
            .with_shares()
            .with_launches_levelled()
        )

    def with_launches_levelled(self) -> tuple["History", Bools]:
        """Weeks before a geo's launch repeat its shares since. Also, which geos those are.

        A launch would otherwise read as a step in every geo's share, and blur all forecasts.
        Repeating keeps the geo's noise, where a constant would make it look certain.
        """
        active = self.totals != 0
        before = np.cumsum(active, axis=1) == 0
        # Any later gap suggests a sparse geo, whose early zeros are as real as the rest.
        launched = (before.sum(axis=1) * self.step_days >= 7 * _WEEKS_BEFORE_LAUNCH) & (
            active | before
        ).all(axis=1)
        launched &= active.sum(axis=1) >= 2
        established = self.totals[~launched].sum(axis=0)
        if not launched.any() or not (established > 0).all():
            return self, np.zeros_like(launched)
        totals = self.totals.copy()
        for row in np.flatnonzero(launched):
            first = before[row].sum()
            # The launch week itself is often partial, or swollen by opening stock.
            since = (totals[row] / established)[first + 1 :]
            totals[row, :first] = np.resize(since, first)[::-1] * established[:first]
        return replace(self, totals=totals), launched


def weekly_history(dates: Dates, values: Floats, end: dt.date, period_days: int) -> History:
    """A week needs most of its days; the days that it has are scaled up to seven."""
    ages = (np.datetime64(end) - dates).astype(np.int64) // 7
    distinct, first, periods = np.unique(-ages, return_index=True, return_counts=True)
    coverage = periods * period_days / 7
    totals = np.add.reduceat(values, first, axis=1) / coverage
    return History(dates[first], -distinct, totals).select(coverage > 0.5)


def history_for_model(
    dates: Dates, values: Floats, end: dt.date, period_days: int, rows: int
) -> tuple[History, int]:
    """What to forecast the next `rows` of data from, and how many of its steps they are.

    Days are kept apart if they are few, or if the test does not treat all weekdays about alike.
    """
    if not len(dates):
        return History(dates, np.zeros(0, dtype=np.int64), values), rows
    if period_days == 1 and (len(dates) < _SUMMED_DAYS or (rows % 7 and rows < 21)):
        ages = (np.datetime64(end) - dates).astype(np.int64)
        daily = History(dates, ages, values, step_days=1).select(ages < ages.min() + _KEPT_DAYS)
        return daily.for_forecast()[0], rows
    weekly = weekly_history(dates, values, end, period_days)
    return weekly.for_forecast()[0], max(1, round(rows * period_days / 7))
