"""DuckDB's parser for large CSV files. It gives up on anything irregular, and never guesses."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from supergeo_core.reading.formats import duckdb_parser
from supergeo_core.reading.formats.cells import Coded, Column
from supergeo_core.reading.formats.number_text import parse_amount


@dataclass(frozen=True)
class _Style:
    """A way to write all of a file's amounts. SQL fails on the first cell that departs from it."""

    pattern: str
    # The decimal mark, which the first rows must prove: a later 1.234 could be a thousand and more.
    mark: str | None
    sql: str | None

    def fits(self, cells: Sequence[str]) -> bool:
        if not all(re.fullmatch(self.pattern, cell) for cell in cells if cell):
            return False
        amounts = map(parse_amount, cells)
        return not self.mark or any(
            (a.comma if self.mark == "." else a.point) is None for a in amounts
        )

    def select(self, column: str) -> str:
        if self.sql is None:
            return column
        return (
            f"CASE WHEN NOT regexp_full_match({column}, '{self.pattern}') THEN error('irregular') "
            f"ELSE {self.sql.format(column)}::DOUBLE END AS {column}"
        )


_STYLES = (
    _Style(r"-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?", ".", None),
    _Style(r"-?[0-9]+", None, "{}"),
    _Style(r"-?([0-9]+|[1-9][0-9]{0,2}(,[0-9]{3})+)(\.[0-9]+)?", ".", "replace({}, ',', '')"),
    _Style(
        r"-?([0-9]+|[1-9][0-9]{0,2}(\.[0-9]{3})+)(,[0-9]+)?",
        ",",
        "replace(replace({}, '.', ''), ',', '.')",
    ),
)


def parse_large(
    path: Path,
    separator: str,
    skip: int,
    width: int,
    sample: Sequence[Sequence[str]],
    amounts: Collection[int],
) -> tuple[list[Column], bool] | None:
    """The columns, and whether decimal commas were converted. `sample` holds the first rows."""
    import duckdb

    if separator == " " or not sample or any(len(row) != width for row in sample):
        return None
    cells = [row[index] for row in sample for index in amounts]
    attempts = [(style, amounts) for style in _STYLES if cells and style.fits(cells)]
    # The last attempt leaves the amounts as text.
    for style, converted in (*attempts, (_STYLES[0], ())):
        try:
            columns = _scan(path, separator, skip, width, converted, style)
        except duckdb.Error:
            continue
        return (columns, style.mark == ",") if _parsed_alike(columns, sample) else None
    return None


def _scan(
    path: Path, separator: str, skip: int, width: int, amounts: Collection[int], style: _Style
) -> list[Column]:
    types = {f"c{index}": "VARCHAR" for index in range(width)}
    selected = list(types)
    for index in amounts:
        selected[index] = style.select(f"c{index}")
        if style.sql is None:
            types[f"c{index}"] = "DOUBLE"
    with duckdb_parser.scratch() as db:
        db.execute(
            f"CREATE TABLE cells AS SELECT {', '.join(selected)} FROM read_csv(?, delim = ?, "
            "skip = ?, columns = ?, header = false, auto_detect = false, quote = '\"', "
            "escape = '\"', strict_mode = true, compression = 'none', hive_partitioning = false)",
            [duckdb_parser.literal_path(path), separator, skip, types],
        )
        return duckdb_parser.fetch_columns(db, [index in amounts for index in range(width)])


def _parsed_alike(columns: list[Column], sample: Sequence[Sequence[str]]) -> bool:
    """The parsers must agree on the first rows, and no later cell may hold what divides them."""
    for index, column in enumerate(columns):
        if not isinstance(column, Coded):
            continue
        first = [column.texts[code].strip() for code in column.codes[: len(sample)]]
        if first != [row[index].strip() for row in sample]:
            return False
        if re.search(r'^\s*"|[\r\x00\x1a\ufeff]', "\n".join(column.texts), re.MULTILINE):
            return False
        if "\n" in "".join(column.texts):
            return False
    return True
