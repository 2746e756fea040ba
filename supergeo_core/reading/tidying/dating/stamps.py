"""One text as a date, a week or a range of days, under each order of day and month."""

import datetime as dt
import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass, replace

from supergeo_core.panel import WeekDate
from supergeo_core.reading.config import DateOrder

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
_ISO = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_NUMERIC = re.compile(r"(\d{1,4}) ?([-/. ]) ?(\d{1,2}) ?\2 ?(\d{1,4})\.?", re.ASCII)
_WEEK_LABELS: dict[WeekDate, re.Pattern[str]] = {
    "start": re.compile(
        r"(w[/.]? ?[cbs]|(week|wk)\.? (commencing|beginning|starting|start|comm|of|from)"
        r"|woche (vom|ab)|semaine du|semana del?)(?![a-z])[ .:]*(on )?"
    ),
    "end": re.compile(
        r"(w[/.]? ?e|(week|wk)\.? (end(ing|ed|s)?|to)|woche bis)(?![a-z])[ .:]*(on )?"
    ),
}
_WEEK_WORD = "iso week|week|wk|w|kw|cw|woche|semaine|semana|sem|s"
_WEEK = rf"(?P<word>{_WEEK_WORD})[ .-]*(?P<week>\d\d?)"
_WEEK_NUMBERS = (
    re.compile(rf"(?P<year>(19|20)\d\d)[-/ ,_]*{_WEEK}"),
    re.compile(rf"{_WEEK}(?:[-/ ,._]+|,? of | \()(?P<year>(19|20)\d\d)\)?"),
)
_EXCEL_EPOCH = dt.datetime(1899, 12, 30)
ORDERS: tuple[DateOrder, ...] = ("day_first", "month_first", "year_first")


@dataclass(frozen=True)
class Stamp:
    """The date under each order that gives a valid one, and the time of day."""

    readings: dict[DateOrder, dt.date]
    time: dt.time = dt.time()
    spelling: str = ""
    week_date: WeekDate | None = None
    # The days that a range covers.
    length: int = 0
    # The year and number of a week that does not say how weeks are numbered.
    week: tuple[int, int] | None = None


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKD", re.sub("[\u2013\u2014~]", "-", text)).casefold()
    text = re.sub("[年月]", "-", text).encode("ascii", "ignore").decode()
    return " ".join(_WEEKDAY.sub(" ", text).split()).removeprefix("'")


def is_month(text: str) -> bool:
    """'2025-03', '03/2025' or 'Mar 25'."""
    text = _plain(text).strip("-")
    if re.fullmatch(r"(19|20)\d\d[-/m](0?[1-9]|1[0-2])|(0?[1-9]|1[0-2])[-/](19|20)\d\d", text):
        return True
    match = re.fullmatch(r"(\d{4}[- ])?([a-z]{3,})\.?([- ,']+(\d{4})|-\d\d)?", text)
    return bool(match and (match[1] or match[3]) and _month(match[2]))


def parse_stamp(text: str) -> Stamp | None:
    if _ISO.fullmatch(text):
        with suppress(ValueError):
            return _fixed(dt.date.fromisoformat(text), dt.time())
    if len(text) > 100 or not any(map(str.isdigit, text)):
        return None
    text = _plain(text)
    for week_date, label in _WEEK_LABELS.items():
        if (match := label.match(text)) and (stamp := _parse(text[match.end() :])):
            return stamp if stamp.length else replace(stamp, week_date=week_date)
    return _parse(text)


def _parse(text: str) -> Stamp | None:
    try:
        if re.fullmatch(r"\d+([.,]\d+)?", text):
            return _from_number(text)
        time = dt.time()
        if match := _TIME.search(text):
            time, text = _time(match), text[: match.start()] + text[match.end() :]
        if week := next(filter(None, (form.fullmatch(text) for form in _WEEK_NUMBERS)), None):
            return _from_week_number(week, time)
        if re.fullmatch(r"\d{8}", text):
            return _fixed(dt.date.fromisoformat(text), time)
        if match := _NUMERIC.fullmatch(text):
            return _from_parts(match[1], match[3], match[4], time)
        return _from_words(text, time) or _from_range(text)
    except (ValueError, OverflowError):
        return None


