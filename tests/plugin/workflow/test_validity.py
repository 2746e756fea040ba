"""A project's readout that fails a validity check."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

import supergeo_core as sg
from supergeo_dagster.workflow import State, due_readouts
from tests.plugin.projects import REPLAY, START, TEST_END, TEST_START, rows
from tests.plugin.workflow.test_experiments import add, read_out

pytestmark = pytest.mark.slow

PANEL = sg.synthetic_panel(geos=16, days=98, start=START)
DAY = dt.timedelta(days=1)


def due(folder):
    return [task.job for task in due_readouts(State.read(folder.project))]


def test_a_dip_in_the_weeks_after_withdraws_the_verdict_and_the_calibration_row(folder):
    folder.load("history.csv", rows(last=TEST_START - DAY, panel=PANEL))
    arms = add(folder, **REPLAY, seed=1).assignment
    ran = sg.inject(PANEL, arms, start=TEST_START, end=TEST_END, iroas=3, budget=1e6)
    ran = replace(ran, response=ran.response - np.roll(ran.response - PANEL.response, 14, axis=1))
    calibration = folder.path / "outputs" / "experiments" / "a" / "calibration.csv"

    folder.load("test.csv", rows(TEST_START, TEST_END + 6 * DAY, ran))
    assert read_out(folder).readout.verdict == "above_break_even"
    assert calibration.exists()
    assert due(folder) == []

    folder.load("after.csv", rows(TEST_END + 7 * DAY, TEST_END + 28 * DAY, ran))
    assert due(folder) == ["readout"]
    assert read_out(folder).readout.verdict is None
    assert not calibration.exists()
    assert "reversed afterwards" in folder.sql("FROM latest_readouts")["withheld"][0]
    assert folder.sql("FROM readouts ORDER BY number")["verdict"].notna().tolist() == [True, False]

    folder.load("later.csv", rows(TEST_END + 29 * DAY, panel=ran))
    assert due(folder) == []
