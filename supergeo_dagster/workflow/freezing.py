"""Draws an experiment's arms, once."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from supergeo_core.assignment import Assignment, Randomization, randomize, with_controls
from supergeo_core.design import Design, finish_design
from supergeo_core.errors import ConfigError, DataError, IncompleteDataError
from supergeo_core.formatting import listing, quoted
from supergeo_core.panel import known_channels, match_geos
from supergeo_core.progress import Progress, silent
from supergeo_core.reading import read_flows
from supergeo_core.results import Finding
from supergeo_core.settings import Settings
from supergeo_core.solver import solve
from supergeo_dagster import warehouse
from supergeo_dagster.loading import load_panel
from supergeo_dagster.project import (
    CONFIG_FILE,
    TABLE_READERS,
    ExperimentConfig,
    Project,
    check_design,
    experiment_name,
)
from supergeo_dagster.warehouse import Frozen, key_of, read_frozen, write_frozen
from supergeo_dagster.workflow import outputs
from supergeo_dagster.workflow.designs import current_inputs, load_history, prepare_week, why_stale
from supergeo_dagster.workflow.experiments import (
    ProjectExperiment,
    all_frozen,
    cancel,
    import_assignment,
    refuse_edits,
    settings_of,
    with_fixed_swap,
)
from supergeo_dagster.workflow.other_tests import refuse_overlap, treated_alongside
from supergeo_dagster.workflow.timing import design_week, refuse_late

_OLD_DESIGN_DAYS = 35


class _Cancelling(Settings):
    cancelled: bool


def freeze(
    project: Project,
    name: str,
    launchpad: Mapping[str, Any] | None = None,
    progress: Progress = silent,
) -> ProjectExperiment:
    """The experiment's assignment: drawn now if it has none, and otherwise the one it has."""
    launchpad = _after_cancelling(project, name, launchpad or {})
    # Files are written after the freeze, so looking at them first cannot mistake a rival run's.
    handed_off = outputs.handed_off(project, name)
    with project.warehouse.read() as connection:
        frozen = read_frozen(connection).get(name)
    config = settings_given(project, experiment_name(name), launchpad, frozen)
    if frozen is None:
        if handed_off and not config.assignment:
            raise ConfigError(
                f"The warehouse does not know the experiment {name!r}, yet {handed_off} says who "
                "is treated in it. Restore supergeo.duckdb, or import that file with "
                "'assignment: FILE', or delete it to draw again."
            )
        if config.draft:
            raise ConfigError(
                f"{name!r} is a draft, so nothing is drawn. Remove 'draft' to freeze it."
            )
        # Freezes take turns, so that each knows of the tests that it runs beside.
        project.state.mkdir(exist_ok=True)
        with warehouse.locked(project.state / "freeze.lock"):
            # Another run may have frozen it meanwhile, and then that one stands.
            frozen = all_frozen(project).get(name) or _written(
                project, _draw(project, name, config, progress), config
            )
    config = with_fixed_swap(config, frozen)
    refuse_edits(project, ProjectExperiment(frozen, config))
    if launchpad and config.model_dump() != settings_of(project, frozen).model_dump():
        raise ConfigError(
            f"The experiment {name!r} is frozen with other settings. To change its dates, budget "
            f"or analysis, add it to {CONFIG_FILE} under the same name."
        )
    return ProjectExperiment(frozen, config)


def _written(project: Project, drawn: Frozen, config: ExperimentConfig) -> Frozen:
    with project.warehouse.write() as connection:
        # Hosts that share a warehouse may not share the lock.
        if frozen := read_frozen(connection).get(drawn.name):
            return frozen
        refuse_late(project.calendar, drawn.name, config)
        frozen = replace(drawn, frozen_at=warehouse.now())
        write_frozen(connection, frozen)
        return frozen


def require_channel(project: Project, name: str, config: ExperimentConfig) -> None:
    """Raises `ConfigError` for a channel that the data lacks, or for none among several."""
    with project.warehouse.read() as connection:
        channels = warehouse.read_ledger(connection).channels
    try:
        known_channels([*filter(None, [config.channel]), *config.cell_channels.values()], channels)
    except ConfigError as error:
        raise ConfigError(f"experiments.{name}.{error}") from None
    cells = check_design(project.config.design | config.own_design).treatments
    if len(channels) > 1 and not (
        config.channels_of(cells) or (config.assignment and config.cell_channels)
    ):
        raise ConfigError(
            f"experiments.{name}.channel: the data has the channels {quoted(channels, 10)}. Name "
            "the one whose spend this test changes."
        )


def _after_cancelling(project: Project, name: str, launchpad: Mapping[str, Any]) -> dict[str, Any]:
    """Carries out the Launchpad's `cancelled`, and returns its other settings."""
    if launchpad.get("cancelled") is not None:
        wanted = _Cancelling(cancelled=launchpad["cancelled"]).cancelled
        cancel(project, name, cancelled=wanted)
    return {key: value for key, value in launchpad.items() if key != "cancelled"}


