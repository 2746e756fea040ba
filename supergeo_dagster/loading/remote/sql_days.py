"""Which dates a load asks a database for."""

import datetime as dt
from collections.abc import Collection, Mapping

from supergeo_dagster.project import DAY, days_from

# Each range is a query. Beyond this many, one query for all of them is cheaper.
_MOST_RANGES = 6


def unsettled_days(
    known: Mapping[str, frozenset[dt.date]], first: dt.date, last: dt.date, lookback: int
) -> set[dt.date]:
    """The look-back and all after it, and earlier days that have never had rows.

    The look-back counts from the end of the measure that lags most, so a feed that stalled for
    longer than that is still read whole.
    """
    wanted = set(days_from(first, last))
    if not (ends := [max(days) for days in known.values() if days]):
        return wanted
    recent = min(*ends, last) - DAY * (lookback - 1)
    dates = known.get("response") or frozenset().union(*known.values())
    is_weekly = len(dates) > 1 and len({day.weekday() for day in dates}) == 1
    covered = {day + DAY * offset for day in dates for offset in range(7 if is_weekly else 1)}
    return {day for day in wanted if day >= recent or day not in covered}


def ranges(days: Collection[dt.date]) -> list[tuple[dt.date, dt.date]]:
    """The fewest that hold these days, closing the shortest gaps first if there are too many."""
    ordered = sorted(days)
    gaps = sorted(range(1, len(ordered)), key=lambda at: ordered[at - 1] - ordered[at])
    cuts = sorted(at for at in gaps[: _MOST_RANGES - 1] if ordered[at] - ordered[at - 1] > DAY)
    ends = zip([0, *cuts], [*cuts, len(ordered)], strict=True)
    return [(ordered[start], ordered[stop - 1]) for start, stop in ends if stop]
