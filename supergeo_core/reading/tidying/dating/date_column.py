"""The column that dates a table's rows, and the one that says where they end."""

import re
from dataclasses import dataclass, replace

import numpy as np

from supergeo_core.errors import DataError
from supergeo_core.formatting import quoted
from supergeo_core.panel import WeekDate
from supergeo_core.reading.formats.cells import Coded, Table, is_blank
from supergeo_core.reading.tidying.columns import Roles, name_key, words
from supergeo_core.reading.tidying.dating.stamps import is_month, parse_stamp
from supergeo_core.reading.tidying.labels import is_bookkeeping

_START = re.compile(
    r"\b(start(s|ing|ed)?|begin(s|ning)?|commenc\w+|from|von|debut|inicio|week of|w ?[cb]"
    r"|wochen(beginn|start|anfang))\b|(?<=week)(start|begin)\w*"
)
_END = re.compile(r"\b(end(s|ing|ed)?|stop|to|until|through|bis|fin|w ?e)\b|(?<=week)end(ing|date)")
_YEAR = re.compile(r"(iso|calendar|cal)?(year|yr|jahr|annee|ano|anno|jaar)")
_MONTH = re.compile(r"(year)?(month|monat|mois|mes|mese|maand)(name|no|number|ofyear)?")
_DAY = re.compile(r"(day|tag|jour|dia)(ofmonth)?")
_WEEK = re.compile(
    r"(iso|calendar|cal|kalender)?(year|jahr)?(iso)?(week|wk|woche|kw|cw|semaine|semana)"
    r"(no|nr|num|number|ofyear|oftheyear|id)?"
)
# Names that a load time has as often as a reporting day.
_VAGUE = frozenset(["timestamp", "datetime", "time", "dt", "ds"])


@dataclass(frozen=True)
class DateColumn:
    """In `table`, a date that was spread over several columns is in the one at `index`."""

    table: Table
    index: int
    end: int | None = None


def week_date_of(name: str) -> WeekDate | None:
    """What a column's name says about weekly rows."""
    starts, ends = (bool(pattern.search(words(name))) for pattern in (_START, _END))
    return None if starts == ends else "start" if starts else "end"


def is_calendar(name: str) -> bool:
    key = name_key(name)
    parts = (_YEAR, _MONTH, _DAY)
    is_week = len(key) > 2 and _WEEK.fullmatch(key)
    return bool(is_week or key in ("weekday", "dayofweek") or any(p.fullmatch(key) for p in parts))


def holds_dates(table: Table, index: int) -> bool:
    """Plain numbers are amounts or ids, unless the column's name speaks of dates."""
    cells = table.columns[index]
    if not isinstance(cells, Coded):
        return False
    named = re.search(r"\b(date|day|time)\b", words(table.header[index]))
    number = r"\d{1,7}([.,]\d*)?|" if named else r"[-\d]\d*([.,]\d*)?|" if index else r"\d*"
    texts = [text for text in cells.texts[:20] if not re.fullmatch(number, text.strip())]
    return 2 * sum(parse_stamp(text) is not None for text in texts) > len(texts)


def find_date(table: Table, roles: Roles) -> DateColumn:
    if joined := _join_calendar(table, roles):
        return joined
    index = roles.find(table, "date")
    if index is None:
        index = _by_content(table, roles)
    elif not roles.stated["date"] and name_key(table.header[index]) in _VAGUE:
        _refuse_rivals(table, index)
    return DateColumn(table, index, _end_column(table, index))


def _by_content(table: Table, roles: Roles) -> int:
    header = table.header
    if roles.stated["date"] or parse_stamp(header[0]):
        raise roles.lacking(table, "date")
    dated = [index for index in range(len(header)) if holds_dates(table, index)]
    own = [index for index in dated if not _is_export_time(header[index])]
    if len(own) == 1 or (len(own) == 2 and _is_pair(*(header[index] for index in own))):
        return own[0]
    if own:
        raise _several(table, own)
    if dated:
        raise DataError(
            f"{table.name} has dates only in {quoted(header[index] for index in dated)}, which "
            "may say when rows were exported and not which day they are about. If it is the day, "
            "set date_column to it."
        )
    first_cells = [table.cell(0, index) for index in range(len(header) if len(table) else 0)]
    if any(_MONTH.fullmatch(name_key(name)) or is_month(name) for name in header[:50]) or any(
        map(is_month, first_cells[:50])
    ):
        raise DataError(f"{table.name} is monthly, not daily or weekly. Export it by day or week.")
    raise roles.lacking(table, "date")


