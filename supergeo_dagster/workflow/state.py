"""A project's stored state at one moment, and whether each result still matches its inputs."""

import datetime as dt
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

from supergeo_core.errors import SupergeoError
from supergeo_core.experiment import AnalysisConfig, changes_between
from supergeo_core.forecast import HISTORY_WEEKS
from supergeo_core.formatting import listing
from supergeo_core.panel import ROW_SHIFT, WeekDate, looks_like_count
from supergeo_core.programme import Pacing
from supergeo_core.readout import days_watched, uses_history
from supergeo_dagster import warehouse
from supergeo_dagster.project import DAY, WEEK, ExperimentConfig, Project, week_end
from supergeo_dagster.warehouse import Ledger, ReadoutEntry, key_of
from supergeo_dagster.workflow.experiments import (
    ProjectExperiment,
    active_experiments,
    as_frozen,
    is_cancelled,
    is_removed,
    settings_of,
)
from supergeo_dagster.workflow.other_tests import EarlierTests, overlaps
from supergeo_dagster.workflow.timing import design_week


@dataclass(frozen=True)
class State:
    project: Project
    ledger: Ledger
    last_load: warehouse.LastLoad | None
    quarantine: list[warehouse.QuarantinedFile]
    designs: dict[dt.date, warehouse.DesignEntry]
    frozen: dict[str, warehouse.Frozen]
    plans: dict[str, warehouse.PlanEntry]
    readouts: dict[str, list[ReadoutEntry]]
    marked_stale: dict[str, int]
    drafts: dict[str, warehouse.Draft]
    pacing: dict[str, Pacing]

    @classmethod
    def read(cls, project: Project) -> Self:
        with project.warehouse.read() as connection:
            return cls(
                project,
                warehouse.read_ledger(connection),
                warehouse.read_last_load(connection),
                warehouse.read_quarantine(connection),
                warehouse.list_designs(connection),
                warehouse.read_frozen(connection),
                warehouse.list_plans(connection),
                warehouse.list_readouts(connection),
                warehouse.read_stale(connection),
                warehouse.read_drafts(connection),
                warehouse.read_pacing(connection),
            )

    def experiment_names(self) -> list[str]:
        frozen = [each.name for each in active_experiments(self.project, self.frozen)]
        return list(dict.fromkeys([*self.project.config.experiments, *frozen]))

    def experiments(self) -> list[ProjectExperiment]:
        """All that were ever frozen, the cancelled and the removed too."""
        return [
            ProjectExperiment(each, settings_of(self.project, each))
            for each in self.frozen.values()
        ]

    def is_planned(self, experiment: ProjectExperiment) -> bool:
        entry = self.plans.get(experiment.name)
        return entry is not None and entry.key == plan_key(experiment)

    def has_begun(self, experiment: ProjectExperiment) -> bool:
        """Whether a day of its stored plan has passed, or has data."""
        if (entry := self.plans.get(experiment.name)) is None:
            return False
        passed = [] if experiment.frozen.replay else [self.project.calendar.today()]
        return any(day >= entry.test_start for day in (*passed, *self.ledger.dates[-1:]))

    def needs_plan(self, experiment: ProjectExperiment) -> bool:
        """Until the test begins, a change to the readout's settings becomes part of its plan."""
        if not self.is_planned(experiment):
            return True
        planned = self.plans[experiment.name].config
        then = (
            AnalysisConfig.model_validate_json(planned)
            if planned
            else as_frozen(experiment.frozen).analysis()
        )
        is_same = not changes_between(then, experiment.config.analysis())
        return not (is_same or self.has_begun(experiment))

    def draft_key(self, config: ExperimentConfig) -> str:
        """Changes with the settings, and with the data that a freeze would read now."""
        project, made_from = self.project, None
        last = config.test_start - DAY
        with suppress(SupergeoError, OSError):
            if config.assignment:
                made_from = str(
                    project.resolve(config.assignment.partition("#")[0]).stat().st_mtime_ns
                )
            else:
                week = design_week(project.calendar, self.ledger, config)
                last, made_from = week_end(week), str(self.designs.get(week))
        data = self.ledger.key(project.calendar.start, last)
        tables = project.table_versions(config.own_design)
        others = EarlierTests.between(project, self.frozen, dt.date.min, config.last_day).keys
        return key_of(config, project.config.design, last, made_from, data, *tables, *others)

    def current_drafts(self) -> dict[str, warehouse.Draft]:
        """Those whose settings and data are still what they were made from."""

        def is_current(draft: warehouse.Draft) -> bool:
            written = self.project.config.experiments.get(draft.name)
            return draft.key == self.draft_key(written) if written else draft.from_launchpad

        return {name: draft for name, draft in self.drafts.items() if is_current(draft)}

    def latest_readout(self, name: str) -> ReadoutEntry | None:
        return self.readouts[name][-1] if name in self.readouts else None

    def readout_key(self, experiment: ProjectExperiment) -> str:
        plan = self.plans[experiment.name] if self.is_planned(experiment) else None
        return readout_key(self.project, self.ledger, experiment, plan=plan, frozen=self.frozen)

    def blocking(self, first: dt.date, last: dt.date) -> list[str]:
        """The files that cannot be loaded, and that hold back some of these dates."""
        return [
            quarantined.source
            for quarantined in self.quarantine
            if quarantined.touches(first, last)
        ]

    def why_readout_is_stale(self, experiment: ProjectExperiment) -> str | None:
        latest, config = self.latest_readout(experiment.name), experiment.config
        if latest is None or is_cancelled(self.project, experiment.frozen):
            return None
        if is_removed(self.project, experiment.frozen):
            # Nothing runs for it, and the settings that it was read with are no longer known.
            if self.marked_stale.get(experiment.name) != latest.number:
                return None
        elif blocking := self.blocking(config.test_start, config.last_day):
            return f"{listing(blocking)} cannot be loaded, and may change its data"
        elif latest.key == self.readout_key(experiment):
            return None
        return "its data or settings have changed since it was made"

    def stale_readouts(self) -> dict[str, int]:
        stale = (each.name for each in self.experiments() if self.why_readout_is_stale(each))
        return {name: self.readouts[name][-1].number for name in stale}


