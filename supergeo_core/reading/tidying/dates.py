"""Dates as people write them. The order of day and month is decided from the whole column."""

import datetime as dt
import re
import unicodedata
import zoneinfo
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from supergeo_core.arrays import Dates
from supergeo_core.errors import DataError
from supergeo_core.reading.config import ReadConfig

# English, German, French, Spanish, Portuguese, Italian and Dutch, without accents.
_MONTHS = (
    "january januar janner janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
_WEEKDAY = re.compile(
    r"\(?\b(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?"
    r"|(?:mon|diens|donners|frei|sams|sonn)tag|mittwoch"
    r"|(?:lun|mar|mercre|jeu|vendre|same)di|dimanche)\b[.,)]*"
)
_TIME = re.compile(
    r"(?:(?<=\d)t|,? (?:at )?)(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?"
    r" ?(?P<half>[ap]\.?m\.?)? ?(?P<zone>z|utc|gmt|(?:utc|gmt)?[-+]\d\d(?::?\d\d)?|[a-z]{2,4}t)?"
    r"(?= \d{4}$|$)"
)
_NUMERIC = re.compile(r"(\d{1,4}) ?([-/. ]) ?(\d{1,2}) ?\2 ?(\d{1,4})\.?", re.ASCII)
_EXCEL_EPOCH = dt.datetime(1899, 12, 30)
_ORDERS = ("day_first", "month_first", "year_first")


@dataclass(frozen=True)
class Stamp:
    """The date under each order that gives a valid one, and the time of day."""

    readings: dict[str, dt.date]
    time: dt.time = dt.time()
    spelling: str = ""


@dataclass(frozen=True)
class ParsedDates:
    """One entry per text. `seconds` is the time of day, which tells hourly rows apart."""

    days: Dates
    seconds: list[int]
    how: str
    warning: str | None = None


def parse_stamp(text: str) -> Stamp | None:
    text = unicodedata.normalize("NFKD", text.replace("\u2013", "-")).casefold()
    text = re.sub("[年月]", "-", text).encode("ascii", "ignore").decode()
    text = " ".join(_WEEKDAY.sub(" ", text).split()).removeprefix("'").removeprefix("week of ")
    try:
        if re.fullmatch(r"\d+([.,]\d+)?", text):
            return _from_number(text)
        time = dt.time()
        if match := _TIME.search(text):
            time, text = _time(match), text[: match.start()] + text[match.end() :]
        if week := re.fullmatch(r"(\d{4})-?w(\d\d)", text):
            return _fixed(dt.date.fromisocalendar(int(week[1]), int(week[2]), 1), time, "ISO weeks")
        if re.fullmatch(r"\d{8}", text):
            return _fixed(dt.date.fromisoformat(text), time)
        if match := _NUMERIC.fullmatch(text):
            return _from_parts(match[1], match[3], match[4], time)
        return _from_words(text, time) or _from_week_range(text)
    except (ValueError, OverflowError):
        return None


def _fixed(day: dt.date, time: dt.time, spelling: str = "") -> Stamp:
    return Stamp(dict.fromkeys(_ORDERS, day), time, spelling)


def _from_number(text: str) -> Stamp | None:
    number = float(text.replace(",", "."))
    if re.fullmatch(r"\d{8}(\.0+)?", text):
        if 1900 <= int(text[:4]) <= 2999 and int(text[4:6]) <= 12:
            return _fixed(dt.date.fromisoformat(text[:8]), dt.time())
        return _from_parts(text[:2], text[2:4], text[4:8], dt.time())
    if 25_569 <= number < 73_051:
        moment = _EXCEL_EPOCH + dt.timedelta(seconds=round(number * 86_400))
        return _fixed(moment.date(), moment.time(), "Excel day numbers")
    for unit in (1, 1_000):
        if 1e9 <= number / unit < 2e9:
            moment = dt.datetime.fromtimestamp(number / unit, dt.UTC)
            return _fixed(moment.date(), moment.timetz(), "Unix times")
    return None


def _time(match: re.Match[str]) -> dt.time:
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + 12 * match["half"].startswith("p")
    zone = None
    if offset := re.search(r"([-+])(\d\d):?(\d\d)?", match["zone"] or ""):
        minutes = 60 * int(offset[2]) + int(offset[3] or 0)
        zone = dt.timezone(dt.timedelta(minutes=minutes if offset[1] == "+" else -minutes))
    elif match["zone"] in ("z", "utc", "gmt"):
        zone = dt.UTC
    return dt.time(hour, int(match["minute"]), int(match["second"] or 0), tzinfo=zone)


def _date(year: str, month: str | int, day: str) -> dt.date:
    if len(year) not in (2, 4) or len(day) > 2:
        raise ValueError(year)
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    return dt.date(century + int(year), int(month), int(day))


def _from_parts(a: str, b: str, c: str, time: dt.time) -> Stamp | None:
    if len(a) == 4:
        return _fixed(_date(a, b, c), time)
    readings = {}
    for order, parts in zip(_ORDERS, ((c, b, a), (c, a, b), (a, b, c)), strict=True):
        try:
            readings[order] = _date(*parts)
        except ValueError:
            continue
    return Stamp(readings, time) if readings else None


def _from_words(text: str, time: dt.time) -> Stamp | None:
    tokens = re.findall(r"[a-z]+|\d+", re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|\b(de|of)\b", " ", text))
    words = [token for token in tokens if token.isalpha()]
    if len(tokens) != 3 or len(words) != 1 or len(words[0]) < 3:
        return None
    months = [
        month
        for month, names in enumerate(_MONTHS, start=1)
        if any(name.startswith(words[0]) for name in names.split())
    ]
    if len(months) != 1:
        return None
    first, second = (token for token in tokens if token.isdigit())
    year, day = (first, second) if len(first) == 4 else (second, first)
    return _fixed(_date(year, months[0], day), time)


def _from_week_range(text: str) -> Stamp | None:
    ends = re.split(r" - | to |(?<=\d{4}-\d\d-\d\d)/", text)
    if len(ends) != 2 or not (start := parse_stamp(ends[0])) or not (end := parse_stamp(ends[1])):
        return None
    readings = {
        order: day
        for order, day in start.readings.items()
        if order in end.readings and 0 <= (end.readings[order] - day).days < 7
    }
    return Stamp(readings, spelling="ranges, each taken at its start") if readings else None


def parse_dates(
    texts: Sequence[str], config: ReadConfig, place: Callable[[int], str]
) -> ParsedDates:
    """`texts` are a column's distinct values, and `place` says where one of them first stands."""
    stamps = []
    for index, text in enumerate(texts):
        if (stamp := parse_stamp(text)) is None:
            problem = f"{text[:60]!r} is not a date" if text.strip() else "the date is empty"
            raise DataError(f"{place(index)}: {problem}. Write it as YYYY-MM-DD.")
        stamps.append(stamp)
    order = _choose_order(texts, stamps, config.date_order, place)
    _refuse_swapped(texts, stamps, order, place)
    moments = [dt.datetime.combine(stamp.readings[order], stamp.time) for stamp in stamps]
    how = sorted({stamp.spelling for stamp in stamps} - {""})
    if any(len(set(s.readings.values())) > 1 or len(s.readings) < 3 for s in stamps):
        how.append(order.replace("_", " "))
    warning = None
    if config.timezone and any(moment.tzinfo for moment in moments):
        zone = zoneinfo.ZoneInfo(config.timezone)
        moments = [moment.astimezone(zone) if moment.tzinfo else moment for moment in moments]
        how.append(f"in {config.timezone} time")
    elif late := [i for i, m in enumerate(moments) if m.utcoffset() == dt.timedelta() and m.hour]:
        warning = (
            f"Times such as {texts[late[0]]!r} are in UTC, and count for their UTC date. "
            "If your days start at local midnight, set timezone."
        )
    days = np.array([moment.date() for moment in moments], dtype="datetime64[D]")
    seconds = [
        3600 * m.hour + 60 * m.minute + m.second - int((m.utcoffset() or dt.timedelta()).seconds)
        for m in moments
    ]
    return ParsedDates(days, seconds, ", ".join(how), warning)


def _choose_order(
    texts: Sequence[str], stamps: list[Stamp], stated: str, place: Callable[[int], str]
) -> str:
    misfits = {o: [i for i, s in enumerate(stamps) if o not in s.readings] for o in _ORDERS}
    # One mistyped 13/03 must not turn a month of 03/01, 03/02, ... into a year.
    series = [
        order
        for order in _ORDERS
        if 2 * len(misfits[order]) < len(stamps)
        and _is_regular([s.readings[order] for s in stamps if order in s.readings])
    ]
    likeliest = (
        stated if stated != "auto" else min(series or _ORDERS, key=lambda o: len(misfits[o]))
    )
    if misfits[likeliest]:
        index = misfits[likeliest][0]
        basis = "like the other dates" if stated == "auto" else "as date_order says"
        raise DataError(
            f"{place(index)}: {texts[index]!r} is not a date when read "
            f"{likeliest.replace('_', ' ')}, {basis}. Write all dates in one order."
        )
    if stated != "auto":
        return stated
    days = {o: [stamp.readings[o] for stamp in stamps] for o in _ORDERS if not misfits[o]}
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
    texts: Sequence[str], stamps: list[Stamp], order: str, place: Callable[[int], str]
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
