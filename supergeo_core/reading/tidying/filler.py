"""Rows that are not data: empty rows, repeated headers, totals and footnotes."""

import re
from collections.abc import Sequence

import numpy as np

from supergeo_core.arrays import Bools
from supergeo_core.errors import DataError
from supergeo_core.formatting import count, quoted
from supergeo_core.panel import geo_key
from supergeo_core.reading.config import Names
from supergeo_core.reading.formats.cells import Coded, NoRowsError, Table
from supergeo_core.reading.tidying.columns import named

_WORD = (
    r"(?:(?:grand|sub|overall|report)[ -]?)?(?:totals?|totale|totaal|sum|summe|gesamt"
    r"(?:summe|ergebnis)?)(?: general| général| geral)?|合計|总计|итого"
)
_TOTAL = re.compile(rf"(?:{_WORD})(?: ?[:(].*| - .*)?|all (?:geos|regions|markets|locations)")
_MENTIONS_TOTAL = re.compile(rf"\b(?:{_WORD})\b")
_STATISTIC = re.compile(
    r"\b(?:(?P<mean>average|avg|mean|mittelwert|durchschnitt|moyenne|promedio|gemiddelde)"
    r"|(?P<median>median[ae]?|médiane)|(?P<min>min|minimum)|(?P<max>max|maximum)"
    r"|(?P<std>std|stdev|stddev|standard deviation))\b"
)
_COMMENT = re.compile(r"\s*(#( |$)|---|```)")
_PROSE = re.compile(r"[^\W\d]\S* +\S|^\s*[#*(]")
_UNIT = re.compile(r"|[(\[]\D*[)\]]|[-$€£¥%#]|USD|EUR|GBP|(?i:units?|text|y+-mm-dd)")


def is_total(text: str) -> bool:
    return _TOTAL.fullmatch(geo_key(text).strip("*")) is not None


def mentions_total(text: str) -> bool:
    return _MENTIONS_TOTAL.search(geo_key(text)) is not None


def statistic_in(text: str) -> str | None:
    """Which of mean, median, min, max and std a name speaks of."""
    found = None if text.isdigit() else _STATISTIC.search(geo_key(text).replace("_", " "))
    return found and found.lastgroup


def is_summary(text: str) -> bool:
    """Whether text in the place of a date stands for many dates."""
    return mentions_total(text) or statistic_in(text) is not None


def leave_out(table: Table, rows: Bools, code: str, noun: str, *, warn: bool = False) -> Table:
    """Drops rows, and says so with the first of them."""
    if not rows.any():
        return table
    first = int(np.argmax(rows))
    cells = [c[first].strip() for c in table.columns if isinstance(c, Coded) and c[first].strip()]
    example = f" ({cells[0][:60]!r})" if cells else ""
    where = "on" if rows.sum() == 1 else "the first on"
    message = (
        f"Left out {count(int(rows.sum()), noun)}, {where} {table.unit} {table.line(first)}"
        f"{example}."
    )
    return table.without(rows).noting(code, message, warn=warn)


def drop_filler(table: Table, keys: Sequence[int]) -> Table:
    """Without empty rows, repeated headers, a row of units, comments and notes below the data."""
    require_rows(table)
    table = leave_out(table, _repeated_headers(table, keys[0]), "header_rows", "repeated header")
    blank_key = np.any([table.blank(key) for key in keys], axis=0)
    if blank_key.any() or table.short_rows:
        filled = np.zeros(len(table), dtype=np.int32)
        for index in range(len(table.header)):
            filled += ~table.blank(index)
        below = np.arange(len(table)) > np.max(
            np.flatnonzero(~blank_key & (filled > 1)), initial=-1
        )
        first = table.text(0)
        notes = first.where(_COMMENT.match, filled == 1)
        notes |= first.where(_PROSE.search, below & (filled == 1))
        table = leave_out(table, notes, "footnotes", "footnote")
        if (empty := (filled == 0)[~notes]).any():
            message = f"Left out {count(int(empty.sum()), 'empty row')}."
            table = table.without(empty).noting("empty_rows", message)
    require_rows(table)
    top = [table.cell(0, index).strip() for index in range(len(table.header))]
    if len(table) > 1 and all(map(_UNIT.fullmatch, top)):
        table = leave_out(table, np.arange(len(table)) == 0, "unit_row", "row of units")
    return table


def _repeated_headers(table: Table, key: int) -> Bools:
    """Files that were pasted end to end repeat their header."""

    def repeats(column: int, among: Bools | None) -> Bools:
        name = geo_key(table.header[column])
        return table.text(column).where(lambda text: geo_key(text) == name, among)

    rows = repeats(key, None)
    for column in range(len(table.header)):
        rows = repeats(column, rows) if rows.any() else rows
    return rows


def require_rows(table: Table) -> None:
    if not len(table):
        raise NoRowsError(f"{table.name} has a header and no rows. Export it again.")


def refuse_short_rows(table: Table, needed: int) -> None:
    """A row that ends early may be cut off, or have its cells in the wrong columns."""
    short = [position for position, cells in table.short_rows.items() if cells <= needed]
    positions = (
        np.arange(len(table) if short else 0) if table.positions is None else table.positions
    )
    if short and len(rows := np.flatnonzero(np.isin(positions, short))):
        cells = table.short_rows[int(positions[rows[0]])]
        raise DataError(
            f"{table.place(rows[0])} has {count(cells, 'cell')} and the header has "
            f"{len(table.header)}. Complete the row; if the file is cut off, export it again."
        )


def filter_rows(table: Table, where: dict[str, Names]) -> tuple[Table, tuple[str, ...]]:
    """The rows that pass each filter whose column is here, and the names of those filters."""
    applied = []
    for name, values in where.items():
        for index in named(table.header, [name]):
            wanted, cells = {geo_key(value) for value in values}, table.text(index)
            keep = np.array([geo_key(text) in wanted for text in cells.texts], bool)[cells.codes]
            message = f"Kept {int(keep.sum()):,} of {count(len(keep), 'row')}, by {name!r}."
            found = {geo_key(text) for text in cells.texts}
            if unmatched := [value for value in values if geo_key(value) not in found]:
                message += f" No row has {quoted(unmatched)}; there are {quoted(cells.texts, 8)}."
            table = table.without(~keep).noting("filtered", message, warn=bool(unmatched))
            applied.append(name)
    return table, tuple(applied)
