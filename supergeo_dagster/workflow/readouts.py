"""A frozen experiment's readouts."""

import datetime as dt
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from supergeo_core.errors import IncompleteDataError
from supergeo_core.forecast import HISTORY_WEEKS
from supergeo_core.panel import Panel
from supergeo_core.readout import Readout, analyze, take_period
from supergeo_dagster import warehouse
from supergeo_dagster.loading import load_panel
from supergeo_dagster.project import Project
from supergeo_dagster.warehouse import Ledger
from supergeo_dagster.workflow import outputs
from supergeo_dagster.workflow.experiments import (
    ProjectExperiment,
    all_frozen,
    replay_findings,
    stored_plan,
)
from supergeo_dagster.workflow.other_tests import overlaps
from supergeo_dagster.workflow.plans import make_plan
from supergeo_dagster.workflow.state import State, readout_key, tests_before

_HISTORY = dt.timedelta(weeks=HISTORY_WEEKS + 1)
# Later weeks tell a geo that has stopped reporting from one that is often quiet.
_CONTEXT = dt.timedelta(weeks=52)


@dataclass(frozen=True)
class NumberedReadout:
    number: int
    readout: Readout
    report: Path


def check_test_data(project: Project, experiment: ProjectExperiment) -> None:
    """Raises `IncompleteDataError`, naming what a readout lacks."""
    panel, _ = _test_panel(project, experiment)
    take_period(panel, experiment.as_planned(None))


def make_readout(
    project: Project, experiment: ProjectExperiment, *, interim: bool = False
) -> NumberedReadout:
    config = experiment.config.analysis()
    if interim:
        config = config.replace(interim=True)
    state = State.read(project)
    if experiment.name in state.plans and not state.is_planned(experiment):
        # An amendment is recorded, or refused, before any result is shown under it.
        make_plan(project, experiment)
        state = State.read(project)
    panel, ledger = _test_panel(project, experiment)
    # One look serves both, so that the key is that of the tests that the readout knew of.
    frozen, regions = all_frozen(project), experiment.config.regions
    panel, history = tests_before(project, frozen, experiment.config).taken_from(panel)
    config = config.replace(
        regions=project.resolve(regions) if isinstance(regions, str) else regions
    )
    planned = experiment.as_planned(stored_plan(project, experiment))
    planned = planned.with_settings(regions=config.regions)
    readout = analyze(panel, planned, config, earlier=_latest(project, experiment.name))
    clashes = overlaps(project, experiment, frozen)
    findings = (*clashes, *readout.findings, *history, *replay_findings(project, experiment))
    readout = readout.model_copy(update={"findings": findings})
    key = readout_key(
        project, ledger, experiment, plan=state.plans.get(experiment.name), frozen=frozen
    )
    with project.warehouse.write() as connection:
        number = warehouse.add_readout(connection, experiment.name, key, readout)
    folder = outputs.experiment_folder(project, experiment.name)
    outputs.publish(project, folder)
    return NumberedReadout(number, readout, folder / "readout_report.html")


def _latest(project: Project, name: str) -> Readout | None:
    with project.warehouse.read() as connection:
        entries = warehouse.list_readouts(connection).get(name)
        return warehouse.read_readout(connection, name, entries[-1].number) if entries else None


def _test_panel(project: Project, experiment: ProjectExperiment) -> tuple[Panel, Ledger]:
    config = experiment.config
    with project.warehouse.read() as connection:
        quarantine = warehouse.read_quarantine(connection)
    for quarantined in quarantine:
        if not quarantined.dates_known or quarantined.touches(config.test_start, config.last_day):
            raise IncompleteDataError(
                f"{quarantined.source} cannot be loaded, and may hold data of the test. Correct "
                "that file, or remove it."
            )
    panel, ledger = load_panel(project, config.test_start - _HISTORY, config.last_day + _CONTEXT)
    if panel.end < config.test_start:
        raise IncompleteDataError(
            f"The test runs from {config.test_start} to {config.last_day}, and geo_daily has "
            f"nothing after {panel.end}. Supply those dates."
        )
    if panel.spend is None and ledger.has("spend"):
        panel = replace(panel, spend=np.full_like(panel.response, np.nan))
    return panel, ledger
