"""Makes a project folder for the user's own files."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from supergeo_core.errors import ConfigError
from supergeo_core.panel import Panel
from supergeo_core.planning import earliest_start
from supergeo_core.reading import ReadConfig
from supergeo_dagster.project.addresses import is_url
from supergeo_dagster.project.calendar import DAY
from supergeo_dagster.project.folder import CONFIG_FILE, Project
from supergeo_dagster.project.running_config import STATE_FOLDER, weekday_of
from supergeo_dagster.project.sql_config import SqlConfig

DATA_FOLDER = "data"

_TEMPLATE = """\
# A Supergeo project. Paths are relative to this folder.

data:
  # Where files overlap, a later one replaces an earlier one. Folders are read in name order.
{files}
  start: {start}
  # end: {end}  # Only if no later data will come.
  # How the files were read. Add to a list if a later file has other columns.
{reading}
design:
  effort: standard  # quick, standard or thorough
  # max_size: 4
  # exclude_geos: []
  # exclude_dates: []
  # flows: flows.csv  # origin, destination, weight: if ads reach people who buy in other geos

# Settings for all experiments. Each can give its own as well.
defaults:
  # margin: 0.3  # the share of the response that is profit, which sets the break-even iROAS
  # In how many days does the effect of a day's ads halve? Unset, none is taken to carry over.
  # Usual ranges: digital 0..4, radio, print and outdoor 2..5, television 4..22.
  # half_life_days: 0..4

# Adding an experiment freezes who is treated, for good. Try it as a draft first.
experiments:
  # first_test:
  #   draft: true  # gives the design and the plan, and draws nothing
  #   test_start: {test_start}
  #   test_end: {test_end}
  #   channel: search  # only if spend is read by channel, with channels or channel_column
  #   test_type: heavy_up  # or go_dark, holdback
  #   assumed_iroas: 5  # plans the budget that tells this from break-even; or give a budget
  #   replay: false  # true allows dates in the past

schedule:
  running: true
  timezone: {timezone}
  week_start: {week_start}
  ingest: "06:00"
"""


def refuse_existing(directory: Path) -> None:
    if (directory / CONFIG_FILE).exists():
        raise ConfigError(
            f"{directory} is a project already. Edit its {CONFIG_FILE}, or choose another folder."
        )


def create_project(
    directory: Path,
    sources: Sequence[str],
    reading: ReadConfig,
    panel: Panel,
    sql: Mapping[str, SqlConfig] | None = None,
) -> Project:
    """The files stay where they are, and new ones can go into the project's data folder."""
    directory = directory.resolve()
    settings = reading.model_dump(mode="json", exclude_unset=True)
    if isinstance(reading.geo_map, Path):
        settings["geo_map"] = _from_project(directory, reading.geo_map)
    files = [each if is_url(each) else _from_project(directory, Path(each)) for each in sources]
    drop_folder = directory / DATA_FOLDER
    # Files that the user did not name must not be loaded.
    is_taken = DATA_FOLDER in files or (drop_folder.is_dir() and any(drop_folder.iterdir()))
    if not (is_taken or all(map(is_url, files))):
        files.append(DATA_FOLDER)
    tables = {name: each.model_dump(exclude_none=True) for name, each in (sql or {}).items()}
    weekly = panel.period_days == 7
    # The days that the first and last rows cover.
    start = panel.start - DAY * (6 if panel.week_date == "end" else 0)
    end = start + (panel.end - panel.start) + DAY * (panel.period_days - 1)
    test_start = earliest_start(panel, end) + DAY * (7 if weekly else 13)
    text = _TEMPLATE.format(
        files=_indented({k: v for k, v in (("files", files), ("sql", tables)) if v}).rstrip("\n"),
        start=start,
        end=end,
        reading=_indented(settings),
        test_start=test_start,
        test_end=test_start + DAY * 27,
        timezone=reading.timezone or "UTC",
        week_start=weekday_of(start) if weekly else "monday",
    )
    project = Project.from_text(directory, text)
    write_skeleton(directory)
    with (directory / CONFIG_FILE).open("x", encoding="utf-8") as stream:
        stream.write(text)
    return project


def write_skeleton(directory: Path) -> None:
    (directory / DATA_FOLDER).mkdir(parents=True, exist_ok=True)
    if not (ignore := directory / ".gitignore").exists():
        ignore.write_text(f"{STATE_FOLDER}/\n*supergeo.duckdb*\n", encoding="utf-8")


def _from_project(directory: Path, path: Path) -> str:
    """Relative if it is inside or beside the project, so that the two can move together."""
    full = Path(os.path.abspath(path.expanduser()))  # noqa: PTH100 (resolve would follow a link)
    if full.is_relative_to(directory.parent) and directory.parent != Path(directory.anchor):
        return Path(os.path.relpath(full, directory)).as_posix()
    return full.as_posix()


def _indented(settings: Mapping[str, Any]) -> str:
    if not settings:
        return ""
    text = yaml.safe_dump(dict(settings), allow_unicode=True, width=1000)
    # Only a line feed ends a line: a column's name may hold the other characters that can.
    return "".join(f"  {line}\n" for line in text.split("\n")[:-1])
