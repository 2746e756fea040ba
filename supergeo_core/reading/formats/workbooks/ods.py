"""An OpenDocument workbook's extent and error cells."""

import html
import re
import zipfile

from supergeo_core.reading import limits

Shown = list[tuple[int, int, str]]

_TABLE_OR_ROW = re.compile(rb"<(?:\w+:)?table(-row)?(?=[\s/>])([^>]*)>")
_CELL = re.compile(rb"<(?:\w+:)?(?:covered-)?table-cell(?=[\s/>])([^>]*)>")
_FILLED = re.compile(rb":(?:value(?:-type)?|\w+-value|formula)\s*=")
_ERROR = re.compile(rb"value-type\s*=\s*[\"']error")
_REPEATS = re.compile(rb"number-(?:rows|columns)-repeated\s*=\s*[\"']\s*\+?(\d{1,30})")


def survey(archive: zipfile.ZipFile, name: str) -> dict[str, Shown]:
    """Each sheet's error cells. Calamine builds all sheets on opening, so all must fit."""
    xml = archive.read("content.xml")
    spaces = sum(map(int, re.findall(rb":c\s*=\s*[\"'](\d{1,30})", xml)))
    tags = list(_TABLE_OR_ROW.finditer(xml))
    ends = [*(tag.start() for tag in tags[1:]), len(xml)]
    errors: dict[str, Shown] = {}
    sheet, row, width, size = "", 0, 0, spaces
    spans: dict[str, tuple[int, int]] = {}
    for tag, end in zip(tags, ends, strict=False):
        if not tag[1]:
            title = re.search(rb":name\s*=\s*([\"'])(.*?)\1", tag[2])
            sheet = html.unescape(title[2].decode(errors="replace")) if title else ""
            row = width = 0
            continue
        content, repeats = xml[tag.end() : end], _repeats(tag[2])
        if _FILLED.search(content):
            cells, extra, broken = _survey_row(content)
            width = max(width, cells)
            size += (len(content) + extra) * repeats - len(content)
            spans[sheet] = row + repeats, width
            errors.setdefault(sheet, []).extend((row, column, text) for column, text in broken)
        row += repeats
    for sheet, (rows, columns) in spans.items():
        limits.check_sheet(f"{name}, sheet {sheet!r}", rows, columns)
    limits.check_sheet(name, sum(rows * columns for rows, columns in spans.values()), 1)
    # A cell or a space that repeats takes a few bytes to write, and all its copies to read.
    limits.check_bytes(name, size, limits.MAX_WORKBOOK_BYTES)
    return errors


def _survey_row(content: bytes) -> tuple[int, int, list[tuple[int, str]]]:
    """The columns up to the last value, the bytes that repeats add, and the error cells."""
    pieces = _CELL.split(content)
    if b"-repeated" not in content and b"error" not in content:
        return len(pieces) // 2, 0, []
    column = width = extra = 0
    broken = []
    for attributes, inside in zip(pieces[1::2], pieces[2::2], strict=True):
        if _ERROR.search(attributes):
            shown = re.sub(rb"<[^>]*>", b"", inside).decode(errors="replace").strip()
            broken.append((column, shown or "#ERROR!"))
        repeats = _repeats(attributes)
        column += repeats
        if _FILLED.search(attributes):
            width = column
            extra += (repeats - 1) * len(inside)
    return width, extra, broken


def _repeats(attributes: bytes) -> int:
    return int(match[1]) if (match := _REPEATS.search(attributes)) else 1