def _is_export_time(name: str) -> bool:
    return is_bookkeeping(name) and not re.match("unnamed|index|level|$", name_key(name))


def _refuse_rivals(table: Table, chosen: int) -> None:
    def first_day(index: int) -> object:
        stamp = parse_stamp(table.cell(0, index))
        return stamp and stamp.readings

    rivals = [
        index
        for index, name in enumerate(table.header)
        if index != chosen and not (_is_export_time(name) or is_calendar(name))
        if holds_dates(table, index) and first_day(index) != first_day(chosen)
    ]
    if rivals:
        raise _several(table, [chosen, *rivals])


def _several(table: Table, columns: list[int]) -> DataError:
    return DataError(
        f"{table.name} has several columns that could be the date: "
        f"{quoted(table.header[index] for index in columns)}. Set date_column to one of them."
    )


def _is_pair(first: str, second: str) -> bool:
    """'Reporting starts' and 'Reporting ends', but not a campaign's end beside a row's date."""
    rests = {name_key(_END.sub("", _START.sub("", words(name)))) for name in (first, second)}
    return len(rests) == 1 and {week_date_of(first), week_date_of(second)} == {"start", "end"}


def _end_column(table: Table, index: int) -> int | None:
    name = table.header[index]
    if week_date_of(name) is None:
        return None
    others = (at for at, other in enumerate(table.header) if _is_pair(name, other))
    return next((at for at in others if holds_dates(table, at)), None)


def _join_calendar(table: Table, roles: Roles) -> DateColumn | None:
    """Year and week, or year, month and day, unless another column holds whole dates."""
    found = roles.candidates(table.header, "date")
    if roles.stated["date"] and not found:
        return None

    def column(name: re.Pattern[str], value: str) -> int | None:
        for index in (at for at, text in enumerate(table.header) if name.fullmatch(name_key(text))):
            texts = [text.strip() for text in table.text(index).texts[:20]]
            if 2 * sum(bool(re.fullmatch(value, text, re.I)) for text in texts) >= len(texts) > 0:
                return index
        return None

    year, month = column(_YEAR, r"\d{4}"), column(_MONTH, r"\d\d?|[^\W\d]+\.?")
    day, week = column(_DAY, r"\d\d?"), column(_WEEK, r"([a-z]{1,7}\.? ?)?\d\d?")
    if year is not None and month is not None and day is not None:
        parts, form = [year, month, day], "{}-{}-{}"
    elif year is not None and week is not None:
        parts, form = [year, week], "{} week {}"
    elif (both := column(_WEEK, r"\d{4}[-/ .|]?\d\d?")) is not None:
        parts, form = [both], "{} week {}"
    else:
        return None
    if set(found) - {*parts, week} or (
        not found and any(holds_dates(table, at) for at in range(len(table.header)))
    ):
        return None
    columns = list(table.columns)
    columns[parts[-1]] = _joined([table.text(index) for index in parts], form)
    return DateColumn(replace(table, columns=columns), parts[-1])


def _joined(parts: list[Coded], form: str) -> Coded:
    def text(cells: list[str]) -> str:
        if len(cells) == 1 and (match := re.fullmatch(r"(\d{4})[-/ .|]?(\d\d?)", cells[0])):
            return form.format(*match.groups())
        if len(cells) > 1 and cells[0].isdigit() and (last := re.search(r"\d+$", cells[-1])):
            is_iso = cells[-1].casefold().startswith(("kw", "cw"))
            return form.replace("week", "kw" if is_iso else "week").format(*cells[:-1], last[0])
        # Totals and repeated headers stay as they are, to be known as such.
        return cells[0] if is_blank(cells[-1]) else cells[-1]

    key = np.ravel_multi_index([p.codes for p in parts], [len(p.texts) for p in parts])
    _, first, codes = np.unique(key, return_index=True, return_inverse=True)
    return Coded(codes, [text([part[row].strip() for part in parts]) for row in first.tolist()])
