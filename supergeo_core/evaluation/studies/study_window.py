"""A window of history that stands in for a test, and the designs made before it."""

import datetime as dt
import math
from dataclasses import dataclass, replace

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.design import Design, DesignConfig, find_design, side_sums
from supergeo_core.errors import ConfigError, DataError, IncompleteDataError
from supergeo_core.evaluation.studies.config import EvaluateConfig
from supergeo_core.evaluation.studies.simulate import Trial
from supergeo_core.panel import Panel, take_window
from supergeo_core.results import Finding
from supergeo_core.solver import Pairing

PRETEST_DAYS = 28
_USUAL_WINDOWS = 4


@dataclass(frozen=True, eq=False)
class StudyWindow:
    """Totals from `start` to `end`, for the geos that had reported before `start`."""

    history: Panel
    start: dt.date
    end: dt.date
    response: Floats
    spend: Floats
    config: EvaluateConfig
    findings: tuple[Finding, ...]

    def design(self, **settings: object) -> Design:
        config = DesignConfig(
            pretest_end=self.start - dt.timedelta(days=1),
            test_days=self.config.test_days,
            exclude_dates=self.config.exclude_dates,
            effort=self.config.effort,
            seed=self.config.seed,
        )
        return find_design(self.history, config.replace(**settings))

    def trial(self, pairing: Pairing) -> Trial:
        """A heavy-up with an iROAS of 1 everywhere."""
        if not np.minimum(*side_sums(pairing, self.spend)).sum() > 0:
            raise DataError(
                f"Too few geos have spend from {self.start} to {self.end} for a heavy-up to scale "
                "it. Choose another test_end, or read the data without its spend column."
            )
        budget = self.config.budget or float(self.spend.sum())
        return Trial(pairing, self.response, self.spend, np.ones_like(self.spend), budget)


def study_windows(panel: Panel, config: EvaluateConfig) -> list[StudyWindow]:
    """Picks the windows to simulate tests in, from the middle of the data up to `test_end`."""
    step = panel.period_days
    periods = math.ceil(config.test_days / step)
    test_end = config.test_end or panel.end
    if (test_end - panel.end).days >= step:
        raise ConfigError(f"test_end: the data ends on {panel.end}; choose that day or earlier.")
    last = (test_end - panel.start).days // step + 1 - periods
    earliest = PRETEST_DAYS // step
    middle = max(earliest, last // 2)
    windows = config.windows or int(np.clip(1 + (last - middle) // periods, 1, _USUAL_WINDOWS))
    if last - earliest < windows - 1:
        raise IncompleteDataError(
            f"An evaluation needs {PRETEST_DAYS} days before each test window of "
            f"{config.test_days} days, and the data runs from {panel.start} to {test_end}. "
            "Supply more history, or lower test_days or windows."
        )
    first = min(middle, last - windows + 1)
    found = []
    for offset in np.linspace(last, first, windows).round()[::-1]:
        start = panel.start + dt.timedelta(days=int(offset) * step)
        end = start + dt.timedelta(days=periods * step - 1)
        history = panel.until(start - dt.timedelta(days=1))
        window = take_window(
            panel,
            start,
            end,
            # These weeks are history, so gaps are treated as they are in a pretest.
            purpose="pretest",
            measures=("response", "spend"),
            geos=history.geos,
            exclude=config.exclude_dates,
        )
        response, spend = (window.values[name].sum(axis=1) for name in ("response", "spend"))
        found.append(StudyWindow(history, start, end, response, spend, config, window.findings))
    return found


def largest(panel: Panel, geos: int) -> Panel:
    rows = np.sort(np.argsort(-np.nansum(panel.response, axis=1), kind="stable")[:geos])
    return replace(
        panel,
        geos=tuple(panel.geos[row] for row in rows),
        response=panel.response[rows],
        spend=None if panel.spend is None else panel.spend[rows],
        kpis={},
    )
