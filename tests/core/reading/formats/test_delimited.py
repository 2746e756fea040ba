import csv
import gzip

import pytest

from supergeo_core.errors import DataError
from supergeo_core.reading import limits
from supergeo_core.reading.formats import delimited
from tests.core.reading.samples import HEADER, as_text, assert_holds, day, read, rows, said

pytestmark = pytest.mark.usefixtures("either_parser")
CLEAN = as_text()
TOP, BODY = CLEAN.split("\n", 1)

SAME = {
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "mixed lines": CLEAN.replace("\n", "\r\n", 30),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "blank lines": "\n\n" + CLEAN.replace("\n", "\n\n", 20) + "\n \n",
    "bare separators": CLEAN + ",,,\n,,,\n",
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator in rows only": f"{TOP}\n" + BODY.replace("\n", ",\n"),
    "space after separator": CLEAN.replace(",", ", ").replace(",  ", ", "),
    "tabs": as_text(delimiter="\t"),
    "pipes": as_text(delimiter="|"),
    "spaces": as_text(delimiter=" "),
    "all quoted": as_text(quoting=csv.QUOTE_ALL),
    "separator line": "sep=;\n" + as_text(delimiter=";"),
    "titles": 'Geo report\n\n"May 6, 2024 - May 19, 2024"\nDate,2024-05-20\n' + CLEAN,
    "title over two lines": '"Geo\nreport"\n\n' + CLEAN,
    "group names": "keys,keys,money,money\n" + CLEAN,
    "comments": "# Exported for you, today\n" + CLEAN + "# end\n",
    "code fence": f"```csv\n{CLEAN}```\n",
    "units": f"{TOP}\n,-,(USD),$\n{BODY}",
    "footnote": CLEAN + "\nSource: our own books, 2024\n".replace(",", ""),
    "total": CLEAN + "Total,,1.5,2.5\n",
    "total under geo": CLEAN + ",Grand Total,1.5,2.5\n",
    "total per day": CLEAN + f"{day(0)},Total,1.5,2.5\n{day(1)} Total,,1.5,2.5\n",
    "bare total": f"{TOP}\n,,{sum(row[2] for row in rows())},9\n{BODY}",
    "header repeated": as_text(rows()[:30]) + "\ufeff" + as_text(rows()[30:]),
    "header spelling": " DATE ,Geo ID,Sales (USD),Ad_Spend\n" + BODY,
    "padding with NUL": CLEAN.replace("NA,", "NA\0,"),
    "colour codes": CLEAN.replace("NA,", "\x1b[32mNA\x1b[0m,", 1),
    "formula for text": CLEAN.replace("00042", '="00042"'),
    "row numbers": as_text([[n, *row] for n, row in enumerate(rows())], ["", *HEADER]),
    "columns reversed": as_text([row[::-1] for row in rows()], HEADER[::-1]),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SAME)
def test_an_ordinary_file_equals_the_clean_one(write, name):
    assert_holds(read(write(SAME[name])))


@pytest.mark.parametrize(
    "encoding",
    ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac-roman", "cp850"],
)
def test_encodings(write, encoding):
    assert_holds(read(write(CLEAN, encoding=encoding)))


@pytest.mark.parametrize(
    ("encoding", "geos"),
    [
        ("cp1252", ["Düsseldorf", "Île-de-France", "São Paulo", "Århus", "Coeur d\u2019Alene"]),
        ("cp1250", ["Łódź", "Gdańsk", "Wrocław"]),
        ("cp1251", ["Москва", "Казань", "Пермь"]),
        ("cp932", ["東京都", "大阪府", "北海道", "さいたま市", "神奈川県"]),
    ],
)
def test_a_guessed_code_page_is_said(write, encoding, geos):
    panel = read(write(as_text(rows(geos=geos)), encoding=encoding))
    assert_holds(panel, rows(geos=geos))
    assert "set encoding" in said(panel, "encoding_guessed")


def test_a_stated_encoding_decides(write):
    body = rows(geos=["İzmir", "Muğla"])
    assert_holds(read(write(as_text(body), encoding="cp1254"), encoding="cp1254"), body)
    assert_holds(read(write(as_text(body)), encoding="cp1254"), body)


