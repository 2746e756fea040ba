"""An experiment as it stands: frozen for good, with the settings that may still change."""

import datetime as dt
import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

from supergeo_core.assignment import Assignment, read_assignment
from supergeo_core.errors import ConfigError, IncompleteDataError, SupergeoError
from supergeo_core.experiment import Experiment, Schedule, SpendPlan
from supergeo_core.formatting import listing
from supergeo_core.planning import Plan
from supergeo_core.results import Finding
from supergeo_dagster.project import (
    ExperimentConfig,
    Project,
)
from supergeo_dagster.warehouse import Frozen, list_plans, read_frozen, read_plan, set_cancelled


@dataclass(frozen=True)
class ProjectExperiment:
    frozen: Frozen
    config: ExperimentConfig

    @property
    def name(self) -> str:
        return self.frozen.name

    @property
    def assignment(self) -> Assignment:
        return self.frozen.assignment

    @property
    def schedule(self) -> Schedule:
        return self.config.schedule.for_arms(self.assignment)

    def as_planned(self, plan: Plan | None) -> Experiment:
        """What the readout compares with: the plan's experiment, or else today's settings."""
        if plan is None:
            return Experiment.of(self.assignment, self.config.analysis())
        unbound = {} if self.follows_plan else {"spend_plan": SpendPlan()}
        return plan.with_protocol(**unbound).experiment(self.assignment)

    @property
    def follows_plan(self) -> bool:
        """An imported test was set up elsewhere, so its plan binds only if it states an amount."""
        return not self.frozen.imported or bool(self.config.budget or self.config.target_iroas)


def settings_of(project: Project, frozen: Frozen) -> ExperimentConfig:
    """Those in supergeo.yaml, or else those that it was frozen with."""
    config = project.config.experiments.get(frozen.name) or as_frozen(frozen)
    # `refuse_edits` reports dates that leave the swap out.
    with suppress(ConfigError):
        return with_fixed_swap(config, frozen)
    return config


def with_fixed_swap(config: ExperimentConfig, frozen: Frozen) -> ExperimentConfig:
    """New dates do not move a crossover's swap."""
    return config.keeping_swap(frozen.planned_swap or as_frozen(frozen).schedule.swap_date)


def stored_plan(project: Project, experiment: ProjectExperiment) -> Plan | None:
    """The last plan that was made, whatever the settings say now."""
    with project.warehouse.read() as connection:
        entry = list_plans(connection).get(experiment.name)
        plan = read_plan(connection, experiment.name)
    if plan is None or entry is None or entry.config:
        return plan
    stated = plan.protocol.completed_by(as_frozen(experiment.frozen).analysis())
    return plan.with_protocol(**dict(stated.read_with(project.read_config)))


def active_experiments(project: Project, frozen: Mapping[str, Frozen]) -> list[ProjectExperiment]:
    """One that is removed or cancelled stays in the warehouse, and nothing runs for it."""
    return [
        ProjectExperiment(each, settings_of(project, each))
        for each in frozen.values()
        if not (is_removed(project, each) or is_cancelled(project, each))
    ]


def is_removed(project: Project, frozen: Frozen) -> bool:
    return not frozen.from_launchpad and frozen.name not in project.config.experiments


def is_cancelled(project: Project, frozen: Frozen) -> bool:
    """supergeo.yaml decides where it speaks. Taking the whole experiment out undoes nothing."""
    written = project.config.experiments.get(frozen.name)
    if written is None:
        return frozen.cancelled_in is not None
    return frozen.cancelled_in == "launchpad" if written.cancelled is None else written.cancelled


def cancel(project: Project, name: str, *, cancelled: bool) -> None:
    """Cancels a frozen experiment from the Launchpad, or takes that back."""
    written = project.config.experiments.get(name)
    if written and written.cancelled not in (None, cancelled):
        raise ConfigError(f"{name!r} has 'cancelled' set in supergeo.yaml. Change it there.")
    with project.warehouse.write() as connection:
        if cancelled and name not in read_frozen(connection):
            raise ConfigError(
                f"The experiment {name!r} is not frozen, so there is nothing to cancel. If it is "
                "in supergeo.yaml, set 'cancelled: true' there or take it out."
            )
        set_cancelled(connection, name, cancelled=cancelled, from_launchpad=True)


def is_edited(project: Project, experiment: ProjectExperiment) -> bool:
    try:
        refuse_edits(project, experiment)
    except SupergeoError:
        return True
    return False


def load_experiment(project: Project, name: str) -> ProjectExperiment:
    frozen = all_frozen(project).get(name)
    if frozen is None:
        raise IncompleteDataError(
            f"The experiment {name!r} has no assignment yet. Materialize experiment_assignment."
        )
    experiment = ProjectExperiment(frozen, settings_of(project, frozen))
    refuse_edits(project, experiment)
    return experiment


def import_assignment(project: Project, config: ExperimentConfig, path: str) -> Assignment:
    return read_assignment(
        project.resolve(path),
        treatment_code=config.treatment_code,
        control_code=config.control_code,
    )


