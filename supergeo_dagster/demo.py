"""The sample project: synthetic markets, and a test whose true iROAS is known."""

import datetime as dt
from pathlib import Path

import pandas as pd

from supergeo_core.assignment import Assignment
from supergeo_core.errors import ConfigError
from supergeo_core.evaluation import inject, synthetic_panel
from supergeo_core.panel import Panel
from supergeo_core.report import write_file
from supergeo_dagster.project import CONFIG_FILE, DATA_FOLDER, STATE_FOLDER, Project, write_skeleton
from supergeo_dagster.warehouse import locked

DEFAULT_FOLDER = "supergeo-demo"
EXPERIMENT = "winter_heavy_up"
TRUE_IROAS = 2.5
# A design old enough to have a backtest that ends before the test.
EARLIER_WEEK = dt.date(2024, 11, 25)

_GEOS = 210
_START, _TEST_START, _TEST_END = dt.date(2024, 1, 1), dt.date(2024, 12, 30), dt.date(2025, 1, 26)
_BUDGET = 1_500_000
_MARKER = f"{STATE_FOLDER}/demo"
_CONFIG = f"""\
# The sample project. Its data is synthetic, and the test's true iROAS is {TRUE_IROAS}.

data:
  files: [{DATA_FOLDER}]
  start: {_START}
  end: {_TEST_END}

design:
  effort: standard
  # Later designs should not learn from the weeks of the test.
  exclude_dates: [{_TEST_START}..{_TEST_END}]

experiments:
  {EXPERIMENT}:
    test_start: {_TEST_START}
    test_end: {_TEST_END}
    test_type: heavy_up
    budget: {_BUDGET}
    seed: 0
    replay: true  # The dates are in the past.

schedule:
  running: true
  designs_from: {EARLIER_WEEK}  # The demo designs two weeks. Backfill the others in the UI.
"""


def preview(directory: Path) -> Project:
    """The project as it is or will be, with nothing written."""
    exists = (directory / CONFIG_FILE).exists()
    return Project.load(directory) if exists else Project.from_text(directory, _CONFIG)


def create(directory: Path) -> Project:
    """Writes the settings and the history, unless an earlier demo did."""
    marker = directory / _MARKER
    if not marker.is_dir() and directory.exists() and any(directory.iterdir()):
        raise ConfigError(
            f"{directory} holds files and is not a demo. Name a new or empty folder, as in "
            "'supergeo demo my-demo'."
        )
    marker.mkdir(parents=True, exist_ok=True)
    with locked(marker / "lock"):
        if not (directory / CONFIG_FILE).exists():
            write_skeleton(directory)
            frame = _panel().to_frame()
            _write(directory, "history.csv", frame[frame["date"] < pd.Timestamp(_TEST_START)])
            write_file(directory / CONFIG_FILE, _CONFIG)
    return Project.load(directory)


def simulate_test(directory: Path, assignment: Assignment) -> None:
    """Delivers the test's weeks, as if the campaign had run in the treated geos."""
    panel = inject(
        _panel(), assignment, start=_TEST_START, end=_TEST_END, iroas=TRUE_IROAS, budget=_BUDGET
    )
    frame = panel.to_frame()
    _write(directory, "test_weeks.csv", frame[frame["date"] >= pd.Timestamp(_TEST_START)])


def _panel() -> Panel:
    return synthetic_panel(_GEOS, (_TEST_END - _START).days + 1, _START, kind="messy")


def _write(directory: Path, name: str, frame: pd.DataFrame) -> None:
    if not (path := directory / DATA_FOLDER / name).exists():
        write_file(path, frame.to_csv(index=False, float_format="%.2f", lineterminator="\n"))