def plan_key(experiment: ProjectExperiment) -> str:
    """Restated history leaves a plan alone, since the campaign is set up from it."""
    config = experiment.config.planning()
    # Without assumed_iroas, break_even has no say in the spend.
    return key_of(config.replace(break_even=1) if config.assumed_iroas is None else config)


def readout_key(
    project: Project,
    ledger: Ledger,
    experiment: ProjectExperiment,
    *,
    plan: warehouse.PlanEntry | None,
    frozen: Mapping[str, warehouse.Frozen],
) -> str:
    config = experiment.config.analysis().replace(interim=False)
    data_key = ledger.key(*rows_read(project, ledger, experiment))
    planning = plan is not None and experiment.follows_plan and plan_key(experiment)
    clashes = overlaps(project, experiment, frozen)
    meaning = [_week_date(project, ledger), looks_like_count(ledger.labels.response_name)]
    amended = [plan.amendments] if plan and plan.amendments else []
    absent = project.read_config.absent
    extras = [
        *clashes,
        *filter(None, meaning),
        *amended,
        *_weeks_after(project, ledger, experiment),
        *tests_before(project, frozen, experiment.config).keys,
        *filter(None, [project.version_of(experiment.config.regions)]),
    ]
    return key_of(data_key, config, absent, planning, *extras)


def tests_before(
    project: Project, frozen: Mapping[str, warehouse.Frozen], config: ExperimentConfig
) -> EarlierTests:
    """Those in the history of a readout."""
    start = config.test_start
    return EarlierTests.between(project, frozen, start - WEEK * HISTORY_WEEKS, start - DAY)


def _weeks_after(project: Project, ledger: Ledger, experiment: ProjectExperiment) -> list[str]:
    """A key of the whole weeks that follow a test, which may show a dip or a lasting gain."""
    config = experiment.config.analysis()
    first = rows_read(project, ledger, experiment)[1] + dt.timedelta(days=1)
    rows = sum(0 <= (day - first).days < days_watched(config) for day in ledger.dates)
    if not (weeks := rows * ledger.period_days // 7):
        return []
    return [ledger.key(first, first + WEEK * weeks - dt.timedelta(days=1))]


def rows_read(
    project: Project, ledger: Ledger, experiment: ProjectExperiment
) -> tuple[dt.date, dt.date]:
    """The dates of the rows that the estimate may depend on."""
    config = experiment.config
    first, last = config.test_start, config.last_day
    if week_date := _week_date(project, ledger):
        shift = ROW_SHIFT[week_date]
        first, last = min(first, first + shift), max(last, last + shift)
    # Imported pairs are tested on the weeks before.
    if uses_history(experiment.as_planned(None)) or experiment.frozen.imported:
        first -= WEEK * HISTORY_WEEKS
    return first, last


def _week_date(project: Project, ledger: Ledger) -> WeekDate | None:
    stated = project.read_config.week_date
    if ledger.period_days == 1:
        return None
    return ledger.labels.week_date if stated == "auto" else stated
