"""A frozen experiment's plan."""

import datetime as dt

from supergeo_core.design import DesignConfig, history_start
from supergeo_core.formatting import amount
from supergeo_core.planning import Plan, plan
from supergeo_core.progress import Progress, silent
from supergeo_core.results import Finding
from supergeo_dagster import warehouse
from supergeo_dagster.loading import load_panel
from supergeo_dagster.project import DAY, Project
from supergeo_dagster.workflow import outputs
from supergeo_dagster.workflow.experiments import Experiment
from supergeo_dagster.workflow.state import plan_key

# A plan designs again at origins over the past year, each with its own history.
_REHEARSED = dt.timedelta(weeks=52)


def current_plan(project: Project, experiment: Experiment) -> Plan | None:
    """None if the stored plan is for other dates or another budget."""
    with project.warehouse.read() as connection:
        entry = warehouse.list_plans(connection).get(experiment.name)
        if entry is None or entry.key != plan_key(experiment):
            return None
        return warehouse.read_plan(connection, experiment.name)


def make_plan(project: Project, experiment: Experiment, progress: Progress = silent) -> Plan:
    design = experiment.assignment.design
    end = design.pretest_end if design else experiment.config.test_start - DAY
    first = history_start(design.config if design else DesignConfig(), end) - _REHEARSED
    panel, _ = load_panel(project, first, end)
    result = plan(panel, experiment.assignment, experiment.config.planning(), progress=progress)
    with project.warehouse.read() as connection:
        earlier = warehouse.read_plan(connection, experiment.name)
    if earlier and earlier.spend_change and _schedule(earlier) != _schedule(result):
        findings = (_replanned(earlier, result), *result.findings)
        result = result.model_copy(update={"findings": findings})
    with project.warehouse.write() as connection:
        key, cell = plan_key(experiment), experiment.assignment.cells[0]
        warehouse.write_plan(connection, experiment.name, key, result, cell)
    outputs.publish(project, outputs.experiment_folder(project, experiment.name))
    return result


def _schedule(made: Plan) -> tuple[object, ...]:
    return made.spend_change, made.swap_date


def _replanned(earlier: Plan, now: Plan) -> Finding:
    """Even `confidence` moves the budget that a target iROAS needs."""
    before, after = (amount(each.budget or 0) for each in (earlier, now))
    message = (
        f"This plan, with a budget of {after}, replaces one of {before} with other spend per geo, "
        "and readouts compare spend with the new one. Hand over the new spend_plan.csv, or undo "
        "the change if the campaign is set up already."
    )
    if earlier.swap_date and now.swap_date not in (None, earlier.swap_date):
        message += (
            f" The swap has moved from {earlier.swap_date} to {now.swap_date}. To keep it, set "
            f"'swap_date: {earlier.swap_date}'."
        )
    return Finding(code="plan_changed", message=message)