def refuse_edits(project: Project, experiment: ProjectExperiment) -> None:
    frozen, config = experiment.frozen, experiment.config
    day = frozen_on(project, frozen)
    opening = f"The experiment {frozen.name!r} was frozen on {day}"
    if config.draft:
        raise ConfigError(f"{opening}, so it is no draft. Remove 'draft', or use a new name.")
    with_fixed_swap(config, frozen)
    if edits := list(_edits(project, frozen, config)):
        raise ConfigError(
            f"{opening}, and who is treated cannot change. Since then, {listing(edits)}. Undo "
            "that, or give the experiment a new name to draw a new assignment."
        )
    design = frozen.assignment.design
    if design and config.test_start <= design.pretest_end:
        raise ConfigError(
            f"{opening}, with a design that saw data up to {design.pretest_end}. Its test cannot "
            f"start on {config.test_start}; set a later test_start."
        )
    if config.test_start <= day and not (frozen.replay or frozen.imported):
        raise ConfigError(
            f"{opening}, so its test cannot have started on {config.test_start}. Set a later "
            "test_start."
        )


def replay_findings(project: Project, experiment: ProjectExperiment) -> list[Finding]:
    """A replay's report would otherwise pass for that of a real test."""
    frozen = experiment.frozen
    if frozen.imported or frozen_on(project, frozen) < experiment.config.test_start:
        return []
    message = (
        "This is a replay: the arms were drawn after the test's first day, so they decided no "
        "real spend. To read out a test that did run, import its arms with 'assignment: FILE'."
    )
    return [Finding(code="replay", level="note", message=message)]


def frozen_on(project: Project, frozen: Frozen) -> dt.date:
    return project.calendar.date_of(frozen.frozen_at.replace(tzinfo=dt.UTC))


def as_frozen(frozen: Frozen) -> ExperimentConfig:
    return ExperimentConfig(**json.loads(frozen.settings))


def _edits(project: Project, frozen: Frozen, now: ExperimentConfig) -> Iterator[str]:
    """Compares what the user wrote then and now. Writing down a value that was used is no edit."""
    then, assignment = as_frozen(frozen), frozen.assignment
    if now.seed not in (then.seed, assignment.seed):
        yield _edit("seed", assignment.seed, now.seed)
    week = frozen.design_week
    if now.design_week != then.design_week and not (
        week and now.design_week and 0 <= (now.design_week - week).days < 7
    ):
        yield _edit("design_week", week, now.design_week)
    if now.replay != then.replay and not frozen.imported:
        yield _edit("replay", then.replay, now.replay)
    if now.flows != then.flows:
        yield _edit("flows", then.flows, now.flows)
    for key in sorted(then.design.keys() | now.design.keys()):
        if now.design.get(key) != then.design.get(key) and not _was_used(assignment, key, now):
            yield _edit(f"design.{key}", then.design.get(key), now.design.get(key))
    if bool(now.assignment) != frozen.imported:
        yield _edit("assignment", then.assignment, now.assignment)
    elif now.assignment and project.resolve(now.assignment.partition("#")[0]).exists():
        table = import_assignment(project, now, now.assignment)
        if assignment.pair and json.loads(frozen.assignment_json)["format_version"] < 3:
            # Those releases did not read start_date beside pairs.
            table = table.model_copy(update={"starts": {}})
        if not table.gives(assignment):
            yield f"{now.assignment} has come to give other arms or pairs"
    else:
        # Without the file, nothing shows that these still give the same arms.
        for key in ("assignment", "treatment_code", "control_code"):
            if getattr(now, key) != getattr(then, key):
                yield _edit(key, getattr(then, key), getattr(now, key))


def _edit(setting: str, before: object, after: object) -> str:
    before, after = ("unset" if value is None else value for value in (before, after))
    return f"{setting} went from {before} to {after}"


def _was_used(assignment: Assignment, key: str, now: ExperimentConfig) -> bool:
    if assignment.design is None or key not in now.design:
        return False
    used = assignment.design.config
    try:
        return used.replace(**{key: now.design[key]}).model_dump() == used.model_dump()
    except SupergeoError:
        return False


def predecessors(project: Project, experiment: ProjectExperiment) -> list[Finding]:
    """Renaming an experiment draws new arms, though its geo lists may be in use by then."""
    return [
        Finding(
            code="replaces_experiment",
            message=f"{name!r} was frozen with the same test_start and is no longer in "
            f"supergeo.yaml. {experiment.name!r} has other arms or pairs, so if the campaign is "
            f"set up from the lists of {name!r}, give the experiment that name again.",
        )
        for name, other in all_frozen(project).items()
        if name != experiment.name
        and is_removed(project, other)
        and not is_cancelled(project, other)
        and as_frozen(other).test_start == experiment.config.test_start
        and not other.assignment.gives(experiment.assignment)
    ]


def all_frozen(project: Project) -> dict[str, Frozen]:
    with project.warehouse.read() as connection:
        return read_frozen(connection)
