"""outputs/ and the warehouse's marks follow the stored state."""

import json
import shutil

import pytest

from supergeo_core.errors import ConfigError, IncompleteDataError
from supergeo_dagster.loading.load import ingest
from supergeo_dagster.workflow import (
    State,
    all_frozen,
    due_freezes,
    due_readouts,
    overlaps,
    publish,
)
from supergeo_dagster.workflow.freezing import freeze
from supergeo_dagster.workflow.plans import make_plan
from tests.plugin.projects import REPLAY, TEST_END, TEST_START, rows, shown
from tests.plugin.ticking import ticking
from tests.plugin.workflow.test_experiments import add, read_out, write_table

pytestmark = pytest.mark.slow

SETTINGS = REPLAY | {"seed": 1}


def marks(folder):
    files = folder.path / "outputs" / "experiments" / "a"
    row = folder.sql("FROM latest_readouts").iloc[0]
    codes = [each["code"] for each in json.loads((files / "readout.json").read_bytes())["findings"]]
    page = (files / "readout_report.html").read_text(encoding="utf-8")
    index = (folder.path / "outputs" / "index.html").read_text(encoding="utf-8")
    return {
        "stale": {row.stale, "stale" in codes, "is stale" in page, (files / "STALE.txt").exists()},
        "cancelled": {row.cancelled, "is cancelled" in page, (files / "CANCELLED.txt").exists()},
        "withdrawn": {"Withdrawn" in index, not list(files.rglob("calibration.csv"))},
    }


def expect(stale=False, cancelled=False):
    return {"stale": {stale}, "cancelled": {cancelled}, "withdrawn": {stale or cancelled}}


def test_a_readout_is_marked_while_it_is_stale_cancelled_or_in_doubt(designed):
    add(designed, **SETTINGS)
    designed.load("test.csv", designed.test_rows("a"))
    read_out(designed)
    record = (designed.path / "outputs/experiments/a/assignment.json").read_bytes()
    assert marks(designed) == expect()
    with ticking(designed) as ticker:
        for change, expected in [
            ({"cooldown_days": 7}, expect(stale=True)),
            ({"cancelled": True}, expect(cancelled=True)),
            ({}, expect()),
        ]:
            designed.configure(experiments={"a": SETTINGS | change})
            assert ticker.settle(["upkeep"]) == ["publish"]
            assert marks(designed) == expected
            assert (designed.path / "outputs/experiments/a/assignment.json").read_bytes() == record

    (designed.path / "data" / "test.csv").write_text("")
    ingest(designed.project)
    publish(designed.project)
    assert marks(designed) == expect(stale=True)
    with pytest.raises(IncompleteDataError, match=r"data/test\.csv cannot"):
        read_out(designed)
    assert len(designed.sql("FROM readouts")) == 1


def test_deleted_files_come_back_and_an_outdated_spend_plan_goes(designed):
    outputs = designed.path / "outputs"
    make_plan(designed.project, add(designed, "<i>a</i>", **SETTINGS, budget=500))
    before = sorted(outputs.rglob("*"))
    shutil.rmtree(outputs)
    publish(designed.project)
    assert sorted(outputs.rglob("*")) == before
    assert "&lt;i&gt;a&lt;/i&gt;" in (outputs / "index.html").read_text(encoding="utf-8")
    assert list(outputs.rglob("spend_plan.csv"))
    add(designed, "<i>a</i>", **SETTINGS, budget=900)
    publish(designed.project)
    assert not list(outputs.rglob("spend_plan*"))


def test_an_experiment_made_in_the_ui_is_cancelled_there_and_overlaps_no_other(designed):
    freeze(designed.project, "ui", SETTINGS)
    other = add(designed, **REPLAY, **write_table(designed))
    assert overlaps(designed.project, other, all_frozen(designed.project))
    result = designed.run("freeze", "ui", {"experiment_assignment": {"cancelled": True}})
    assert "is cancelled" in shown(result, "experiment_plan")["not_due"]
    assert overlaps(designed.project, other, all_frozen(designed.project)) == []
    assert len(designed.sql("FROM assignments WHERE experiment = 'ui'")) == 16
    assert (designed.path / "outputs/experiments/ui/CANCELLED.txt").exists()
    assert [task.partition for task in due_freezes(State.read(designed.project))] == ["a"]
    freeze(designed.project, "ui", {"cancelled": "false"})
    assert overlaps(designed.project, other, all_frozen(designed.project))
    with pytest.raises(ConfigError, match="nothing to cancel"):
        freeze(designed.project, "unknown", {"cancelled": True})


def test_a_cancelled_experiment_is_not_frozen(designed):
    designed.configure(experiments={"a": REPLAY | {"cancelled": True}})
    assert list(due_freezes(State.read(designed.project))) == []
    assert designed.run("freeze", "a").success
    assert designed.sql("FROM experiments").empty


def test_an_imported_test_misses_a_plan_only_if_it_has_a_budget(designed):
    settings = {"test_start": TEST_START, "test_end": TEST_END} | write_table(designed)
    designed.load("test.csv", rows(TEST_START))
    for budget, is_told in (({}, False), ({"budget": 10**7}, True)):
        make_plan(designed.project, add(designed, **settings, **budget))
        assert any(due_readouts(State.read(designed.project)))
        codes = [finding.code for finding in read_out(designed).readout.findings]
        assert ("spend_off_plan" in codes) == is_told
