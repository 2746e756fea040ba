import csv
import io
import math
import os
import unicodedata
from dataclasses import replace
from pathlib import PureWindowsPath

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from supergeo_core.assignment.imported import read_assignment
from supergeo_core.design.result import Design
from supergeo_core.errors import DataError, SupergeoError
from supergeo_core.experiment import PlanConfig
from supergeo_core.planning import Plan, plan
from supergeo_core.reading.formats.formula_escape import unescape_cell
from supergeo_core.readout.result import Readout
from supergeo_core.report import files, safe_name
from supergeo_core.report.files import write_design, write_readout
from supergeo_core.report.handoff import exports
from tests.core.report import cases


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outputs") / "new" / "folder"
    written = write_design(folder, None, cases.assignment(), cases.planned())
    written += write_readout(folder, cases.readout(), name="=cmd|'/c calc'!A1")
    assert sorted(written) == sorted(folder.iterdir())
    return folder


@pytest.fixture
def no_pages(monkeypatch):
    """Drawing is slow, and tested elsewhere."""
    for name in ("design_report", "readout_report"):
        monkeypatch.setattr(files, name, lambda *_, **__: "page")


def table(path):
    return pd.read_csv(path, converters={"geo": unescape_cell}, keep_default_na=False)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_json_loads_back_equal(folder):
    assert Design.from_json((folder / "design.json").read_bytes()) == cases.design()
    assert Plan.from_json((folder / "plan.json").read_bytes()) == cases.planned()
    assert Readout.from_json((folder / "readout.json").read_bytes()) == cases.readout()
    assert read_assignment(folder / "assignment.json") == cases.assignment()


@pytest.mark.parametrize("make", [cases.assignment, cases.imported])
def test_the_assignment_table_reads_back_unchanged(make, tmp_path, no_pages):
    write_design(tmp_path, None, make())
    back = read_assignment(tmp_path / "assignment.csv")
    assert (back.geos, back.pair, back.treated) == (make().geos, make().pair, make().treated)


def test_the_geo_lists_are_the_arms(folder):
    frame = cases.assignment().to_frame()
    for arm in ("treatment", "control"):
        assert list(table(folder / f"{arm}_geos.csv").geo) == sorted(frame.geo[frame.arm == arm])


@pytest.mark.parametrize("name", ["spend_plan.csv", "spend_plan_daily.csv"])
def test_spend_plans_add_up_to_the_budget_in_treated_geos(folder, name):
    plan = table(folder / name)
    assert set(plan.geo) == set(table(folder / "treatment_geos.csv").geo)
    assert plan.spend_change.sum() == pytest.approx(cases.planned().budget, abs=1e-4)
    assert list(plan.current_spend + plan.spend_change) == pytest.approx(list(plan.planned_spend))


def test_a_full_cut_leaves_no_spend_and_stays_a_number():
    text = exports.to_csv(exports.spend_by_geo(cases.planned(test_type="go_dark")))
    rows = list(csv.DictReader(io.StringIO(text)))
    assert len(rows) == sum(cases.assignment().treated)
    for row in rows:
        assert (row["planned_spend"], row["start_date"]) == ("0.0", "2024-07-15")
        assert float(row["spend_change"]) < 0


@pytest.mark.parametrize("export", [exports.spend_by_geo, exports.spend_by_day])
def test_spend_that_the_data_lacks_is_not_given_as_zero(export):
    panel = replace(cases.history(), spend=None)
    frame = export(plan(panel, cases.imported(), PlanConfig(budget=1000)))
    assert frame[["current_spend", "planned_spend"]].isna().all(axis=None)
    assert frame.spend_change.sum() == pytest.approx(1000)


def test_the_pairs_table_reproduces_the_iroas(folder):
    pairs = table(folder / "readout_pairs.csv")
    assert pairs.response_gap.sum() / pairs.spend_gap.sum() == pytest.approx(cases.readout().iroas)


