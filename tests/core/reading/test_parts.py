"""Parts of one export add up, restatements replace, and a folder is accounted for."""

import gzip
import json

import pytest

from supergeo_core.errors import DataError
from tests.core.reading.samples import HEADER, as_text, assert_holds, read, rows, said


def share(fraction, label, body=None):
    body = [[*row[:2], row[2] * fraction, row[3] * fraction, label] for row in body or rows()]
    return as_text(body, [*HEADER, "campaign"])


@pytest.mark.parametrize(
    "name",
    [
        *("part-0000{}-5f3a-c000.csv", "sales-00000000000{}", "data_0_{}_0.csv", "000{}_part_00"),
        *("sales_part{}.csv", "sales ({} of 4).csv", "00000{}_0", "bucket={}/data_0.csv"),
    ],
)
def test_parts_add_up_and_may_be_empty(write, tmp_path, name):
    for number, text in enumerate([share(0.25, "a"), share(0.75, "b"), as_text([]), ""], start=1):
        write(text, name.format(number))
    assert_holds(read(tmp_path))
    assert_holds(read(f"{tmp_path}/**"))


@pytest.mark.parametrize(
    "name",
    [
        *("sales_2024_05_2{}.csv", "sales_20240520120{}.csv", "sales_5_2{}_24.csv", "v{}.csv"),
        *("run{}/part-00000.csv", "dt=2024-05-2{}/part-0.csv", "version={}/part-0.csv"),
    ],
)
def test_restatements_replace(write, tmp_path, name):
    write(share(0.5, "a"), name.format(1))
    write(share(1, "a"), name.format(2))
    panel = read(tmp_path)
    assert_holds(panel)
    assert said(panel, "restated")


def test_a_total_or_a_copy_in_another_part_counts_once(write, tmp_path):
    for number, part in enumerate([(0.25, "a"), (0.75, "b"), (1, "All"), (0.25, "a")]):
        write(share(*part), f"part-{number}.csv")
    assert_holds(read(tmp_path))


def test_parts_that_no_column_tells_apart(write, tmp_path):
    write(share(0.5, "a"), "part-0.csv")
    write(share(1, "a"), "part-1.csv")
    with pytest.raises(DataError, match=r"part-0\.csv and part-1\.csv give.*duplicates"):
        read(tmp_path)
    assert_holds(read(tmp_path, overlap="replace"))
    assert read(tmp_path, overlap="sum").response[0, 0] == 1.5 * rows()[0][2]


def test_parts_that_each_hold_one_measure(write, tmp_path):
    for name, at in (("revenue", 2), ("cost", 3), ("clicks", 3)):
        write(
            as_text([[*r[:2], r[at]] for r in rows()], ["date", "geo", "value"]), f"of={name}/a.csv"
        )
    with pytest.raises(DataError, match="response from 'value' and 'revenue'"):
        read(tmp_path)
    assert_holds(read(tmp_path, where={"of": ["revenue", "cost"]}))


def test_equal_amounts_of_different_orders_are_not_a_repeat(write, tmp_path):
    for name, first in (("a", 0), ("b", 100)):
        write(
            as_text([[*r, first + n] for n, r in enumerate(rows())], [*HEADER, "order_id"]),
            f"{name}.csv",
        )
    with pytest.raises(DataError, match="Set overlap to 'sum'"):
        read(tmp_path)


@pytest.mark.parametrize(
    "form", ["date={0}/geo={1}", "geo={1}/year={0:%Y}/month={0:%m}/day={0.day}"]
)
def test_folders_stand_for_columns(write, tmp_path, form):
    for date, geo, *values in rows(3):
        write(as_text([values], HEADER[2:]), form.format(date, geo.replace(" ", "%20")) + "/a.csv")
    assert_holds(read(tmp_path), rows(3))


def test_nothing_in_a_folder_is_skipped_unremarked(write, tmp_path):
    write(as_text(rows()[:20]), "a.csv")
    write(as_text(rows()[20:40], delimiter="\t"), "b.txt", "utf-16")
    write(gzip.compress(as_text(rows()[40:]).encode()), "c.gz")
    for name in ("README.txt", "about.txt", "more.json", "_SUCCESS", ".old/a.csv"):
        write("Made on 2024-05-20, by us.\nAsk, if in doubt, or call.\n", name)
    panel = read(tmp_path)
    assert_holds(panel)
    skipped = {f.level: f.message for f in panel.findings if f.code == "files_skipped"}
    assert "'about.txt', 'more.json'" in skipped["warning"]
    assert "'.old', 'README.txt', '_SUCCESS'" in skipped["note"]


@pytest.fixture
def commit(write):
    write(share(2, "a"), "table/part-0 old.csv")
    write(share(1, "a"), "table/part-1.csv")

    def commit(version, *actions):
        text = "\n".join(map(json.dumps, actions))
        return write(text, f"table/_delta_log/{version:020}.json").parents[1]

    commit(0, {"add": {"path": "part-0%20old.csv"}})
    return commit


def test_a_delta_table_is_read_through_its_log(commit):
    table = commit(1, {"add": {"path": "part-1.csv"}}, {"remove": {"path": "part-0%20old.csv"}})
    for source in (table, table.parent, table / "*.csv"):
        assert_holds(read(source))


@pytest.mark.parametrize(
    ("version", "action", "message"),
    [
        (2, {}, "first version"),
        (1, {"add": {"path": "part-1.csv", "deletionVector": {"cardinality": 1}}}, "deletion"),
        (1, {"add": {"path": "../elsewhere.csv"}}, "lacks its file"),
        (1, {"add": 5}, "damaged"),
    ],
)
def test_a_delta_table_that_cannot_be_followed_is_refused(commit, version, action, message):
    with pytest.raises(DataError, match=message):
        read(commit(version, action))
