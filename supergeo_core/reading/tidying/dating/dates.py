"""A column of dates. The order of day and month is decided from all of them."""

import datetime as dt
import re
import zoneinfo
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from supergeo_core.arrays import Dates, Ints
from supergeo_core.errors import DataError
from supergeo_core.panel import WeekDate
from supergeo_core.reading.config import DateOrder, ReadConfig
from supergeo_core.reading.tidying.dating.stamps import ORDERS, Stamp, is_month, parse_stamp

_MONTHLY = "monthly data is neither daily nor weekly. Export it by day or by week"


@dataclass(frozen=True)
class ParsedDates:
    """One entry per text. `seconds` is the time of day, which tells hourly rows apart.

    `lengths` are the days that ranges cover, and `order` is None where it makes no difference.
    """

    days: Dates
    seconds: list[int]
    lengths: Ints
    how: str
    order: DateOrder | None
    week_date: WeekDate | None
    warnings: dict[str, str]


def parse_dates(
    texts: Sequence[str], config: ReadConfig, place: Callable[[int], str], column: str = ""
) -> ParsedDates:
    """`texts` are a column's distinct values, and `place` says where one of them first stands."""
    stamps, warnings = [], {}
    for index, text in enumerate(texts):
        if (stamp := parse_stamp(text)) is None:
            if is_month(text):
                raise DataError(f"{place(index)}: {text!r} is a month, and {_MONTHLY}.")
            problem = f"{text[:60]!r} is not a date" if text.strip() else "the date is empty"
            raise DataError(f"{place(index)}: {problem}. Write it as YYYY-MM-DD.")
        if stamp.week:
            stamp = _numbered_week(stamp, config.week_numbers, place, index)
            if config.week_numbers == "auto" and not re.search(r"(?i)iso|kw|woche", column):
                warnings["week_numbers_assumed"] = (
                    f"Read {text!r} as the ISO week from Monday {stamp.readings['day_first']}. "
                    "Set week_numbers to 'iso' if that is right, or to 'us' if weeks start on "
                    "Sunday and week 1 holds 1 January."
                )
        stamps.append(stamp)
    order = _choose_order(texts, stamps, config.date_order, place)
    _refuse_swapped(texts, stamps, order, place)
    moments = [dt.datetime.combine(stamp.readings[order], stamp.time) for stamp in stamps]
    how = sorted({stamp.spelling for stamp in stamps} - {""})
    if matters := any(len(set(s.readings.values())) > 1 or len(s.readings) < 3 for s in stamps):
        how.append(order.replace("_", " "))
        if warning := _check_months(texts, stamps, order, config.date_order, place):
            warnings["date_order_doubtful"] = warning
    offsets = {moment.utcoffset() for moment in moments} - {None}
    if config.timezone and offsets:
        zone = zoneinfo.ZoneInfo(config.timezone)
        moments = [moment.astimezone(zone) if moment.tzinfo else moment for moment in moments]
        how.append(f"in {config.timezone} time")
    elif offsets:
        how.append("at their own UTC offsets" if any(offsets) else "in UTC")
        if late := [i for i, m in enumerate(moments) if m.utcoffset() == dt.timedelta() and m.hour]:
            warnings["utc_times"] = (
                f"Times such as {texts[late[0]]!r} are in UTC, and count for their UTC date. "
                "If your days start at local midnight, set timezone."
            )
    days = np.array([moment.date() for moment in moments], dtype="datetime64[D]")
    seconds = [
        3600 * m.hour + 60 * m.minute + m.second - int((m.utcoffset() or dt.timedelta()).seconds)
        for m in moments
    ]
    lengths = np.array([stamp.length for stamp in stamps], dtype=np.int64)
    week_date = _week_date(texts, stamps, place)
    return ParsedDates(
        days, seconds, lengths, ", ".join(how), order if matters else None, week_date, warnings
    )


def _numbered_week(stamp: Stamp, system: str, place: Callable[[int], str], index: int) -> Stamp:
    year, week = stamp.week or (0, 0)
    if system == "us":
        new_year = dt.date(year, 1, 1)
        day = new_year + dt.timedelta(7 * (week - 1) - new_year.isoweekday() % 7)
    elif 1 <= week <= dt.date(year, 12, 28).isocalendar().week:
        day = dt.date.fromisocalendar(year, week, 1)
    else:
        raise DataError(
            f"{place(index)}: {year} has no ISO week {week}. If weeks start on Sunday and week 1 "
            "holds 1 January, set week_numbers to 'us'; or give each week's first day."
        )
    spelling = "weeks from Sunday" if system == "us" else "ISO weeks"
    return replace(stamp, readings=dict.fromkeys(ORDERS, day), spelling=spelling)


