import datetime as dt

import pandas as pd
import pytest

from supergeo_core.assignment.imported import read_assignment
from supergeo_core.errors import DataError
from supergeo_core.panel.window import take_window
from tests.core.reading.samples import assert_holds, read, said


def plain_rows(path):
    table = pd.read_csv(path, dtype={"geo": str}, keep_default_na=False).iloc[:, :4]
    return table.assign(date=pd.to_datetime(table.date).dt.date).values.tolist()


@pytest.mark.parametrize(
    ("pattern", "days", "measures"),
    [
        ("clean", 14, ("response", "spend")),
        ("ad_platform_export", 14, ("response", "spend")),
        ("european_spreadsheet", 14, ("response", "spend")),
        ("split_*", 14, ("response", "spend")),
        ("wide_response", 14, ("response",)),
        ("day_first", 10, ("response", "spend")),
    ],
)
def test_intake_equals_clean(shared, pattern, days, measures):
    clean = plain_rows(shared / "intake/clean.csv")[: 6 * days]
    assert_holds(read(shared / f"intake/{pattern}.csv"), clean, measures)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("ambiguous_date", "2025-03-04.*2025-04-03.*date_order"),
        ("conflicting_rows", "lines 9 and 86.*duplicates to 'sum'"),
        ("broken_cell", "broken_cell.csv, line 22, column 'response': '#REF!'"),
    ],
)
def test_intake_refusals(shared, name, message):
    with pytest.raises(DataError, match=message):
        read(shared / f"intake/{name}.csv")


def test_intake_missing_day(shared):
    panel = read(shared / "intake/missing_day.csv")
    assert "2025-03-09" in said(panel, "missing_dates")
    with pytest.raises(DataError, match="2025-03-09"):
        take_window(panel, dt.date(2025, 3, 3), dt.date(2025, 3, 16), purpose="pretest")


@pytest.mark.slow
def test_every_panel_reads_as_it_is(shared):
    paths = [p for p in (shared / "data").rglob("*.csv") if "date" in p.read_text()[:10]]
    # eBay's file is an experiment, with its arms in further columns.
    paths = [path for path in paths if "ebay" not in path.name]
    assert len(paths) >= 8
    for path in paths:
        body = plain_rows(path)
        assert_holds(read(path), body, ("response", "spend")[: len(body[0]) - 2])


def test_peers_assignments(shared):
    folder = shared / "data/peers"
    pairs = read_assignment(folder / "trimmed_match_geo_pairs.csv")
    assert pairs.pairs == 67
    assert "38 geos" in said(pairs, "geos_excluded")
    assert "'Filtered'" in said(pairs, "geos_excluded")
    path = folder / "trimmed_match_data_for_post_analysis.csv"
    arms = read_assignment(path, treatment_code=1).to_frame()
    treated = pd.read_csv(path).query("assignment == 1").geo.astype(str)
    assert set(arms.geo[arms.arm == "treatment"]) == set(treated)
