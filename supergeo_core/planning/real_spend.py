"""The change in spend that a running test's data shows, beside the planned one."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from supergeo_core.arrays import Bools, Floats
from supergeo_core.errors import ConfigError
from supergeo_core.experiment import Experiment, Schedule
from supergeo_core.panel import (
    USUAL_DAYS,
    Panel,
    date_spans,
    is_excluded,
)


@dataclass(frozen=True, eq=False)
class RealSpend:
    """Changes in spend, with a row per assigned geo and a column per date of the panel.

    `real` is spend beyond the usual, judging by the geos that are untreated on the date, and NaN
    where the data does not say. `before` and `after` mark the treated rows of two schedules.
    """

    real: Floats
    planned: Floats
    before: Bools
    after: Bools

    @classmethod
    def of(cls, panel: Panel, experiment: Experiment, amended: Schedule) -> Self:
        assignment, schedule = experiment.assignment, experiment.schedule
        before, after = (each.treated_rows(assignment, panel) for each in (schedule, amended))
        planned = experiment.planned_by_geo(panel)
        spend = _spend_of(panel, assignment.geos)
        first = min(schedule.rows(panel)[0], amended.rows(panel)[0])
        recent = (panel.dates < first) & (panel.dates >= first - USUAL_DAYS)
        recent &= ~is_excluded(panel.dates, experiment.config.exclude_dates)
        recent &= ~np.isnan(spend).all(axis=0)
        usual = np.nan_to_num(spend[:, recent]).sum(axis=1, keepdims=True) / max(recent.sum(), 1)
        untreated = ~before & ~after & ~np.isnan(spend)
        found, expected = (np.where(untreated, each, 0.0).sum(axis=0) for each in (spend, usual))
        growth = np.divide(found, expected, out=np.ones(len(found)), where=expected > 0)
        # Spend that stops everywhere is a feed that has stopped.
        real = np.where(growth > 0, spend - usual * growth, np.nan)
        return cls(real, planned, before, after)

    def beyond_plan(self, geos: Bools) -> float:
        """What these geos spent beyond their plan, on the amended test's rows that have data."""
        return float(np.nansum((self.real - self.planned)[geos[:, None] & self.after]))

    @property
    def _dropped(self) -> Bools:
        """Rows with planned spend that the amended schedule does not treat."""
        dropped: Bools = self.before & ~self.after & (self.planned != 0)
        return dropped

    @property
    def shows_dropped_rows(self) -> bool:
        return bool(self._dropped.any() and not np.isnan(self.real[self._dropped]).any())

    def require_spend_kept(self, panel: Panel) -> None:
        """Raises `ConfigError` if most of the planned change on those rows was really made."""
        known = self._dropped & ~np.isnan(self.real)
        made = (self.real * np.sign(self.planned))[known].sum()
        if made > np.abs(self.planned[known]).sum() / 2:
            dates = date_spans(panel.dates[known.any(axis=0)], panel.period_days)
            raise ConfigError(
                f"The data shows that spend was changed as planned on {dates}, and this amendment "
                "leaves that out. Keep those days as they are: it can change only what is to come."
            )


def _spend_of(panel: Panel, geos: tuple[str, ...]) -> Floats:
    spend = panel.values_of("spend", geos)
    is_zero = (panel.policy("spend") == "zero") & ~np.isnan(spend).all(axis=0)
    return np.where(is_zero, np.nan_to_num(spend), spend)
