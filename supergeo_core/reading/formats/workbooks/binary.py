"""The error cells of Excel's binary formats, xls and xlsb, and an xlsb sheet's extent."""

import struct
import zipfile
from collections.abc import Iterator, Sequence

from supergeo_core.reading import limits
from supergeo_core.reading.formats.workbooks.ods import Shown
from supergeo_core.reading.formats.workbooks.xlsx import linked_part

_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_ERRORS[42] = "#N/A"
# Record types of [MS-XLS] and [MS-XLSB].
_FORMULA, _END, _SHEET, _BOOL_OR_ERROR, _BEGIN = 0x06, 0x0A, 0x85, 0x205, 0x809
_XLSB_ROW, _XLSB_VALUES, _XLSB_ERRORS, _XLSB_SHEET = 0, range(2, 12), (3, 11), 156


def xls_errors(raw: bytes, position: int) -> Shown:
    """`position` is the sheet's place in the workbook."""
    stream = _workbook_stream(raw)
    sheets = [body for kind, body in _xls_records(stream, 0) if kind == _SHEET]
    errors = []
    for kind, body in _xls_records(stream, int.from_bytes(sheets[position][:4], "little")):
        if kind == _BOOL_OR_ERROR and body[7]:
            code = body[6]
        elif kind == _FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff":
            code = body[8]
        else:
            continue
        row, column = struct.unpack_from("<HH", body)
        limits.check_sheet("The workbook", row, column)
        errors.append((row, column, _ERRORS.get(code, "#ERROR!")))
    return errors


def _xls_records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """The records of the part that begins here. A chart in a sheet is a part within it."""
    depth = 0
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        depth += (kind == _BEGIN) - (kind == _END)
        if not depth:
            return
        if kind in (_FORMULA, _SHEET, _BOOL_OR_ERROR) and depth == 1:
            yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _workbook_stream(raw: bytes) -> bytes:
    """An xls file is a small file system, [MS-CFB], with the workbook as one of its files."""
    size = 1 << raw[30]
    directory, _, small_below, small_table, _, more, more_count = struct.unpack_from("<7i", raw, 48)
    sectors, listed = raw[size:], _integers(raw[76:512])
    for _ in range(min(more_count, len(raw) // size)):
        *further, more = _integers(sectors[more * size : (more + 1) * size])
        listed += further
    listed = [at for at in dict.fromkeys(listed) if at >= 0]
    table = _integers(b"".join(sectors[at * size : (at + 1) * size] for at in listed))
    entries = _chain(sectors, size, table, directory)
    files: dict[str, tuple[int, ...]] = {}
    for at in range(0, len(entries), 128):
        name = entries[at : at + 64].decode("utf-16-le", "replace").partition("\0")[0].casefold()
        files.setdefault(name if at else "/", struct.unpack_from("<iI", entries, at + 116))
    start, length = files.get("workbook") or files["book"]
    if length >= small_below:
        return _chain(sectors, size, table, start)[:length]
    small = _chain(sectors, size, table, files["/"][0])
    return _chain(small, 64, _integers(_chain(sectors, size, table, small_table)), start)[:length]


def _integers(raw: bytes) -> list[int]:
    return list(struct.unpack_from(f"<{len(raw) // 4}i", raw))


def _chain(sectors: bytes, size: int, following: Sequence[int], at: int) -> bytes:
    pieces: dict[int, bytes] = {}
    while 0 <= at < len(following) and at not in pieces:
        pieces[at] = sectors[at * size : (at + 1) * size]
        at = following[at]
    return b"".join(pieces.values())


def xlsb_errors(archive: zipfile.ZipFile, position: int, name: str) -> Shown:
    """Also refuses a sheet whose cells span too much."""
    records = _xlsb_records(archive.read("xl/workbook.bin"))
    sheet = [body for kind, body in records if kind == _XLSB_SHEET][position]
    link = sheet[12 : 12 + 2 * int.from_bytes(sheet[8:12], "little")].decode("utf-16-le", "replace")
    row = rows = columns = 0
    errors = []
    for kind, body in _xlsb_records(linked_part(archive, "workbook.bin", link)):
        if kind == _XLSB_ROW:
            row = int.from_bytes(body[:4], "little")
        elif kind in _XLSB_VALUES:
            column = int.from_bytes(body[:4], "little")
            rows, columns = max(rows, row + 1), max(columns, column + 1)
            if kind in _XLSB_ERRORS:
                errors.append((row, column, _ERRORS.get(body[8], "#ERROR!")))
    limits.check_sheet(name, rows, columns)
    return errors


def _xlsb_records(raw: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(raw):
        kind, at = _varint(raw, at)
        size, at = _varint(raw, at)
        yield kind, raw[at : at + size]
        at += size


def _varint(raw: bytes, at: int) -> tuple[int, int]:
    number = shift = 0
    while raw[at] & 0x80 and shift < 21:
        number |= (raw[at] & 0x7F) << shift
        at, shift = at + 1, shift + 7
    return number | raw[at] << shift, at + 1
