"""Small projects for the pipeline's tests."""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path

import dagster as dg
import pandas as pd
import yaml

from supergeo_core.evaluation import inject, synthetic_panel
from supergeo_dagster import build_definitions, query
from supergeo_dagster.loading.load import ingest
from supergeo_dagster.project.folder import Project
from supergeo_dagster.workflow.experiments import load_experiment

START = dt.date(2024, 1, 1)
WEEK = "2024-02-05"
TEST_START, TEST_END = dt.date(2024, 2, 12), dt.date(2024, 2, 25)
REPLAY = {"test_start": TEST_START, "test_end": TEST_END, "replay": True}
IROAS = 3.0
PANEL = synthetic_panel(geos=16, days=56, start=START)
QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def rows(first=START, last=TEST_END, panel=PANEL):
    frame = panel.to_frame()
    return frame[frame["date"].between(pd.Timestamp(first), pd.Timestamp(last))].copy()


HISTORY = rows(last="2024-02-11")


@dataclass
class Folder:
    path: Path

    @classmethod
    def make(cls, path, **sections):
        (path / "data").mkdir(parents=True)
        base = {
            "data": {"files": ["data"], "start": START},
            "design": {"effort": "quick", "min_pairs": 6, "test_days": 14},
            "schedule": {"settle_seconds": 0},
        }
        (path / "supergeo.yaml").write_text(yaml.safe_dump(base))
        folder = cls(path)
        folder.configure(**sections)
        return folder

    @property
    def project(self):
        return Project.load(self.path)

    def configure(self, **sections):
        """Lays settings over each section. None removes a key, or empties a section."""
        file = self.path / "supergeo.yaml"
        config = yaml.safe_load(file.read_text())
        for name, settings in sections.items():
            merged = {} if settings is None else config.get(name, {}) | settings
            config[name] = {key: value for key, value in merged.items() if value is not None}
        draft = self.path / "draft"
        draft.write_text(yaml.safe_dump(config))
        draft.replace(file)

    def drop(self, name, frame):
        draft = self.path / "data" / f".{name}"
        frame.to_csv(draft, index=False)
        draft.replace(self.path / "data" / name)

    def load(self, name, frame, **options):
        self.drop(name, frame)
        return ingest(self.project, **options)

    def sql(self, text, *values):
        return query(self.path, text, values)

    def daily(self):
        return self.sql("FROM geo_daily ORDER BY date, geo")

    def test_rows(self, name):
        """The test's days, with a heavy-up injected into the experiment's treated geos."""
        assignment = load_experiment(self.project, name).assignment
        panel = inject(PANEL, assignment, start=TEST_START, end=TEST_END, iroas=IROAS)
        return rows(TEST_START, panel=panel)

    def run(self, job, partition, ops=None, instance=None, **options):
        """Runs a job in this process, and returns its result whether or not it succeeded."""
        instance = instance or dg.DagsterInstance.ephemeral(str(self.path / ".dagster"))
        if job in ("draft", "freeze", "readout"):
            instance.add_dynamic_partitions("supergeo_experiments", [partition])
        config = {"ops": {op: {"config": values} for op, values in (ops or {}).items()}}
        definition = build_definitions(self.path).resolve_job_def(f"supergeo_{job}_job")
        return definition.execute_in_process(
            config | QUIET, instance, partition, raise_on_error=False, **options
        )


def failure(result):
    """The message that a user sees for a failed run."""
    [event] = [event for event in result.all_events if event.is_step_failure]
    return event.step_failure_data.user_failure_data.description


def shown(result, asset):
    """The metadata of the asset's last materialization."""
    events = [e for e in result.get_asset_materialization_events() if e.asset_key.path[-1] == asset]
    return {key: value.value for key, value in events[-1].materialization.metadata.items()}


def checks(result):
    return {each.check_name: each for each in result.get_asset_check_evaluations()}


def assert_same_rows(found, expected):
    expected = expected.sort_values(["date", "geo"], ignore_index=True)
    pd.testing.assert_frame_equal(found[expected.columns], expected, check_dtype=False)
