"""A project's stored state at one moment, and whether each result still matches its inputs."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from supergeo_core.forecast import HISTORY_WEEKS
from supergeo_core.formatting import listing
from supergeo_core.panel import ROW_SHIFT, WeekDate, looks_like_count
from supergeo_core.readout import uses_history
from supergeo_dagster import warehouse
from supergeo_dagster.project import WEEK, Project
from supergeo_dagster.warehouse import Ledger, ReadoutEntry, key_of
from supergeo_dagster.workflow.experiments import (
    Experiment,
    active_experiments,
    is_cancelled,
    is_removed,
    overlaps,
    settings_of,
)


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
            )

    def experiment_names(self) -> list[str]:
        frozen = [each.name for each in active_experiments(self.project, self.frozen)]
        return list(dict.fromkeys([*self.project.config.experiments, *frozen]))

    def experiments(self) -> list[Experiment]:
        """All that were ever frozen, the cancelled and the removed too."""
        return [Experiment(each, settings_of(self.project, each)) for each in self.frozen.values()]

    def is_planned(self, experiment: Experiment) -> bool:
        entry = self.plans.get(experiment.name)
        return entry is not None and entry.key == plan_key(experiment)

    def latest_readout(self, name: str) -> ReadoutEntry | None:
        return self.readouts[name][-1] if name in self.readouts else None

    def readout_key(self, experiment: Experiment) -> str:
        planned = self.is_planned(experiment)
        return readout_key(
            self.project, self.ledger, experiment, planned=planned, frozen=self.frozen
        )

    def blocking(self, first: dt.date, last: dt.date) -> list[str]:
        """The files that cannot be loaded, and that hold back some of these dates."""
        return [
            quarantined.source
            for quarantined in self.quarantine
            if quarantined.touches(first, last)
        ]

    def why_readout_is_stale(self, experiment: Experiment) -> str | None:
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


def plan_key(experiment: Experiment) -> str:
    """Restated history leaves a plan alone, since the campaign is set up from it."""
    return key_of(experiment.config.planning())


def readout_key(
    project: Project,
    ledger: Ledger,
    experiment: Experiment,
    *,
    planned: bool,
    frozen: Mapping[str, warehouse.Frozen],
) -> str:
    config = experiment.config.analysis().replace(interim=False)
    data_key = ledger.key(*rows_read(project, ledger, experiment))
    planning = planned and experiment.follows_plan and plan_key(experiment)
    clashes = overlaps(project, experiment, frozen)
    meaning = [_week_date(project, ledger), looks_like_count(ledger.labels.response_name)]
    absent = project.read_config.absent
    return key_of(data_key, config, absent, planning, *clashes, *filter(None, meaning))


def rows_read(project: Project, ledger: Ledger, experiment: Experiment) -> tuple[dt.date, dt.date]:
    """The dates of the rows that the estimate may depend on."""
    config = experiment.config
    first, last = config.test_start, config.last_day
    if week_date := _week_date(project, ledger):
        shift = ROW_SHIFT[week_date]
        first, last = min(first, first + shift), max(last, last + shift)
    # Imported pairs are tested on the weeks before.
    if uses_history(experiment.assignment, config) or experiment.frozen.imported:
        first -= WEEK * HISTORY_WEEKS
    return first, last


def _week_date(project: Project, ledger: Ledger) -> WeekDate | None:
    stated = project.read_config.week_date
    if ledger.period_days == 1:
        return None
    return ledger.labels.week_date if stated == "auto" else stated
