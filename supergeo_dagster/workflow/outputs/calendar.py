"""The tests of a project as bars on a calendar."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

from supergeo_core.formatting import MONTHS

_SHOWN = dt.timedelta(days=730)
_MOST_LABELS = 13


@dataclass(frozen=True)
class Calendar:
    """Whole months from `first` up to `end`. Places are percentages of its width."""

    first: dt.date
    end: dt.date

    @classmethod
    def around(cls, spans: Sequence[tuple[dt.date, dt.date]]) -> "Calendar":
        """It shows the last two years of these."""
        last = max(end for _, end in spans)
        first = max(min(start for start, _ in spans), last - _SHOWN)
        return cls(first.replace(day=1), _next_month(last))

    def place(self, day: dt.date) -> float:
        share = (day - self.first).days / (self.end - self.first).days
        return round(100 * min(max(share, 0.0), 1.0), 2)

    def bar(self, first: dt.date, last: dt.date) -> tuple[float, float]:
        """Its left end and its width."""
        left = self.place(first)
        return left, round(self.place(last + dt.timedelta(days=1)) - left, 2)

    def months(self) -> list[tuple[float, str]]:
        starts = [self.first]
        while (following := _next_month(starts[-1])) < self.end:
            starts.append(following)
        shown = starts[:: -(-len(starts) // _MOST_LABELS)]
        years = [None, *(each.year for each in shown)]
        return [
            (self.place(each), MONTHS[each.month - 1] + f" {each.year}" * (each.year != year))
            for each, year in zip(shown, years, strict=False)
        ]


def _next_month(day: dt.date) -> dt.date:
    return (day.replace(day=1) + dt.timedelta(days=32)).replace(day=1)