def test_no_cell_of_any_export_is_a_formula(folder):
    texts = [path.read_text("utf-8-sig") for path in folder.glob("*.csv")]
    cells = {cell for text in texts for row in csv.reader(io.StringIO(text)) for cell in row}
    assert any(unescape_cell(cell).startswith("=") for cell in cells)
    for cell in cells:
        assert not cell.startswith(("=", "+", "@"))
        assert not cell.startswith("-") or math.isfinite(float(cell))


@given(st.lists(st.text("ab=+-@'\",;\t\r\n é", min_size=1), min_size=1))
def test_any_text_survives_csv(names):
    text = exports.to_csv(pd.DataFrame({"geo": names}))
    assert text.startswith("\ufeff") == any("é" in name for name in names)
    rows = list(csv.reader(io.StringIO(text, newline="")))[1:]
    assert [unescape_cell(cell) for (cell,) in rows] == names


def test_another_assignment_is_only_replaced_on_request(tmp_path, no_pages):
    write_design(tmp_path, None, cases.assignment(), cases.planned())
    before = contents(tmp_path)
    for other in (cases.assignment(2), cases.imported(), None):
        with pytest.raises(DataError, match="holds another assignment"):
            write_design(tmp_path, cases.design(), other)
    write_design(tmp_path, None, cases.assignment())
    assert contents(tmp_path) == before

    write_design(tmp_path, None, cases.assignment(2), replace=True)
    assert read_assignment(tmp_path / "assignment.json").seed == 2
    assert not list(tmp_path.glob("*plan*"))


def test_a_users_own_files_are_left_alone(tmp_path, no_pages):
    mine = {"spend_plan.csv": b"mine", "calibration.csv": b"mine", "design.csv": b"mine"}
    for name, content in mine.items():
        (tmp_path / name).write_bytes(content)
    (tmp_path / "assignment.csv").write_text("geo,pair,arm,owner\n")
    with pytest.raises(DataError, match="holds another assignment"):
        write_design(tmp_path, None, cases.imported())
    (tmp_path / "assignment.csv").unlink()
    write_design(tmp_path, None, cases.imported())
    write_readout(tmp_path, cases.with_iroas(2.0, 1.0, math.inf))
    assert mine.items() <= contents(tmp_path).items()


def test_an_outdated_calibration_is_removed(tmp_path, no_pages):
    assert tmp_path / "calibration.csv" in write_readout(tmp_path, cases.readout())
    unbounded = cases.with_iroas(2.0, -math.inf, math.inf)
    write_readout(tmp_path, unbounded)
    assert "calibration.csv" not in contents(tmp_path)
    assert Readout.from_json((tmp_path / "readout.json").read_bytes()) == unbounded


def test_a_full_disk_leaves_the_folder_as_it_was(tmp_path, no_pages, monkeypatch):
    write_readout(tmp_path, cases.readout())
    before, room = contents(tmp_path), iter([True, True, False])

    def sync(_):
        if not next(room):
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", sync)
    with pytest.raises(SupergeoError, match="No space left"):
        write_readout(tmp_path, cases.with_iroas(9.0, 8.0, 10.0))
    assert contents(tmp_path) == before


def test_a_file_in_the_folders_place_is_a_plain_error(tmp_path, no_pages):
    (tmp_path / "taken").touch()
    with pytest.raises(SupergeoError, match="Cannot write"):
        write_design(tmp_path / "taken", cases.design())


def test_every_name_gets_a_folder_of_its_own(tmp_path):
    names = [*cases.AWKWARD, "", ".", "..", "a/b", "a\\b", "a-b", "A-b", "nul", "a.", "𠀀" * 300]
    names += ["x" * 300, "x" * 301, "a\0b", "ok\n", "é", "e\u0301", safe_name("a/b")]
    for name in names:
        folder = safe_name(name)
        assert PureWindowsPath(folder).parts == (folder,)
        assert not set(folder) & set('<>:"/\\|?*. ')
        (tmp_path / unicodedata.normalize("NFC", folder.casefold())).mkdir()
    assert len(list(tmp_path.iterdir())) == len(names)
    assert (safe_name("spring_2025-tv"), safe_name("nul")[:4]) == ("spring_2025-tv", "nul+")
