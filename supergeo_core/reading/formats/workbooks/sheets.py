"""A workbook's sheet with data, as its user sees it."""

import datetime as dt
import struct
import zipfile
import zlib
from contextlib import ExitStack
from typing import Any
from xml.etree.ElementTree import ParseError

from supergeo_core.errors import DataError
from supergeo_core.formatting import count, quoted
from supergeo_core.reading import limits
from supergeo_core.reading.formats.cells import (
    HEADER_SEARCH_ROWS,
    Schema,
    Table,
    Typed,
    find_header,
    from_rows,
    title_note,
)
from supergeo_core.reading.formats.paths import File
from supergeo_core.reading.formats.workbooks import binary, ods, xlsx

Rows = list[list[str]]
_DAMAGE = (zipfile.BadZipFile, zlib.error, ParseError, struct.error, LookupError)


def read_workbook(file: File, schema: Schema) -> Table:
    sheets = _sheets(file)
    headers = {
        name: at
        for name, rows in sheets.items()
        if (at := find_header(rows[:HEADER_SEARCH_ROWS], schema)) is not None
    }
    if not headers:
        raise DataError(f"{file} holds no table. It needs a header row with data below it.")
    scores = {name: min(2, schema.score(sheets[name][at])) for name, at in headers.items()}
    fitting = [name for name, score in scores.items() if score == max(scores.values())]
    if len(fitting) > 1:
        raise DataError(
            f"{file} has data on the sheets {quoted(fitting, 12)}. Name each sheet to read after "
            f"the path, as in {file.path}#{fitting[0]}."
        )
    name = fitting[0]
    rows, at = sheets[name], headers[name]
    below = [(number, row) for number, row in enumerate(rows[at + 1 :], start=at + 2) if row]
    table = from_rows(str(file), rows[at], below, format=f"workbook, sheet {name!r}", unit="row")
    if empty := len(rows) - at - 1 - len(below):
        table = table.noting("empty_rows", f"Left out {count(empty, 'empty row')}.")
    if others := [other for other in sheets if other != name and sheets[other]]:
        table = table.noting("sheets_left_out", f"Did not use the sheets {quoted(others)}.")
    return title_note(table, rows[:at])


def _sheets(file: File) -> dict[str, Rows]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with ExitStack() as stack:
            archive, errors = None, {}
            stream = stack.enter_context(file.path.open("rb"))
            # An xls file can hold a zip archive, its theme, and so pass for one.
            if stream.peek(2).startswith(b"PK"):
                archive = stack.enter_context(zipfile.ZipFile(file.path))
                size = sum(member.file_size for member in archive.infolist())
                limits.check_bytes(str(file), size, limits.MAX_WORKBOOK_BYTES)
                if "content.xml" in archive.namelist():
                    errors = ods.survey(archive, str(file.path))
            book = stack.enter_context(CalamineWorkbook.from_filelike(stream))
            return {
                name: _cells(book, name, errors.get(name) or _shown(file, book, name, archive))
                for name in _wanted(file, book)
            }
    except (CalamineError, *_DAMAGE) as error:
        raise DataError(
            f"{file.path} is not a readable workbook ({error}). If it is a zip archive, unpack "
            "it; if it has a password or is damaged, save it again as xlsx or CSV."
        ) from None


def _wanted(file: File, book: Any) -> list[str]:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if file.part is None:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    if names := [sheet.name for sheet in sheets if sheet.name.casefold() == file.part.casefold()]:
        return names
    raise DataError(
        f"{file.path} has no sheet {file.part!r}. Name one of {quoted(book.sheet_names, 12)}."
    )


def _shown(file: File, book: Any, name: str, archive: zipfile.ZipFile | None) -> ods.Shown:
    """The cells that calamine would misread. Refuses a sheet that it could not hold."""
    position, place = book.sheet_names.index(name), f"{file.path}, sheet {name!r}"
    if archive is None:
        return binary.xls_errors(file.path.read_bytes(), position)
    if "xl/workbook.bin" in archive.namelist():
        return binary.xlsb_errors(archive, position, place)
    xml = xlsx.sheet_xml(archive, name)
    xlsx.check_extent(xml, place)
    return list(xlsx.shown_texts(archive, xml))


def _cells(book: Any, name: str, shown: ods.Shown) -> Rows:
    sheet = book.get_sheet_by_name(name)
    stored = sheet.to_python(skip_empty_area=False)
    # Rows above a distant cell are many, and empty.
    rows = [list(map(_text, row)) if row.count("") < len(row) else [] for row in stored]
    width = len(stored[0]) if stored else 0
    for row, column, text in shown:
        rows += [[] for _ in range(len(rows), row + 1)]
        rows[row] += [""] * (max(width, column + 1) - len(rows[row]))
        rows[row][column] = text
    # A label merged down a column belongs to each of its rows. An amount counts once.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for cells in rows[top + 1 : bottom + 1]:
            if left < min(len(cells), len(rows[top])) and not isinstance(rows[top][left], Typed):
                cells[left] = rows[top][left]
    return rows


def _text(cell: object) -> str:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return Typed.of(cell)
    return cell.isoformat() if isinstance(cell, dt.date) else str(cell)
