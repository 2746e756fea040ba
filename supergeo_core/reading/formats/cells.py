"""A source's cells under its header, before any of them is given a meaning."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from supergeo_core.arrays import Bools, Floats
from supergeo_core.errors import DataError
from supergeo_core.formatting import count, quoted
from supergeo_core.results import Finding

Codes = NDArray[np.integer[Any]]
HEADER_SEARCH_ROWS = 200


class NoRowsError(DataError):
    """A source holds nothing, which is no fault in one part of an export."""


class Typed(str):
    """A number that the source stored as a number, so its point is a decimal point."""

    __slots__ = ()

    # Never equal to the same characters stored as text, which may mean another number.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, Typed) and str.__eq__(self, other)

    def __hash__(self) -> int:
        return str.__hash__(self)

    @classmethod
    def of(cls, number: float) -> Self:
        return cls(int(number) if float(number).is_integer() else repr(float(number)))


@dataclass(frozen=True)
class Coded:
    """A column as its distinct texts and an index into them per row, so each is parsed once."""

    codes: Codes
    texts: Sequence[str]

    def __getitem__(self, row: int) -> str:
        return self.texts[int(self.codes[row])]

    def where(self, test: Callable[[str], object], among: Bools | None = None) -> Bools:
        """The rows whose text passes. `among` spares a column of amounts a million tests."""
        if among is not None:
            rows = among.copy()
            rows[among] = self.take(among).where(test)
            return rows
        passed = np.array([bool(test(text)) for text in self.texts], dtype=bool)
        return passed[self.codes] if passed.any() else np.zeros(len(self.codes), dtype=bool)

    def first_row(self, code: int) -> int:
        return int(np.argmax(self.codes == code))

    def take(self, rows: Bools | Codes) -> "Coded":
        codes = self.codes[rows]
        used = np.zeros(len(self.texts), dtype=bool)
        used[codes] = True
        texts = [self.texts[code] for code in np.flatnonzero(used).tolist()]
        return Coded((np.cumsum(used, dtype=np.int32) - 1)[codes], texts)


Column = Coded | Floats


class Schema(Protocol):
    """What a kind of table looks like, so that a reader can find its header."""

    def score(self, row: Sequence[str]) -> int:
        """How many of the wanted columns this row names."""

    def numeric(self, header: Sequence[str]) -> Collection[int]:
        """Columns that hold amounts. A reader may hand these over as floats."""


@dataclass(frozen=True)
class Table:
    """`lines` maps positions among the source's rows to the numbers that its user sees."""

    name: str
    header: Sequence[str]
    columns: Sequence[Column]
    format: str
    lines: Callable[[int], int] = lambda row: row + 1
    unit: str = "row"
    separator: str | None = None
    findings: tuple[Finding, ...] = ()
    # For rows that end early: the position, and the number of cells.
    short_rows: dict[int, int] = field(default_factory=dict)
    positions: Codes | None = None
    # The rows above the header: titles, or a further header.
    above: Sequence[Sequence[str]] = ()
    # Columns that the file's folders stand for, as in date=2025-03-03/.
    partition: Mapping[str, str] = field(default_factory=dict)
    # The currency sign of each column whose amounts were read and had one.
    signs: Mapping[int, str] = field(default_factory=dict)

    def __len__(self) -> int:
        first = self.columns[0]
        return len(first.codes if isinstance(first, Coded) else first)

    def line(self, row: int) -> int:
        return self.lines(int(row if self.positions is None else self.positions[row]))

    def place(self, row: int, column: int | None = None) -> str:
        """'sales.csv, line 22, column 'response''."""
        place = f"{self.name}, {self.unit} {self.line(row)}"
        return place if column is None else f"{place}, column {self.header[column]!r}"

    def text(self, column: int) -> Coded:
        cells = self.columns[column]
        if isinstance(cells, Coded):
            return cells
        numbers, codes = np.unique(cells, return_inverse=True)
        return Coded(codes, ["" if np.isnan(number) else Typed.of(number) for number in numbers])

    def blank(self, column: int) -> Bools:
        cells = self.columns[column]
        return cells.where(is_blank) if isinstance(cells, Coded) else np.isnan(cells)

    def cell(self, row: int, column: int) -> str:
        cells = self.columns[column]
        return cells[row] if isinstance(cells, Coded) else str(cells[row]).removesuffix("nan")

    def without(self, rows: Bools) -> Self:
        if not rows.any():
            return self
        kept = np.flatnonzero(~rows)
        return replace(
            self,
            columns=[c.take(kept) if isinstance(c, Coded) else c[kept] for c in self.columns],
            positions=kept if self.positions is None else self.positions[kept],
        )

    def summary(self, columns: str) -> Finding:
        """How the source was read."""
        rows = count(len(self), "row") + (self.format and f" of {self.format}")
        return Finding(code="read", message=f"{self.name}: Read {rows}: {columns}", level="note")

    def noting(self, code: str, message: str, *, warn: bool = False) -> Self:
        return replace(self, findings=(*self.findings, remark(self.name, code, message, warn=warn)))

    def with_column(self, name: str, cells: Column) -> Self:
        return replace(self, header=[*self.header, name], columns=[*self.columns, cells])


