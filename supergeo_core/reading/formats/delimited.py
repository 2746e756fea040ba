"""CSV and TSV files. Python's parser takes any of them; DuckDB takes large regular ones."""

import codecs
import csv
import gzip
import io
import re
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path

from supergeo_core.errors import DataError
from supergeo_core.reading import limits
from supergeo_core.reading.formats.cells import (
    HEADER_SEARCH_ROWS,
    NoRowsError,
    Schema,
    Table,
    find_header,
    from_rows,
    is_blank,
    title_note,
    too_many_cells,
)
from supergeo_core.reading.formats.decoding import (
    code_page,
    is_utf8,
    marked_encoding,
    mixed_encodings,
    stray_line,
    undecodable,
)
from supergeo_core.reading.formats.large_csv import parse_large

LARGE_BYTES = 500_000
# DuckDB takes milliseconds for each column, which only a long one repays.
_FEW_COLUMNS, _MANY_COLUMNS, _LONG_COLUMN_BYTES = 16, 500, 100_000
_HEAD_CELLS = 100_000
_CHUNK_BYTES = 2**18
_SAMPLE_BYTES = 2**21
_SEPARATORS = {",": "commas", "\t": "tabs", ";": "semicolons", "|": "pipes", " ": "spaces"}


@dataclass(frozen=True)
class _Text:
    path: Path
    name: str
    encoding: str
    separator: str = ","

    def is_zipped(self) -> bool:
        with self.path.open("rb") as stream:
            return stream.read(2) == b"\x1f\x8b"

    def open(self) -> gzip.GzipFile | io.BufferedReader:
        return gzip.open(self.path) if self.is_zipped() else self.path.open("rb")

    @contextmanager
    def as_utf8(self) -> Iterator[Path]:
        """The file itself, or a copy of it in plain UTF-8."""
        if self.encoding == "utf-8" and not self.is_zipped():
            yield self.path
            return
        with tempfile.TemporaryDirectory(prefix="supergeo-") as folder:
            with Path(folder, "utf8.csv").open("wb") as copy:
                copy.writelines(map(str.encode, codecs.iterdecode(self.chunks(), self.encoding)))
            yield Path(copy.name)

    def chunks(self) -> Iterator[bytes]:
        """Pieces that end where a line does, so that none splits a character."""
        size = lines = blank = 0
        with self.open() as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                rest = stream.readline(limits.MAX_LINE_BYTES)
                if len(rest) == limits.MAX_LINE_BYTES:
                    # Lines may end in a bare return.
                    if b"\r" not in rest:
                        raise limits.line_too_long(self.name)
                    # The rest of a character that was cut.
                    rest += stream.read(_continuation(stream.peek(3)[:3]))
                chunk += rest
                size += len(chunk)
                limits.check_bytes(self.name, size, limits.MAX_TEXT_BYTES)
                if (blank := blank + len(chunk) if chunk.isspace() else 0) > limits.MAX_LINE_BYTES:
                    raise limits.line_too_long(self.name)
                # An estimate, since counting them all would slow every file down.
                lines += chunk.count(b"\n", 0, 2**12) * len(chunk) // min(len(chunk), 2**12)
                limits.check_rows(f"{self.name}, in its first {size // 2**20:,} MB,", lines)
                yield chunk

    def rows(self, *, strict: bool = True) -> Iterator[tuple[int, list[str]]]:
        """Each row that is not an empty line, with the line on which it starts."""
        encoding = "utf-8-sig" if self.encoding == "utf-8" else self.encoding
        with io.TextIOWrapper(self.open(), encoding, newline="") as stream:
            lines = (line.strip("\ufeff\x1a").replace("\0", "") for line in stream)
            reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=True)
            line = 1
            try:
                for row in reader:
                    if row:
                        if strict and reader.line_num > line:
                            self._check_quotes(line, row)
                        yield line, row
                    line = reader.line_num + 1
            except csv.Error:
                if strict:
                    raise self._open_quote(line) from None

    def _check_quotes(self, line: int, row: list[str]) -> None:
        # A cell may hold a line break. One that holds whole rows comes from a stray quote.
        for cell in row:
            pieces = cell.splitlines()
            separators = cell.count(self.separator) >= max(2, len(row) - 1, len(pieces))
            if separators and re.search(r"[\r\n][^\r\n]*\d", cell):
                raise self._open_quote(line)

    def _open_quote(self, line: int) -> DataError:
        return DataError(
            f"{self.name}, line {line} opens a quote that runs over the rows below. "
            "Close or remove it."
        )


def _continuation(following: bytes) -> int:
    return len(following) - len(following.lstrip(bytes(range(0x80, 0xC0))))


def read_delimited(path: Path, name: str, schema: Schema, encoding: str | None) -> Table:
    limits.check_bytes(name, path.stat().st_size, limits.MAX_TEXT_BYTES)
    text = _Text(path, name, "utf-8")
    try:
        chosen, guessed, size = _find_encoding(text, encoding)
        text = replace(text, encoding=chosen)
        table = _read(text, schema, size)
    except UnicodeError:
        raise undecodable(name, text.encoding) from None
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise DataError(f"{name} is a damaged or cut-off gzip file. Download it again.") from None
    if guessed:
        names = [t for c in table.columns for t in getattr(c, "texts", ()) if not t.isascii()]
        example = next((t for t in names if not re.search(r"\d", t)), None)
        message = f"Not UTF-8, so read as {chosen}."
        if example:
            message += f" If names such as {example!r} look wrong, set encoding."
        table = table.noting("encoding_guessed", message, warn=example is not None)
    return table


