"""A frozen experiment's plan and readouts."""

import datetime as dt
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from supergeo_core.data.panel import Panel
from supergeo_core.design.config import DesignConfig
from supergeo_core.design.pretest import history_start
from supergeo_core.errors import IncompleteDataError
from supergeo_core.evaluation.planning import Plan, plan
from supergeo_core.inference.analyze import analyze
from supergeo_core.inference.period import take_period
from supergeo_core.inference.readout import Readout
from supergeo_core.phrases import amount
from supergeo_core.progress import Progress, silent
from supergeo_core.records import Finding
from supergeo_dagster.project.calendar import DAY
from supergeo_dagster.project.folder import Project
from supergeo_dagster.warehouse import experiments
from supergeo_dagster.warehouse.daily import Ledger
from supergeo_dagster.warehouse.keys import key_of
from supergeo_dagster.work import outputs
from supergeo_dagster.work.experiments import Experiment, overlaps, rehearsal
from supergeo_dagster.work.panels import load_panel

# Enough earlier weeks to tell a geo that has stopped reporting from one that is often quiet.
_CONTEXT = dt.timedelta(weeks=52)


@dataclass(frozen=True)
class NumberedReadout:
    number: int
    readout: Readout
    report: Path


def plan_key(experiment: Experiment) -> str:
    """Restated history leaves a plan alone, since the campaign is set up from it."""
    return key_of(experiment.config.planning())


def current_plan(project: Project, experiment: Experiment) -> Plan | None:
    """None if the stored plan is for other dates or another budget."""
    with project.warehouse.read() as connection:
        if experiments.plan_keys(connection).get(experiment.name) != plan_key(experiment):
            return None
        return experiments.read_plan(connection, experiment.name)


def make_plan(project: Project, experiment: Experiment, progress: Progress = silent) -> Plan:
    design = experiment.assignment.design
    end = design.pretest_end if design else experiment.config.test_start - DAY
    # The plan designs again at origins over the past year, each with its own history.
    first = history_start(design.config if design else DesignConfig(), end) - _CONTEXT
    panel, _ = load_panel(project, first, end)
    result = plan(panel, experiment.assignment, experiment.config.planning(), progress=progress)
    with project.warehouse.read() as connection:
        earlier = experiments.read_plan(connection, experiment.name)
    if earlier and earlier.spend_change and earlier.spend_change != result.spend_change:
        findings = (_replanned(earlier, result), *result.findings)
        result = result.model_copy(update={"findings": findings})
    outputs.write_handoff(project, experiment, result)
    with project.warehouse.write() as connection:
        experiments.write_plan(connection, experiment.name, plan_key(experiment), result)
    return result


def _replanned(earlier: Plan, now: Plan) -> Finding:
    """Even `confidence` moves the budget that a target iROAS needs."""
    before, after = (amount(each.budget or 0) for each in (earlier, now))
    return Finding(
        code="plan_changed",
        message=f"This plan, with a budget of {after}, replaces one of {before} with other spend "
        "per geo, and readouts compare spend with the new one. Hand over the new spend_plan.csv, "
        "or undo the change if the campaign is set up already.",
    )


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
        number = experiments.add_readout(connection, experiment.name, key, readout)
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
