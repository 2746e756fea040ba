import openpyxl
import pytest

from supergeo_core.reading.formats import delimited


@pytest.fixture
def workbook(tmp_path):
    def workbook(edit=None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        if edit:
            edit(book.worksheets[0])
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return workbook


@pytest.fixture(params=["small", "large"])
def either_parser(request, monkeypatch):
    """Large files go to DuckDB, which must give the same results and the same messages."""
    if request.param == "large":
        monkeypatch.setattr(delimited, "LARGE_BYTES", 0)
        monkeypatch.setattr(delimited, "HEADER_SEARCH_ROWS", 8)