def _find_encoding(text: _Text, stated: str | None) -> tuple[str, bool, int]:
    """The encoding, whether it is a guess, and the uncompressed size."""
    size, marked, legacy, offset = 0, None, b"", 0
    for chunk in text.chunks():
        if not size:
            marked = marked_encoding(chunk)
            is_binary = not marked and len(re.findall(rb"[\1-\10\16-\31]", chunk[:1000])) > 10
            markup = rb'<!doctype|<html|<\?xml|[\[\s]*\{\s*"'
            if is_binary or re.match(markup, chunk.lstrip(), re.I):
                raise DataError(
                    f"{text.name} is not a CSV, Excel, Parquet or DuckDB file. "
                    "Export the data as one of these."
                )
        if not (marked or chunk.isascii() or is_utf8(chunk)) and len(legacy) < _SAMPLE_BYTES:
            offset = offset if legacy else size
            legacy += chunk
        size += len(chunk)
    # Valid UTF-8 is never an accident, so one setting can serve a mix of files.
    if marked or not legacy:
        return marked or "utf-8", False, size
    if stated:
        return stated, False, size
    if stray := stray_line(legacy):
        with text.open() as stream:
            raise mixed_encodings(text.name, stream.read(offset + len(legacy)), stray)
    return code_page(legacy), True, size


def _read(text: _Text, schema: Schema, size: int) -> Table:
    text, head, at = _find_dialect(text, schema)
    header = head[at][1]
    format = f"{text.encoding.upper()} text with {_SEPARATORS[text.separator]}"
    sample = [row for _, row in head[at + 1 :]]
    parsed = None
    is_long = len(header) <= _MANY_COLUMNS and size >= len(header) * _LONG_COLUMN_BYTES
    large = size >= LARGE_BYTES and (len(header) <= _FEW_COLUMNS or is_long)
    # DuckDB would count a title with a line break in it as one line, and skip too much.
    if large and not any(re.search("[\r\n]", cell) for _, row in head for cell in row):
        with text.as_utf8() as path:
            amounts = schema.numeric(header)
            parsed = parse_large(path, text.separator, head[at][0], len(header), sample, amounts)
    if parsed is None:
        rows = _unshifted(text, islice(text.rows(), at + 1, None), len(header))
        table = from_rows(text.name, header, rows, format=format, unit="line")
    else:
        columns, decimal_commas = parsed
        table = Table(text.name, header, columns, format, partial(_line, text, at + 1), "line")
        if decimal_commas:
            table = table.noting("numbers", "Numbers have decimal commas.")
    above = [row for _, row in head[:at] if not row[0].lower().startswith(("sep=", "```"))]
    return title_note(replace(table, separator=text.separator), above)


def _unshifted(
    text: _Text, rows: Iterator[tuple[int, list[str]]], width: int
) -> Iterator[tuple[int, list[str]]]:
    """An unquoted 1,234 pushes its row to the right, unseen if the last column is empty."""
    regular, suspect = False, None
    for position, (line, row) in enumerate(rows):
        if len(row) == width + 1 and _is_labelled_last(row, first=not position):
            row = [row[-1], *row[1:-1]]
        regular |= len(row) == width
        if len(row) > width and re.search(r"(^|,)-?\d+,\d", text.separator.join(row)):
            suspect = suspect or (line, len(row))
        if regular and suspect and text.separator == ",":
            raise too_many_cells(f"{text.name}, line {suspect[0]}", suspect[1], width)
        yield line, row


def _is_labelled_last(row: list[str], *, first: bool) -> bool:
    """GA4 leaves the keys of its grand total empty, and names it in a cell past the header."""
    keyless = is_blank(row[0]) and (first or is_blank(row[1]))
    worded = [bool(re.search(r"[^\W\d]{2}", cell)) for cell in row]
    return keyless and worded[-1] and not any(worded[:-1])


def _head(text: _Text) -> list[tuple[int, list[str]]]:
    head, cells = [], 0
    for line, row in islice(text.rows(strict=False), HEADER_SEARCH_ROWS):
        limits.check_columns(text.name, len(row))
        head.append((line, row))
        if (cells := cells + len(row)) > _HEAD_CELLS and len(head) > 4:
            break
    return head


def _line(text: _Text, first: int, row: int) -> int:
    """DuckDB does not number lines. They are counted only when a message needs one."""
    return next(islice(text.rows(strict=False), first + row, None))[0]


def _find_dialect(text: _Text, schema: Schema) -> tuple[_Text, list[tuple[int, list[str]]], int]:
    options: list[tuple[tuple[int, ...], _Text, list[tuple[int, list[str]]], int]] = []
    for separator in _SEPARATORS:
        if separator == " " and options and max(rank for rank, *_ in options)[0]:
            break
        trial = replace(text, separator=separator)
        head = _head(trial)
        if not head:
            break
        rows = [row for _, row in head]
        if (at := find_header(rows, schema)) is not None:
            if separator == " " and len(rows[0]) == 1 and not schema.score(rows[at]):
                # A list of names, in which "San Diego" would pass for a header.
                continue
            regular = sum(len(row) == len(rows[at]) for row in rows[at:])
            rank = (schema.score(rows[at]), separator != " ", regular, len(rows[at]))
            options.append((rank, trial, head, at))
    if not options:
        is_empty = not any(any(map(str.strip, row)) for _, row in _head(text))
        raise (NoRowsError if is_empty else DataError)(
            f"{text.name} is empty or has a single column. It needs a header row, and columns "
            "separated by commas, tabs, semicolons or pipes. To check a list of treated geos, "
            "head it with 'geo'."
        )
    return max(options, key=lambda option: option[0])[1:]