def _week_date(
    texts: Sequence[str], stamps: list[Stamp], place: Callable[[int], str]
) -> WeekDate | None:
    said = {stamp.week_date: index for index, stamp in enumerate(stamps) if stamp.week_date}
    if len(said) > 1:
        raise DataError(
            f"{place(said['end'])}: {texts[said['end']]!r} names a week by its end, and "
            f"{texts[said['start']]!r} by its start. Label all weeks alike."
        )
    return next(iter(said), None)


def _check_months(
    texts: Sequence[str], stamps: list[Stamp], order: str, stated: str, place: Callable[[int], str]
) -> str | None:
    """1/1, 2/1 and 3/1 are three days in January, or the first of three months."""
    readings = {
        other: sorted({stamp.readings[other] for stamp in stamps})
        for other in ORDERS[:2]
        if all(other in stamp.readings for stamp in stamps)
    }
    if len(readings) < 2 or len(readings["day_first"]) < 2 or order not in readings:
        return None
    by_month = [o for o, days in readings.items() if len({day.day for day in days}) == 1]
    if len(by_month) != 1:
        return None
    daily = next(other for other in readings if other != by_month[0])
    span = f"the days from {readings[daily][0]} to {readings[daily][-1]}"
    if stated == "auto" and readings[by_month[0]][0].day == 1:
        raise DataError(
            f"{place(0)}: {texts[0]!r} and the other dates look like the first of each month, and "
            f"{_MONTHLY}. If they are {span}, set date_order to {daily}."
        )
    if stated == by_month[0] and _is_regular(readings[daily]):
        return f"As date_order has it, its dates are a month apart. They may be {span}."
    return None


def _choose_order(
    texts: Sequence[str], stamps: list[Stamp], stated: DateOrder, place: Callable[[int], str]
) -> DateOrder:
    misfits = {o: [i for i, s in enumerate(stamps) if o not in s.readings] for o in ORDERS}
    # One mistyped 13/03 must not turn a month of 03/01, 03/02, ... into a year.
    series = [
        order
        for order in ORDERS
        if 2 * len(misfits[order]) < len(stamps)
        and _is_regular([s.readings[order] for s in stamps if order in s.readings])
    ]
    likeliest = stated if stated != "auto" else min(series or ORDERS, key=lambda o: len(misfits[o]))
    if misfits[likeliest]:
        index = misfits[likeliest][0]
        basis = "like the other dates" if stated == "auto" else "as date_order says"
        raise DataError(
            f"{place(index)}: {texts[index]!r} is not a date when read "
            f"{likeliest.replace('_', ' ')}, {basis}. Write all dates in one order."
        )
    if stated != "auto":
        return stated
    days = {o: [stamp.readings[o] for stamp in stamps] for o in ORDERS if not misfits[o]}
    regular = [order for order in days if _is_regular(days[order])]
    # A two-digit year comes first only if nothing else makes a series.
    left = [o for o in regular if o != "year_first"] or regular
    left = left or [o for o in days if o != "year_first"] or list(days)
    if len(left) == 1 or days[left[0]] == days[left[1]]:
        return left[0]
    index = next(i for i, (a, b) in enumerate(zip(*(days[o] for o in left), strict=True)) if a != b)
    day_first, month_first = (days[order][index] for order in left)
    raise DataError(
        f"{place(index)}: {texts[index]!r} could be {day_first} (day first) or {month_first} "
        "(month first), and the other dates do not decide. "
        "Set date_order to day_first or month_first."
    )


def _refuse_swapped(
    texts: Sequence[str], stamps: list[Stamp], order: DateOrder, place: Callable[[int], str]
) -> None:
    """A spreadsheet in another locale converts 04/03 to the wrong date and leaves 13/03 as text."""
    converted = [
        index
        for index, stamp in enumerate(stamps)
        if len(set(stamp.readings.values())) == 1 and len(stamp.readings) == 3
    ]
    days = [stamp.readings[order] for stamp in stamps]
    if not 0 < len(converted) < len(days) or any(days[index].day > 12 for index in converted):
        return
    mended = days.copy()
    for index in converted:
        mended[index] = days[index].replace(month=days[index].day, day=days[index].month)
    if max(mended) - min(mended) < max(days) - min(days):
        index = next(index for index in converted if mended[index] != days[index])
        raise DataError(
            f"{place(index)}: {texts[index]!r} was probably {mended[index]} before a spreadsheet "
            "swapped day and month; other dates in the column are still text. Use the original "
            "export, or import it again with the right date order."
        )


def _is_regular(days: list[dt.date]) -> bool:
    """Whether most steps are a day, or most are a week."""
    steps = np.diff(sorted({day.toordinal() for day in days}))
    return any(2 * np.sum(steps == step) > len(steps) for step in (1, 7))
