import numpy as np
import pytest

from tests.core.reading.samples import GEOS, assert_holds, day, frame, read, rows

SPEND = [7.0 + offset % 3 for offset in range(14)]


def unplaced(name="Unknown", spend=SPEND, first=0):
    return [[day(first + offset), name, None, value] for offset, value in enumerate(spend)]


def assert_dropped(panel, expected):
    np.testing.assert_equal(dict(panel.dropped_spend), expected)


@pytest.mark.parametrize("written", ["Unknown", "(not set)", "--", "n/a", "", None])
def test_a_dropped_geo_leaves_its_spend_and_nothing_else(written, tmp_path):
    name, table = written or "(blank)", frame(rows() + unplaced(written))
    table.to_csv(tmp_path / "a.csv", index=False)
    for source in (table, tmp_path / "a.csv"):
        panel = read(source, drop_geos=name.upper())
        assert_holds(panel)
        assert panel.geos == GEOS
        assert_dropped(panel, {name: SPEND})
        assert not read(source).dropped_spend


@pytest.mark.parametrize("across", ["geo", "date"])
def test_wide_tables_keep_it(across, tmp_path):
    down = "date" if across == "geo" else "geo"
    wide = frame(rows() + unplaced()).pivot_table("spend", down, across)
    wide.to_csv(tmp_path / "spend.csv")
    panel = read([frame().drop(columns="spend"), tmp_path / "spend.csv"], drop_geos="Unknown")
    assert_holds(panel)
    assert_dropped(panel, {"Unknown": SPEND})


def test_unmapped_geos_keep_it_even_under_the_name_of_a_coarse_geo():
    mapping = dict.fromkeys(GEOS[1:], "Unknown")
    panel = read(frame(rows() + unplaced()), geo_map=mapping, unmapped="drop", drop_geos="Unknown")
    assert panel.geos == ("Unknown",)
    assert panel.spend.sum() == sum(row[3] for row in rows() if row[1] in mapping)
    assert_dropped(panel, {GEOS[0]: [row[3] for row in rows(geos=GEOS[:1])], "Unknown": SPEND})


def test_geos_without_spend_are_not_listed():
    table = frame([*rows(), *unplaced(spend=[0.0] * 14), [day(0), "Other", 5.0, None]])
    assert_dropped(read(table, drop_geos=["Unknown", "Other"]), {})
    assert_dropped(read(frame().drop(columns="spend"), drop_geos="NA"), {})


def test_it_lies_on_the_dates_of_the_geos_that_count():
    body = [row for row in rows(4) if row[0] != day(2)]
    table = frame(body + unplaced(spend=[9, None, 1, 2, 3, 9], first=-1) + unplaced("Late", [4], 3))
    panel = read(table, drop_geos=["Unknown", "Late"])
    assert (panel.start, panel.end) == (day(0), day(3))
    assert_dropped(panel, {"Late": [np.nan] * 3 + [4], "Unknown": [np.nan, 1, 2, 3]})
    assert_dropped(panel.until(day(1)), {"Unknown": [np.nan, 1]})


@pytest.mark.parametrize(("overlap", "last"), [("replace", 100), ("sum", 100 + SPEND[-1])])
def test_files_overlap_as_they_do_for_other_geos(overlap, last):
    files = [frame(rows() + unplaced()), frame(unplaced("UNKNOWN", [100.0], 13))]
    panel = read(files, drop_geos="Unknown", overlap=overlap)
    assert_dropped(panel, {"Unknown": [*SPEND[:-1], last]})