def remark(source: str, code: str, message: str, *, warn: bool = False) -> Finding:
    return Finding(code=code, message=f"{source}: {message}", level="warning" if warn else "note")


def is_blank(text: str) -> bool:
    return not text.strip()


def _filled(row: Sequence[str]) -> int:
    return sum(not is_blank(cell) for cell in row)


def find_header(rows: Sequence[Sequence[str]], schema: Schema) -> int | None:
    """The row that names the most wanted columns, among those above the data."""
    widths = Counter(width for row in rows if (width := _filled(row)) > 1)
    if not widths:
        return None
    usual = max(widths, key=lambda width: (widths[width] * width, width))
    candidates, data_rows = [], 0
    for index, row in enumerate(rows):
        if _filled(row) > 1:
            # The column of a wide table's dates or geos often has no name.
            width = _filled(row) + is_blank(row[0])
            candidates.append((schema.score(row), min(width, usual), -index))
        data_rows += _filled(row) >= usual and any(re.match(r"\s*-?\d", cell) for cell in row)
        if data_rows > 2:
            break
    return -max(candidates)[2]


def title_note(table: Table, above: Sequence[Sequence[str]]) -> Table:
    """Keeps the rows above the header, and says that they are not data."""
    findings = tuple(finding for finding in table.findings if finding.code != "title_rows")
    table = replace(table, above=[row for row in above if _filled(row)], findings=findings)
    titles = [" ".join(" ".join(row).split())[:60] for row in table.above]
    if not titles:
        return table
    message = f"Left out {count(len(titles), 'title row')} above the header: {quoted(titles, 3)}."
    return table.noting("title_rows", message)


def too_many_cells(place: str, cells: int, width: int) -> DataError:
    return DataError(
        f"{place} has {cells} cells and the header has {width}. "
        "Put quotes around any value that holds the separator."
    )


def from_rows(
    name: str,
    header: Sequence[str],
    rows: Iterable[tuple[int, Sequence[str]]],
    *,
    format: str,
    unit: str,
) -> Table:
    """Codes numbered rows a batch at a time, so that a large file is never held as text."""
    width = len(header)
    seen: list[dict[str, int]] = [{} for _ in header]
    codes: list[list[Codes]] = [[np.empty(0, np.int32)] for _ in header]
    lines: list[Codes] = [np.empty(0, np.int64)]
    short_rows: dict[int, int] = {}
    position = 0
    rows = iter(rows)
    while batch := list(islice(rows, max(32, 200_000 // width))):
        cells = []
        for line, row in batch:
            if len(row) < width:
                short_rows[position] = len(row)
                row = [*row, *[""] * (width - len(row))]
            elif len(row) > width and _filled(row[width:]):
                raise too_many_cells(f"{name}, {unit} {line}", len(row), width)
            cells.append(row)
            position += 1
        lines.append(np.array([line for line, _ in batch]))
        for known, parts, texts in zip(seen, codes, zip(*cells, strict=False), strict=False):
            parts.append(np.array([known.setdefault(t, len(known)) for t in texts], np.int32))
    numbers = np.concatenate(lines)
    columns = [Coded(np.concatenate(c), list(known)) for c, known in zip(codes, seen, strict=True)]
    return Table(
        name, header, columns, format, lambda row: int(numbers[row]), unit, short_rows=short_rows
    )
