"""Six tests in a row through one project, on real panels with synthetic spend and effects.

    python -m benchmarks.in_a_row DATA_FOLDER [--keep FOLDER]

No date is excluded. The last test's planned budget is set beside the one that clean history gives.
"""

import argparse
import datetime as dt
import tempfile
import warnings
from pathlib import Path

import pandas as pd
import yaml

import supergeo_core as sg
from benchmarks.precision.exposure import IROAS
from benchmarks.precision.programme import with_channels
from benchmarks.precision.protocol import PANELS, Origin, print_table, weekly_panel
from supergeo_dagster import workflow
from supergeo_dagster.loading import ingest
from supergeo_dagster.project import Project

_DAY, _TESTS = dt.timedelta(days=1), 6


def _project(folder: Path, panel: sg.Panel, until: dt.date, tests: dict) -> Project:
    (folder / "data").mkdir(parents=True, exist_ok=True)
    frame = panel.to_frame().drop(columns="spend")
    frame[frame.date <= pd.Timestamp(until)].to_csv(folder / "data" / "weeks.csv", index=False)
    channels = {name: f"{name}_spend" for name in panel.channels}
    settings = {
        "data": {"files": ["data"], "start": panel.start, "channels": channels},
        "design": {"effort": "quick"},
        "experiments": tests,
        "schedule": {"week_start": f"{panel.start:%A}", "settle_seconds": 0},
    }
    (folder / "supergeo.yaml").write_text(yaml.safe_dump(settings))
    ingest(project := Project.load(folder))
    return project


def in_a_row(folder: Path, market: sg.Panel, numbers: range) -> tuple[float, list[sg.Readout]]:
    """Each test is planned to detect half of its true iROAS. Returns the last one's budget."""
    tests, readouts = {}, []
    for number in numbers:
        origin, name = (
            Origin(market, len(market.dates) - 4 * (_TESTS - number)),
            f"test {number + 1}",
        )
        dates = {"test_start": origin.day(0), "test_end": origin.day(4) - _DAY}
        settings = {"channel": "search", "target_iroas": IROAS / 2, "seed": number, "replay": True}
        tests[name] = dates | settings
        project = _project(folder, market, origin.day(0) - _DAY, tests)
        plan = workflow.make_plan(project, frozen := workflow.freeze(project, name))
        market = sg.inject(market, frozen.as_planned(plan), iroas=IROAS)
        project = _project(folder, market, dates["test_end"], tests)
        readouts.append(workflow.make_readout(project, frozen).readout)
    return plan.budget, readouts


def _row(folder: Path, name: str, market: sg.Panel) -> list[str]:
    budget, readouts = in_a_row(folder / name, market, range(_TESTS))
    clean, _ = in_a_row(folder / f"{name}_clean", market, range(_TESTS - 1, _TESTS))
    covered = sum(each.low <= IROAS <= each.high for each in readouts)
    return [name, f"{budget / clean:.2f}", str(covered), str(sum(e.went_astray for e in readouts))]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the projects")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", sg.SupergeoWarning)
    with tempfile.TemporaryDirectory() as scratch:
        markets = {n: with_channels(weekly_panel(arguments.data / f)) for n, f in PANELS.items()}
        print_table(
            ["panel", "last budget over clean history's", "of 6, covered", "withheld"],
            (_row(arguments.keep or Path(scratch), *each) for each in markets.items()),
        )
