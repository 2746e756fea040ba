"""The sample project: synthetic markets, and two tests whose true iROAS is known."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from supergeo_core.errors import ConfigError
from supergeo_core.evaluation import inject, synthetic_panel, uneven_spend
from supergeo_core.experiment import Experiment
from supergeo_core.panel import Panel
from supergeo_core.report import write_file
from supergeo_dagster.project import CONFIG_FILE, DATA_FOLDER, STATE_FOLDER, Project, write_skeleton
from supergeo_dagster.warehouse import locked

DEFAULT_FOLDER = "supergeo-demo"
EXPERIMENT = "winter_heavy_up"
TRUE_IROAS = 2.5
RUNNING, _RUNNING_IROAS, _RUNNING_BUDGET = "new_year_video", 1.2, 1_000_000
_RUNNING_START, _RUNNING_END = dt.date(2025, 1, 13), dt.date(2025, 2, 9)
# The week before the first test, whose data both designs use.
_DESIGN_WEEK = dt.date(2024, 12, 23)

_GEOS = 210
_START, _TEST_START, _TEST_END = dt.date(2024, 1, 1), dt.date(2024, 12, 30), dt.date(2025, 1, 26)
_BUDGET = 1_500_000
_MARKER = f"{STATE_FOLDER}/demo"
_CONFIG = f"""\
# The sample project. Its data is synthetic. The finished search test has a true iROAS of
# {TRUE_IROAS}, and the data ends halfway through the video test.

data:
  files: [{DATA_FOLDER}]
  start: {_START}
  end: {_RUNNING_END}
  channels: {{search: search_spend, video: video_spend}}

design:
  effort: quick  # The default, standard, searches for longer.

defaults:
  test_type: heavy_up

experiments:
  {EXPERIMENT}:
    channel: search
    test_start: {_TEST_START}
    test_end: {_TEST_END}
    budget: {_BUDGET}
    seed: 0
    replay: true  # The dates are in the past.
  {RUNNING}:
    channel: video
    test_start: {_RUNNING_START}
    test_end: {_RUNNING_END}
    budget: {_RUNNING_BUDGET}
    design_week: {_DESIGN_WEEK}
    seed: 1
    replay: true

schedule:
  running: true
  designs_from: {_DESIGN_WEEK}  # The demo designs two weeks. Backfill the others in the UI.
  late_after_days: 36500  # No more of the sample data will come.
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


def simulate_tests(directory: Path, tests: Mapping[str, Experiment]) -> None:
    """Delivers the weeks up to the first test's end, as if the campaigns had run as planned."""
    panel = _panel()
    for name, iroas in ((EXPERIMENT, TRUE_IROAS), (RUNNING, _RUNNING_IROAS)):
        panel = inject(panel, tests[name], iroas=iroas) if name in tests else panel
    frame = panel.to_frame()
    _write(directory, "test_weeks.csv", frame[frame["date"] >= pd.Timestamp(_TEST_START)])


def _panel() -> Panel:
    panel = synthetic_panel(_GEOS, (_TEST_END - _START).days + 1, _START, kind="messy")
    video = 0.5 * uneven_spend(panel.response, 1, np.random.default_rng(1))
    channels = {"search": panel.measures["spend"], "video": video}
    response = panel.response + _RUNNING_IROAS * video * (panel.response > 0)
    return replace(panel, response=response, spend=channels["search"] + video, channels=channels)


def _write(directory: Path, name: str, frame: pd.DataFrame) -> None:
    if not (path := directory / DATA_FOLDER / name).exists():
        write_file(
            path,
            frame.drop(columns="spend").to_csv(
                index=False, float_format="%.2f", lineterminator="\n"
            ),
        )
