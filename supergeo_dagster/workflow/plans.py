"""A frozen experiment's plan: made once, and amended when its settings change."""

import datetime as dt

from supergeo_core.assignment import Assignment
from supergeo_core.design import Design, DesignConfig, history_start
from supergeo_core.experiment import Protocol
from supergeo_core.panel import Panel
from supergeo_core.planning import Plan, plan, replan
from supergeo_core.progress import Progress, silent
from supergeo_core.report import was_shown
from supergeo_core.results import Finding
from supergeo_dagster import warehouse
from supergeo_dagster.loading import load_panel
from supergeo_dagster.project import DAY, ExperimentConfig, Project
from supergeo_dagster.workflow import outputs
from supergeo_dagster.workflow.experiments import (
    ProjectExperiment,
    all_frozen,
    frozen_on,
    stored_plan,
)
from supergeo_dagster.workflow.monitoring import monitor_tests
from supergeo_dagster.workflow.other_tests import EarlierTests
from supergeo_dagster.workflow.state import State, plan_key

# A plan designs again at origins over the past year, each with its own history.
_BACKTESTED = dt.timedelta(weeks=52)


def make_plan(project: Project, experiment: ProjectExperiment, progress: Progress = silent) -> Plan:
    """Raises `ConfigError`, and stores nothing, for an amendment that is impossible."""
    # Two runs must not both amend the same plan.
    with warehouse.locked(project.state / "plans.lock"):
        state, earlier = State.read(project), stored_plan(project, experiment)
        if earlier is None:
            made = first_plan(project, experiment.assignment, experiment.config, progress)
        else:
            made = _revised(state, experiment, earlier, progress)
        with project.warehouse.write() as connection:
            key, cell = plan_key(experiment), experiment.assignment.cells[0]
            warehouse.write_plan(connection, experiment.name, key, made, cell)
    monitor_tests(project)
    outputs.publish(project, outputs.experiment_folder(project, experiment.name))
    return made


def first_plan(
    project: Project, subject: Design | Assignment, config: ExperimentConfig, progress: Progress
) -> Plan:
    """The plan of a test that has not begun, from the history alone."""
    panel, history = _history(project, subject, config, None)
    made = plan(panel, subject, config.planning(), progress=progress)
    # The freeze has its own rule for a start in the past.
    findings = tuple(each for each in made.findings if each.code != "starts_in_past")
    findings += tuple(history)
    stated = dict(_protocol(project, config, made.protocol))
    return made.with_protocol(**stated).model_copy(update={"findings": findings})


def _protocol(project: Project, config: ExperimentConfig, planned: Protocol) -> Protocol:
    update = {"config": config.analysis(), "budgeting": config.budgeting()}
    return planned.model_copy(update=update).read_with(project.read_config)


def _revised(
    state: State, experiment: ProjectExperiment, earlier: Plan, progress: Progress
) -> Plan:
    project, config, frozen = state.project, experiment.config, experiment.frozen
    revised = _protocol(project, config, earlier.protocol)
    # A test that was over when it was frozen has only its data to say how far it has got.
    is_history = frozen.replay or frozen_on(project, frozen) > earlier.test_end
    has_data = bool(state.ledger.dates) and state.ledger.dates[-1] >= earlier.test_end
    was_followed = not frozen.imported or (
        bool(earlier.config.budget or earlier.config.target_iroas) and not (is_history and has_data)
    )
    today, folder = project.calendar.today(), outputs.experiment_folder(project, experiment.name)
    made = replan(
        _history(project, experiment.assignment, config, max(config.last_day, earlier.test_end))[0],
        earlier.experiment(experiment.assignment),
        revised,
        made_on=today,
        passed=None if is_history else today,
        after_result=experiment.name in state.readouts or was_shown(folder, experiment.assignment),
        was_followed=was_followed,
        progress=progress,
    )
    if made is None:
        return earlier
    # Only the readout's settings have changed, and restated history must not move the spend.
    is_unasked = state.is_planned(experiment) and state.needs_plan(experiment)
    if is_unasked and not made.protocol.spend_plan.spends_like(earlier.protocol.spend_plan):
        return earlier.with_protocol(**dict(revised))
    return made


def _history(
    project: Project, subject: Design | Assignment, config: ExperimentConfig, last: dt.date | None
) -> tuple[Panel, list[Finding]]:
    """The data that a plan reads and what follows it up to `last`, without earlier tests."""
    design = subject if isinstance(subject, Design) else subject.design
    end = design.pretest_end if design else config.test_start - DAY
    first = history_start(design.config if design else DesignConfig(), end) - _BACKTESTED
    earlier = EarlierTests.between(project, all_frozen(project), first, config.test_start - DAY)
    return earlier.taken_from(load_panel(project, first, last or end)[0])
