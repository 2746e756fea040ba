"""The checks of a warehouse that is too large to read whole for each new day."""

import pytest

import supergeo_core as sg
from supergeo_dagster.loading import quality
from supergeo_dagster.warehouse import daily
from tests.plugin.projects import START

ROWS = sg.synthetic_panel(8, 300, START).to_frame()


@pytest.fixture(autouse=True)
def _large(monkeypatch):
    monkeypatch.setattr(daily, "_MANY_ROWS", 100)


def codes(folder, name, frame):
    load = folder.load(name, frame)
    return {each.code for each in quality(folder.project, load.ledger, load.changed)}


def test_old_values_are_checked_when_loaded_or_restated_and_old_gaps_always(folder):
    rows = ROWS[ROWS.date != "2024-02-01"].copy()
    rows.loc[20, "spend"] = -5
    assert codes(folder, "a.csv", rows[:-8]) == {"negative_spend", "missing_dates"}
    assert codes(folder, "b.csv", rows[-8:]) == {"recent_dates_checked", "missing_dates"}
    assert "negative_spend" in codes(folder, "c.csv", rows[16:24].assign(spend=-7))
