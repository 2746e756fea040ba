"""A frozen experiment's readouts."""

import datetime as dt
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from supergeo_core.errors import IncompleteDataError
from supergeo_core.panel import Panel
from supergeo_core.readout import Readout, analyze, take_period
from supergeo_dagster import warehouse
from supergeo_dagster.loading import load_panel
from supergeo_dagster.project import Project
from supergeo_dagster.warehouse import Ledger, key_of
from supergeo_dagster.workflow import outputs
from supergeo_dagster.workflow.experiments import Experiment, overlaps, rehearsal
from supergeo_dagster.workflow.plans import current_plan, plan_key

# Enough earlier weeks to tell a geo that has stopped reporting from one that is often quiet.
_CONTEXT = dt.timedelta(weeks=52)


@dataclass(frozen=True)
class NumberedReadout:
    number: int
    readout: Readout
    report: Path


def readout_key(project: Project, ledger: Ledger, experiment: Experiment, *, planned: bool) -> str:
    config = experiment.config.analysis().replace(interim=False)
    data_key = ledger.key(config.test_start, config.last_day)
    planning = planned and plan_key(experiment)
    clashes = overlaps(project, experiment)
    return key_of(data_key, config, project.read_config.absent, planning, *clashes)


def check_test_data(project: Project, experiment: Experiment) -> None:
    """Raises `IncompleteDataError`, naming what a readout lacks."""
    panel, _ = _test_panel(project, experiment)
    take_period(panel, experiment.assignment, experiment.config.analysis())


def make_readout(
    project: Project, experiment: Experiment, *, interim: bool = False
) -> NumberedReadout:
    config = experiment.config.analysis()
    if interim:
        config = config.replace(interim=True)
    panel, ledger = _test_panel(project, experiment)
    planned = current_plan(project, experiment)
    spend = planned.spend_change if planned and planned.spend_change else None
    readout = analyze(panel, experiment.assignment, config, planned_spend=spend)
    findings = (*overlaps(project, experiment), *readout.findings, *rehearsal(project, experiment))
    readout = readout.model_copy(update={"findings": findings})
    key = readout_key(project, ledger, experiment, planned=planned is not None)
    files = outputs.write_readout(project, experiment.name, readout)
    with project.warehouse.write() as connection:
        number = warehouse.add_readout(connection, experiment.name, key, readout)
    outputs.keep_copies(files, number, interim=readout.interim)
    return NumberedReadout(number, readout, files[0])


def _test_panel(project: Project, experiment: Experiment) -> tuple[Panel, Ledger]:
    config = experiment.config
    panel, ledger = load_panel(project, config.test_start - _CONTEXT, config.last_day + _CONTEXT)
    if panel.end < config.test_start:
        raise IncompleteDataError(
            f"The test runs from {config.test_start} to {config.last_day}, and geo_daily has "
            f"nothing after {panel.end}. Supply those dates."
        )
    if panel.spend is None and ledger.has("spend"):
        panel = replace(panel, spend=np.full_like(panel.response, np.nan))
    return panel, ledger
