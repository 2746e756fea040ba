"""Weekly totals, in weeks counted back from the end of the pretest."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from supergeo_core.arrays import Bools, Dates, Floats, Ints
from supergeo_core.panel import Window

_WEEKS_BEFORE_LAUNCH = 4


@dataclass(frozen=True, eq=False)
class History:
    """`totals` has a row per geo and a column per week, oldest first.

    `ages` count weeks back from the pretest's last week, which is 0. Excluded weeks leave gaps.
    """

    weeks: Dates
    ages: Ints
    totals: Floats

    def __len__(self) -> int:
        return len(self.ages)

    @property
    def shares(self) -> Floats:
        shares: Floats = self.totals / self.totals.sum(axis=0)
        return shares

    def select(self, weeks: Bools) -> "History":
        return History(self.weeks[weeks], self.ages[weeks], self.totals[:, weeks])

    def before(self, age: int) -> "History":
        """The history as it stood `age` weeks earlier."""
        known = self.select(self.ages >= age)
        return History(known.weeks, known.ages - age, known.totals)

    def with_shares(self) -> "History":
        """The weeks in which a share means something: a positive total, not netted away."""
        return self.select(self.totals.sum(axis=0) > 0.5 * np.abs(self.totals).sum(axis=0))

    def with_launches_levelled(self) -> tuple["History", Bools]:
        """Weeks before a geo's launch repeat its shares since. Also, which geos those are.

        A launch would otherwise read as a step in every geo's share, and blur all forecasts.
        Repeating keeps the geo's noise, where a constant would make it look certain.
        """
        active = self.totals != 0
        before = np.cumsum(active, axis=1) == 0
        # Any later gap suggests a sparse geo, whose early zeros are as real as the rest.
        launched = (before.sum(axis=1) >= _WEEKS_BEFORE_LAUNCH) & (active | before).all(axis=1)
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
        return History(self.weeks, self.ages, totals), launched


def weekly_history(window: Window, end: dt.date, period_days: int) -> History:
    """A week needs most of its days; the days that it has are scaled up to seven."""
    ages = (np.datetime64(end) - window.dates).astype(np.int64) // 7
    distinct, first, periods = np.unique(-ages, return_index=True, return_counts=True)
    coverage = periods * period_days / 7
    totals = np.add.reduceat(window.values["response"], first, axis=1) / coverage
    return History(window.dates[first], -distinct, totals).select(coverage > 0.5)