def _fixed(day: dt.date, time: dt.time, spelling: str = "") -> Stamp:
    return Stamp(dict.fromkeys(ORDERS, day), time, spelling)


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
    for order, parts in zip(ORDERS, ((c, b, a), (c, a, b), (a, b, c)), strict=True):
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
    if (month := _month(words[0])) is None:
        return None
    first, second = (token for token in tokens if token.isdigit())
    year, day = (first, second) if len(first) == 4 else (second, first)
    return _fixed(_date(year, month, day), time)


def _month(word: str) -> int | None:
    months = [
        month
        for month, names in enumerate(_MONTHS, start=1)
        if any(name.startswith(word) for name in names.split())
    ]
    return months[0] if len(months) == 1 else None


def _from_week_number(match: re.Match[str], time: dt.time) -> Stamp | None:
    year, week = int(match["year"]), int(match["week"])
    if match["word"] in ("w", "kw", "cw", "iso week", "woche", "s", "sem", "semaine"):
        monday = dt.date.fromisocalendar(year, week, 1)
        return replace(_fixed(monday, time, "ISO weeks"), week_date="start")
    # Which days these are depends on how weeks are numbered, which the whole column settles.
    stamp = replace(_fixed(dt.date(year, 1, 1), time), week_date="start", week=(year, week))
    return stamp if week <= 54 else None


def _from_range(text: str) -> Stamp | None:
    """'2025-03-03 to 2025-03-09', 'Mar 3 - 9, 2025' or '03.03.-09.03.2025'."""
    if numbered := re.fullmatch(rf"(?:{_WEEK_WORD})[ .]*\d\d? ?[(:,] ?(.*?)\)?", text):
        text = numbered[1]
    for joint in re.finditer(r" ?- ?| (?:to|bis|au|al|through) |(?<=\d{4}-\d\d-\d\d)/", text):
        first, last = text[: joint.start()], text[joint.end() :]
        if re.fullmatch(r"\d\d?,? \d{4}", last) and (month := re.match(r"[a-z]+", first)):
            last = f"{month[0]} {last}"
        if re.fullmatch(r"[\d.,]*", last) and len(last) != 8 and last.count(".") != 2:
            continue
        if last.count("-") > 2 or not (end := _parse(last)) or end.length or end.week:
            continue
        starts = _starts(first, last, end)
        lengths = {order: (end.readings[order] - day).days + 1 for order, day in starts.items()}
        fitting = {order: days for order, days in lengths.items() if days > 0}
        if fitting:
            days = min(fitting.values())
            readings = {order: starts[order] for order in fitting if fitting[order] == days}
            spelling = "ranges, each taken at its start"
            return Stamp(readings, dt.time(), spelling, "start" if days > 1 else None, days)
    return None


def _starts(first: str, last: str, end: Stamp) -> dict[DateOrder, dt.date]:
    """A range's first day under each order. It may leave its year or month to the last day."""
    if re.fullmatch(r"\d\d?(st|nd|rd|th|\.)?", first):
        number = int(first.rstrip("stndrh."))
        if not re.search(r"[a-z]|\.", last):
            return {}
        before = [{o: d - dt.timedelta(n) for o, d in end.readings.items()} for n in range(28)]
        return {order: day for days in before for order, day in days.items() if day.day == number}
    texts = [first] if len(first) > 5 else []
    if not re.search(r"\d{4}", first):
        mark = next((mark for mark in "./" if mark in first and not re.search("[a-z]", first)), " ")
        year = next(iter(end.readings.values())).year
        texts += [f"{first.rstrip('.,')}{mark}{year - back}" for back in (0, 1)]
    for start in filter(None, map(_parse, texts)):
        found = {o: d for o, d in start.readings.items() if d <= end.readings.get(o, dt.date.min)}
        if found and not start.length:
            return found
    return {}
