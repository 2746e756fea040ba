"""Small files that would cost too much, and cells that a workbook's parser hides."""

import gzip
import struct
import subprocess
import sys
import zipfile

import pytest

from supergeo_core.errors import DataError
from tests.core.reading.samples import HEADER, as_text, assert_holds, day, read, rows


@pytest.mark.slow
def test_a_large_wide_file(write):
    geos = [f"g{number:04}" for number in range(600)]
    body = rows(130, geos)
    lines = [[day(d), *(row[2] for row in body[600 * d : 600 * (d + 1)])] for d in range(130)]
    assert_holds(read(write(as_text(lines, ["date", *geos]))), body, ["response"])


def test_too_many_columns(write):
    with pytest.raises(DataError, match=r"150,001 columns.*limit of 100,000"):
        read(write(as_text([[day(0), *[1] * 150_000]], ["date", *range(150_000)])))


@pytest.mark.parametrize("piece", [b"a,", b"\r\n"])
def test_one_huge_line(write, piece):
    with pytest.raises(DataError, match=r"a line.*limit of 8 MB"):
        read(write(gzip.compress(piece * 2**23, 1)))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_more_than_memory_holds_is_refused(write):
    path = write(as_text([[day(n % 2000), f"g{n}", 1, 1] for n in range(90_000)]))
    program = (
        "import resource; resource.setrlimit(resource.RLIMIT_DATA, (2**32, 2**32))\n"
        "from supergeo_dagster.cli import main; main()"
    )
    command = [sys.executable, "-c", program, "check", path]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 2
    assert "90,000 geos by 2,000 dates" in result.stderr
    assert "GB of memory" in result.stderr


def zipped(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def ods_cell(text, more=""):
    tag = f'<table:table-cell office:value-type="string" {more}>'
    return f"{tag}<text:p>{text}</text:p></table:table-cell>"


def ods(path, last_row):
    cells = ("".join(map(ods_cell, row)) for row in [HEADER, *rows()])
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in cells)
    content = f'<office:document-content><table:table table:name="A">{body}{last_row}</table:table>'
    return zipped(
        path / "a.ods",
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"{content}</office:document-content>",
        },
    )


EMPTY = (
    '<table:table-row table:number-rows-repeated="1000000">'
    '<table:table-cell table:number-columns-repeated="1024"/></table:table-row>'
)


def test_an_ods_sheet_may_end_in_empty_rows(tmp_path):
    assert_holds(read(ods(tmp_path, EMPTY)))


@pytest.mark.parametrize(
    ("before", "cells", "message"),
    [
        (EMPTY, ods_cell(1, 'table:number-columns-repeated="60"'), "limit of 50,000,000 cells"),
        ("", ods_cell('<text:s text:c="9000000000"/>'), "limit of 1 GB"),
        (
            "",
            ods_cell(day(14))
            + ods_cell("NA")
            + ods_cell("#DIV/0!", 'office:string-value="" calcext:value-type="error"'),
            "row 72, column 'response': '#DIV/0!'",
        ),
    ],
    ids=["distant cell", "spaces", "error"],
)
def test_ods_refusals(tmp_path, before, cells, message):
    with pytest.raises(DataError, match=message):
        read(ods(tmp_path, f"{before}<table:table-row>{cells}</table:table-row>"))


def xls(last_cell, padding):
    """A workbook with one row of data. A small one is kept in the file's own small sectors."""

    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def label(row, column, text):
        return record(0x204, struct.pack("<4HB", row, column, 0, len(text), 0) + text.encode())

    def begin(kind):
        return record(0x809, struct.pack("<HH12x", 0x600, kind))

    texts = [["date", "geo", "sales"], ["2024-05-06", "a", "1"], ["2024-05-06", "b"]]
    cells = [label(r, c, text) for r, row in enumerate(texts) for c, text in enumerate(row)]
    stream = begin(5) + record(0x85, struct.pack("<IHBB", 37, 0, 1, 0) + b"A") + record(10)
    stream += begin(16) + b"".join(cells) + last_cell(record) + record(10)
    stream = stream.ljust(padding, b"\0")

    def entry(name, kind, child, start, size):
        head = name.encode("utf-16-le").ljust(64, b"\0")
        return head + struct.pack(
            "<HBB3i36xiQ", 2 * len(name) + 2, kind, 1, -1, -1, child, start, size
        )

    def table(*links):
        return struct.pack(f"<{len(links)}i", *links).ljust(512, b"\xff")

    is_small, sectors = padding < 4096, padding // 512
    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack(
        "<16x5H10x9i", 0x3E, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, 2, 1, -2, 0, 0
    )
    directory = entry("Root Entry", 5, 1, 3 if is_small else -2, padding * is_small)
    directory += entry("Workbook", 2, -1, 0 if is_small else 3, padding)
    return b"".join(
        [
            header.ljust(512, b"\xff"),
            table(-3, -2, -2, *range(4, 3 + sectors), -2),
            directory.ljust(512, b"\0"),
            table(*range(1, padding // 64), -2),
            stream,
        ]
    )


@pytest.mark.parametrize("padding", [512, 4096])
@pytest.mark.parametrize(
    "cell",
    [
        lambda record: record(0x205, struct.pack("<3H2B", 2, 2, 0, 7, 1)),
        lambda record: record(
            6, struct.pack("<3H3B3xH6xH2B", 2, 2, 0, 2, 0, 7, 0xFFFF, 2, 0x1C, 7)
        ),
    ],
    ids=["value", "formula"],
)
def test_an_xls_error_cell_is_not_taken_for_an_empty_one(write, cell, padding):
    with pytest.raises(DataError, match="row 3, column 'sales': '#DIV/0!'"):
        read(write(xls(cell, padding), "a.xls"))


@pytest.mark.parametrize(
    ("row", "column", "message"),
    [(1, 2, "row 2, column 'sales': '#REF!'"), (1_000_000, 16_000, "Delete stray cells")],
)
def test_xlsb_refusals(tmp_path, row, column, message):
    def record(kind, body=b""):
        return (
            bytes([kind] if kind < 128 else [kind % 128 + 128, kind // 128])
            + bytes([len(body)])
            + body
        )

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, 1, 0, 2)) + record(145)
    for number, cells in enumerate([["date", "geo", "sales"], ["2024-05-06", "a"]]):
        sheet += record(0, struct.pack("<I13x", number))
        sheet += b"".join(
            record(6, struct.pack("<I4x", at) + text(c)) for at, c in enumerate(cells)
        )
    sheet += record(0, struct.pack("<I13x", row)) + record(3, struct.pack("<I4xB", column, 23))
    members = {
        "_rels/.rels": '<Relationships><Relationship Id="a" Target="xl/workbook.bin" Type="http://'
        'schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"/></Relationships>',
        "xl/workbook.bin": record(156, bytes(8) + text("r") + text("A"))
        + record(144)
        + record(132),
        "xl/_rels/workbook.bin.rels": '<R><Relationship Id="r" Target="worksheets/a.bin"/></R>',
        "xl/worksheets/a.bin": sheet + record(146) + record(130),
    }
    with pytest.raises(DataError, match=message):
        read(zipped(tmp_path / "a.xlsb", members))
