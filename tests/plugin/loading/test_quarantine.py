"""A file that cannot be loaded is quarantined, and only the dates that it may affect wait."""

import datetime as dt

import pandas as pd
import pytest

from supergeo_core.errors import DataError
from supergeo_dagster.loading import quality
from supergeo_dagster.loading.load import ingest
from tests.plugin.projects import HISTORY, assert_same_rows, checks, rows, shown

pytestmark = pytest.mark.slow

WEEK_ONE, WEEK_TWO = rows(last="2024-01-07"), rows("2024-01-08", "2024-01-14")


def write(folder, name, text):
    (folder.path / "data" / name).write_text(text)


@pytest.mark.parametrize(
    ("frame", "message", "waiting"),
    [
        (rows("2024-01-06", "2024-01-09").assign(response="twelve"), "twelve", [6, 7]),
        (WEEK_ONE.iloc[:3].assign(date="2025-06-01"), "far from", []),
        (rows().pipe(lambda all: all[all["date"].dt.day_of_week == 0]), "weekly", [1]),
    ],
)
def test_a_refused_file_blocks_its_own_dates(folder, frame, message, waiting):
    folder.load("a.csv", WEEK_ONE)
    folder.drop("b.csv", WEEK_ONE.assign(spend=0.0))
    [quarantined] = folder.load("c.csv", frame).quarantine
    assert (quarantined.source, message in quarantined.problem) == ("data/c.csv", True)
    kept = WEEK_ONE["spend"].where(WEEK_ONE["date"].dt.day.isin(waiting), 0.0)
    assert_same_rows(folder.daily(), WEEK_ONE.assign(spend=kept))
    assert folder.sql("FROM held_files")["source"].tolist() == ["data/c.csv"]

    (folder.path / "data" / "c.csv").unlink()
    assert ingest(folder.project).quarantine == []
    assert_same_rows(folder.daily(), WEEK_ONE.assign(spend=0.0))


def test_an_emptied_file_blocks_the_days_that_it_gave_and_fails_the_check(folder):
    folder.load("b.csv", WEEK_ONE)
    write(folder, "b.csv", "")
    folder.drop("a.csv", pd.concat([WEEK_ONE.assign(response=0.0), WEEK_TWO]))
    result = folder.run("ingest", "2024-02-01", {"geo_daily": {"catch_up": True}})
    assert_same_rows(folder.daily(), rows(last="2024-01-14"))
    assert not checks(result)["files_read_cleanly"].passed
    assert "loaded for 7 dates" in shown(result, "geo_daily")["findings"]
    with pytest.raises(DataError, match=r"b\.csv"):
        ingest(folder.project, reload=True)


@pytest.mark.parametrize("file", [("west.xlsx", "not a workbook"), ("west.csv", "")])
@pytest.mark.parametrize(("overlap", "last"), [("auto", "2024-01-13"), ("sum", "2024-01-07")])
def test_a_file_with_unknown_dates_blocks_sums_and_days_that_lack_geos(folder, overlap, last, file):
    folder.configure(data={"overlap": overlap})
    folder.load("a.csv", WEEK_ONE)
    write(folder, *file)
    [quarantined] = folder.load("b.csv", WEEK_TWO[:-8]).quarantine
    assert not quarantined.dates_known
    assert_same_rows(folder.daily(), rows(last=last))


@pytest.mark.parametrize(("ending", "is_cut"), [("2", True), ("29", True), ("291", False)])
def test_a_file_that_is_cut_inside_its_last_number_is_quarantined(folder, ending, is_cut):
    folder.load("a.csv", WEEK_ONE)
    write(folder, "b.csv", WEEK_TWO.assign(spend=291).to_csv(index=False)[:-4] + ending)
    load = ingest(folder.project)
    assert ["looks cut off" in file.problem for file in load.quarantine] == [True] * is_cut
    assert len(folder.daily()) == len(WEEK_ONE) * (1 if is_cut else 2)
    write(folder, "b.csv", (folder.path / "data" / "b.csv").read_text() + "\n")
    assert ingest(folder.project).quarantine == []


def test_a_last_number_with_nothing_to_compare_it_with_is_warned_of(folder):
    write(folder, "a.csv", rows(last="2024-01-01").assign(spend=291).to_csv(index=False)[:-3])
    [finding] = [each for each in ingest(folder.project).findings if each.level == "warning"]
    assert finding.code == "no_last_line_break"


def test_a_listed_file_that_has_gone_is_named(folder):
    folder.configure(data={"files": ["data/a.csv", "data/later_*.csv"]})
    assert folder.load("a.csv", WEEK_ONE).quarantine == []
    (folder.path / "data" / "a.csv").unlink()
    [finding] = ingest(folder.project).findings
    assert "data/a.csv" in finding.message
    assert "not there" in finding.message
    assert_same_rows(folder.daily(), WEEK_ONE)


def test_a_holiday_warns_when_it_is_loaded_and_not_ever_after(folder):
    def warnings(load):
        found = quality(folder.project, load.ledger, load.changed)
        return [finding.code for finding in found if finding.level == "warning"]

    def with_holiday(frame, day):
        return frame.assign(response=frame["response"].where(frame["date"] != day, 1.0))

    assert warnings(folder.load("a.csv", with_holiday(HISTORY, "2024-01-10"))) == ["outlier_dates"]
    later = rows("2024-02-12")
    assert warnings(folder.load("b.csv", later)) == []
    assert warnings(folder.load("b.csv", with_holiday(later, "2024-02-20"))) == ["outlier_dates"]
    folder.configure(design={"exclude_dates": [dt.date(2024, 2, 20)]})
    assert warnings(ingest(folder.project)) == []
    assert warnings(folder.load("b.csv", later[later["date"] != "2024-02-20"], reload=True)) == []