def test_gzip_is_known_by_its_content(write):
    assert_holds(read(write(gzip.compress(CLEAN.encode("utf-16")))))
    assert_holds(read(write(CLEAN, "unpacked.csv.gz")))


REFUSED = {
    "empty": (b"", "is empty"),
    "header only": (f"{TOP}\n", "no rows"),
    "no header": (BODY, "add a header"),
    "binary": (bytes(range(256)) * 9, "not a CSV"),
    "cut-off gzip": (gzip.compress(CLEAN.encode())[:200], "cut-off gzip"),
    "cut-off row": (CLEAN + f"{day(14)},NA,12", "line 72 has 3 cells"),
    "unquoted comma": (CLEAN + f"{day(14)},Portland, OR,1,2\n", "line 72 has 5 cells"),
    "unquoted thousands": (f"{TOP},note\n{day(0)},a,1,234,5,\n{day(1)},a,9,5,\n", "line 2 has 6"),
    "web page": ("<!DOCTYPE html>\n<p>Sign in, please</p>\n", "not a CSV"),
    "geos not filled down": (f"{TOP}\n{day(0)},a,1,1\n{day(1)},,2,2\n", "line 3: .*geo is empty"),
    "open quote": (CLEAN.replace(",Québec", ',"Québec', 1), "line 6 opens a quote"),
    "stray byte": (CLEAN.encode().replace("é".encode(), b"\xe9", 1), "line 6 is not UTF-8"),
    "bad cell": (
        f"Title\n\n{CLEAN}\n{day(14)},NA,#VALUE!,1\n",
        "data.csv, line 75, column 'response': '#VALUE!'",
    ),
    "infinity": (CLEAN + f"{day(14)},NA,inf,1\n", "line 72, column 'response'"),
    "no date": (CLEAN + ",NA,5,1\n", "line 72, column 'date': .*empty"),
    "no geos": (as_text([[row[0], "", *row[2:]] for row in rows()]), "'geo' is empty"),
    "column twice": (CLEAN.replace("spend", "response"), "two columns named 'response'"),
    "mistyped year": (CLEAN + "2204-05-20,NA,5,1\n", "line 72.*2204-05-20.*year"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_refusal_names_the_cause(write, name):
    content, message = REFUSED[name]
    with pytest.raises(DataError, match=message):
        read(write(content))


def test_late_thousands_are_not_read_as_decimals(write):
    body = [[day(d), "a", 900 + d] for d in range(20)]
    path = write(as_text([*body, [day(20), "a", "1.000"]], HEADER[:3], delimiter=";"))
    with pytest.raises(DataError, match=r"line 22.*could be 1 or 1000"):
        read(path)
    assert read(path, decimal=",").response[0, -1] == 1000


def test_a_path_is_never_a_pattern_or_sql(write):
    write(as_text(rows(3)), "it's 1.csv")
    assert_holds(read(write(CLEAN, "it's [1].csv")))


def test_text_beyond_the_limit_is_refused_without_unpacking_it_all(write, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TEXT_BYTES", 2**20)
    with pytest.raises(DataError, match="limit"):
        read(write(gzip.compress(CLEAN.encode() * 1000)))


def test_a_large_clean_file_never_reaches_the_slow_parser(write, monkeypatch):
    monkeypatch.setattr(delimited, "LARGE_BYTES", 0)
    monkeypatch.delattr(delimited, "from_rows")
    assert_holds(read(write("Report\r\n\r\n" + CLEAN.replace("\n", "\r\n"), encoding="utf-8-sig")))


@pytest.mark.parametrize(("swap", "separator"), [({}, ","), ({44: ".", 46: ","}, ";")])
def test_grouped_amounts_and_a_late_one_in_another_style(write, swap, separator):
    body = [[*row[:2], *(f"{value:,.2f}".translate(swap) for value in row[2:])] for row in rows()]
    assert_holds(read(write(as_text(body, delimiter=separator))))
    body[-1][2] = "1,5".translate(swap)
    with pytest.raises(DataError, match="line 71, column 'response'"):
        read(write(as_text(body, delimiter=separator)))
