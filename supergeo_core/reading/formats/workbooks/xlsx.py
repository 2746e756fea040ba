"""What an xlsx sheet shows and calamine hides: errors, unsaved formulas and leading zeros."""

import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from supergeo_core.reading import limits

_ADDRESS = rb'\br="([A-Z]{1,3})(\d+)"'


def sheet_xml(archive: zipfile.ZipFile, name: str) -> bytes:
    """Empty for the other formats that are zip archives."""
    try:
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        sheet = next(sheet for sheet in sheets if sheet.get("name") == name)
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        return linked_part(archive, "workbook.xml", link)
    except (KeyError, StopIteration):
        return b""


def linked_part(archive: zipfile.ZipFile, workbook: str, link: str) -> bytes:
    links = ElementTree.fromstring(archive.read(f"xl/_rels/{workbook}.rels"))
    target = {item.get("Id"): item.attrib["Target"] for item in links}[link]
    return archive.read(target[1:] if target.startswith("/") else f"xl/{target}")


def check_extent(xml: bytes, name: str) -> None:
    """A sheet is read as a full grid, so one stray value far away could exhaust memory."""
    rows = columns = 0
    for match in re.finditer(_ADDRESS + rb"[^>]*(?<!/)>(?!</)", xml):
        rows, columns = max(rows, int(match[2])), max(columns, _column(match[1]) + 1)
    limits.check_sheet(name, rows, columns)


def shown_texts(archive: zipfile.ZipFile, xml: bytes) -> Iterator[tuple[int, int, str]]:
    """Row, column and text of each cell that a user sees differently from its stored value."""
    digits = _padded_styles(archive) if xml else {}
    if not (digits or b't="e"' in xml or re.search(rb"<(\w+:)?f[ >/]", xml)):
        return
    for cell in re.finditer(rb"<(?:\w+:)?c ([^>]*)(?<!/)>(.*?)</(?:\w+:)?c>", xml, re.DOTALL):
        attributes, content = cell.groups()
        if not (address := re.search(_ADDRESS, attributes)):
            continue
        place = int(address[2]) - 1, _column(address[1])
        value = re.search(rb"<(?:\w+:)?v>([^<]+)", content)
        style = re.search(rb'\bs="(\d+)"', attributes)
        is_number = b't="' not in attributes or b't="n"' in attributes
        if b't="e"' in attributes:
            yield *place, value[1].decode() if value else "#ERROR!"
        elif is_number and not value and re.search(rb"<(\w+:)?f[ >/]", content):
            yield *place, "=(a formula saved without its result)"
        elif is_number and value and value[1].isdigit() and style and int(style[1]) in digits:
            yield *place, value[1].decode().zfill(digits[int(style[1])])


def _padded_styles(archive: zipfile.ZipFile) -> dict[int, int]:
    """The styles with a format such as 00000, Excel's for ZIP codes, and the digits of each."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    widths = {
        item.get("numFmtId"): len(code)
        for item in styles.iterfind("{*}numFmts/{*}numFmt")
        if re.fullmatch("00+", code := item.get("formatCode", ""))
    }
    formats = (item.get("numFmtId") for item in styles.iterfind("{*}cellXfs/{*}xf"))
    return {index: widths[format] for index, format in enumerate(formats) if format in widths}


def _column(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number - 1
