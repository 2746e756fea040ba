import duckdb
import pandas as pd
import pytest

from supergeo_core.errors import ConfigError, DataError
from supergeo_core.reading import limits
from supergeo_core.reading.formats.decoding import decode_text
from supergeo_core.reading.formats.paths import find_files
from tests.core.reading.samples import HEADER, as_text, assert_holds, day, frame, read, rows, said


def run(statement, database=":memory:"):
    with duckdb.connect(database) as db:
        db.register("sample", frame())
        db.execute(statement)


def test_parquet(tmp_path):
    run(
        "COPY (SELECT date::TIMESTAMP AS date, geo, response::DECIMAL(12, 2) AS response, spend,"
        f' [1] AS "odd""name" FROM sample) TO \'{tmp_path}/a[1].parquet\''
    )
    assert_holds(read(tmp_path / "a[1].parquet"))


def test_parquet_partitioned_by_date(tmp_path):
    run(f"COPY sample TO '{tmp_path}/out' (FORMAT parquet, PARTITION_BY (date))")
    assert_holds(read(tmp_path / "out"))


def test_a_table_in_another_database(tmp_path):
    path = tmp_path / "it's.duckdb"
    run("CREATE TABLE daily AS FROM sample", path)
    before = path.read_bytes()
    assert_holds(read(path))
    assert path.read_bytes() == before
    run("CREATE SCHEMA mart; CREATE VIEW mart.few AS FROM daily LIMIT 10", path)
    assert_holds(read(f"{path}#mart.few"), rows(2))
    for unclear in (path, f"{path}#daily; DROP TABLE daily"):
        with pytest.raises(DataError, match=r"'daily', 'mart\.few'\. Name one"):
            read(unclear)


def test_dataframes():
    assert_holds(read(frame().set_index(["date", "geo"])))
    assert_holds(read(frame().astype({"geo": "category", "spend": "Float64"})))
    assert_holds(read(read(frame()).to_frame().sample(frac=1, random_state=0)))
    assert read(frame(rows(geos=[501.0, 803.0]))).geos == ("501", "803")
    wide = frame().pivot(index="date", columns="geo", values="response")
    assert_holds(read(wide.set_axis(pd.to_datetime(wide.index).rename(None))), None, ["response"])


def test_a_workbook_with_titles_and_a_notes_sheet(workbook):
    data = [["Report"], [], [None, *HEADER], *([None, *row] for row in rows())]
    panel = read(workbook(About=[["Made by", "us"], ["On", "Monday"]], Data=data))
    assert_holds(panel)
    assert "'About'" in said(panel, "sheets_left_out")


def test_several_sheets_with_data_must_be_named(workbook):
    path = workbook(
        Sales=[HEADER[:3], *(row[:3] for row in rows())],
        Media=[["date", "geo", "cost"], *([*row[:2], row[3]] for row in rows())],
    )
    with pytest.raises(DataError, match=r"book\.xlsx#Sales"):
        read(path)
    assert_holds(read([f"{path}#Sales", f"{path}#media"]))


@pytest.mark.parametrize(("cell", "shown"), [("#DIV/0!", "#DIV/0!"), ("=1+1", "formula")])
def test_a_broken_workbook_cell_is_not_taken_for_an_empty_one(workbook, cell, shown):
    body = rows()
    body[3][2] = cell
    with pytest.raises(DataError, match=f"row 5, column 'response'.*{shown}"):
        read(workbook(Data=[HEADER, *body]))


def test_a_workbook_reads_as_it_is_shown(workbook):
    def edit(sheet):
        for top in range(2, 72, 5):
            sheet.merge_cells(f"A{top}:A{top + 4}")
            sheet[f"B{top}"], sheet[f"B{top}"].number_format = 42, "00000"

    assert_holds(read(workbook(edit, Data=[HEADER, *rows()])))


def test_a_stray_far_cell_is_refused_before_the_grid_is_built(workbook):
    with pytest.raises(DataError, match="Delete stray cells"):
        read(workbook(lambda sheet: sheet.cell(1_000_000, 16_000, "x"), Data=[HEADER, *rows()]))


@pytest.mark.parametrize("start", [b"PK\x03\x04", b"PAR1", b"12345678DUCK", b"\xd0\xcf\x11\xe0"])
def test_a_damaged_file_is_named(write, start):
    with pytest.raises(DataError, match="broken"):
        read(write(start + b"x" * 99, "broken"))


def test_folders_and_globs_are_in_natural_order(write, tmp_path):
    names = ["v2.CSV", "v2 (1).csv", "v10.csv.gz"]
    for name in [*names, "~$v1.xlsx", ".v1.csv", "readme.md"]:
        write("", f"in [a]/{name}")
    folder = tmp_path / "in [a]"
    assert [file.path.name for file in find_files(folder)] == names
    assert [file.path.name for file in find_files([folder, folder / "v2*"])] == [
        names[2],
        *names[:2],
    ]
    assert find_files(folder / "*.tsv", missing_ok=True) == []


@pytest.mark.parametrize(
    "source", ["no/such.csv", "", [], 5, {"date": []}, pd.DataFrame(), as_text()]
)
def test_what_is_not_a_source_is_a_users_error(source):
    with pytest.raises(DataError):
        read(source)


@pytest.mark.parametrize(("limit", "value"), [("MAX_GEOS", 4), ("MAX_CELLS", 69), ("MAX_ROWS", 69)])
def test_limits(monkeypatch, limit, value):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(DataError, match=f"limit of {value}"):
        read(frame())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_decode_text(encoding):
    text = "drop_geos: [Zürich]\n"
    assert decode_text(text.encode(encoding), "settings") == text


def test_one_stray_byte_does_not_turn_utf8_into_a_code_page():
    with pytest.raises(DataError, match="settings, line 2 is not UTF-8"):
        decode_text("a: 1\nb: Besançon, ".encode() + b"Z\xfcrich\n", "settings")


@pytest.mark.parametrize(
    "settings",
    [
        {"encoding": "klingon"},
        {"timezone": "Mars"},
        {"kpi_columns": ["Spend"]},
        {"first_date": day(1), "last_date": day(0)},
    ],
)
def test_impossible_settings(settings):
    with pytest.raises(ConfigError, match=next(iter(settings))):
        read(frame(), **settings)