def settings_given(
    project: Project, name: str, launchpad: Mapping[str, Any] | None, frozen: Frozen | None
) -> ExperimentConfig:
    written = project.config.experiments.get(name)
    if written and launchpad:
        raise ConfigError(
            f"The experiment {name!r} has settings in {CONFIG_FILE} and in the Launchpad. "
            "Clear those in the Launchpad."
        )
    if launchpad:
        return ExperimentConfig.over(project.config.defaults, launchpad)
    if config := (settings_of(project, frozen) if frozen else written):
        return config
    raise ConfigError(
        f"There is no experiment {name!r} in {CONFIG_FILE}. Add it there, or set at least "
        "test_start and test_end in the Launchpad."
    )


def _draw(project: Project, name: str, config: ExperimentConfig, progress: Progress) -> Frozen:
    refuse_late(project.calendar, name, config)
    require_channel(project, name, config)
    week = None
    if config.assignment:
        assignment = imported_arms(project, config, config.assignment)
    else:
        week, design, _ = design_for(project, name, config, progress)
        assignment = randomize(design, config.seed)
    refuse_overlap(project, all_frozen(project), name, config, assignment.geos)
    # Once it is frozen, the design's settings can no longer be corrected.
    try:
        config.require_fit(Randomization.of(assignment))
        config.schedule.require_plannable(Randomization.of(assignment))
    except ConfigError as error:
        raise ConfigError(f"experiments.{name}.{error}") from None
    return Frozen(
        name=name,
        frozen_at=warehouse.now(),
        replay=config.replay,
        imported=bool(config.assignment),
        from_launchpad=name not in project.config.experiments,
        design_week=week,
        settings=config.model_dump_json(exclude_unset=True),
        assignment_json=assignment.to_json(),
    )


def design_for(
    project: Project, name: str, config: ExperimentConfig, progress: Progress
) -> tuple[dt.date, Design, str]:
    """An experiment's week, its design, and a key of what that was made from.

    It is the week's stored design or the draft's, if that is current and has the same settings.
    """
    with project.warehouse.read() as connection:
        ledger = warehouse.read_ledger(connection)
        week = design_week(project.calendar, ledger, config)
        entry = warehouse.list_designs(connection).get(week)
        stored = warehouse.read_design(connection, week)
        draft, frozen = warehouse.read_drafts(connection).get(name), read_frozen(connection)
    own = config.own_design
    if alongside := treated_alongside(project, frozen, name, config):
        own = {"balance_on": alongside} | own
    overrides = (entry.inputs.overrides if entry else {}) | own
    key = key_of(current_inputs(project, ledger, frozen, week, overrides))
    if stored and entry and not own and not why_stale(project, ledger, frozen, entry.inputs):
        return week, stored, key
    if draft and draft.design and draft.design_key == key:
        return week, draft.design, key
    progress(f"Designing on the week of {week}, as no current design has these settings")
    history = load_history(project, [week], overrides)
    pretest = prepare_week(history, week, overrides, progress).pretest
    return week, finish_design(pretest, solve(pretest.problem, progress)), key


def imported_arms(project: Project, config: ExperimentConfig, path: str) -> Assignment:
    """A table that could never be read out is refused while it can still be corrected."""
    assignment = import_assignment(project, config, path)
    with project.warehouse.read() as connection:
        geos, dates = warehouse.read_geos(connection), warehouse.read_ledger(connection).dates
    if not dates:
        raise IncompleteDataError(f"geo_daily is empty. Load it before importing {path}.")
    matched = match_geos(assignment.geos, geos)
    excused = match_geos(config.exclude_geos, assignment.geos).values()
    if unknown := [geo for geo in assignment.geos if geo not in matched and geo not in excused]:
        raise DataError(
            f"{path} names {quoted(unknown)}, which geo_daily does not have. Spell them as the "
            f"data does ({quoted(geos, 3)}), load their rows first, or list them under "
            "exclude_geos."
        )
    if assignment.design and config.test_start <= assignment.design.pretest_end:
        raise ConfigError(
            f"The design in {path} saw data up to {assignment.design.pretest_end}, so its test "
            f"cannot start on {config.test_start}. Set a later test_start."
        )
    if config.flows:
        flows = read_flows(project.resolve(config.flows))
        flows.among(geos)
        assignment = assignment.model_copy(update={"flows": flows})
    if all(assignment.treated):
        # A geo that first reports later must not join the control of a frozen experiment.
        return with_controls(assignment, load_panel(project, dates[0], dates[-1])[0])
    return assignment


def design_findings(project: Project, experiment: ProjectExperiment) -> Iterator[Finding]:
    """Where the frozen design and today's settings have parted."""
    design, config = experiment.assignment.design, experiment.config
    if design is None or experiment.frozen.imported:
        return
    if (age := (config.test_start - design.pretest_end).days) > _OLD_DESIGN_DAYS:
        yield Finding(
            code="old_design",
            message=f"The design's data ends {age} days before the test starts. Geos drift apart, "
            "so expect a wider interval than a design on recent weeks would give.",
        )
    written = project.config.design | config.own_design
    today = check_design(written)
    names = [name for name in written if name not in TABLE_READERS]
    if other := [name for name in names if getattr(today, name) != getattr(design.config, name)]:
        yield Finding(
            code="frozen_with_other_settings",
            level="note",
            message=f"The design settings now differ in {listing(other)} from those that this "
            "experiment was frozen with. They apply to weekly designs and new experiments only.",
        )
