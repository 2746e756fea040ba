"""Simulated tests on the holdout window of each backtest, in today's money."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from supergeo_core.arrays import Floats, cells_of, is_among
from supergeo_core.assignment import Contrast
from supergeo_core.errors import DataError
from supergeo_core.evaluation import HoldoutWindow, holdout_after
from supergeo_core.experiment import DatesRead, Schedule, without_drift
from supergeo_core.forecast import WeeklyForecast
from supergeo_core.panel import Panel, assigned_rows
from supergeo_core.parallel import in_parallel
from supergeo_core.planning.budget import Rates
from supergeo_core.planning.power_analysis.backtests import BacktestDesign, PlanHistory
from supergeo_core.planning.power_analysis.simulator import Simulator, Trials

LEAST_WINDOWS = 3


def weigh_holdout(
    after: HoldoutWindow,
    origin: dt.date,
    schedule: Schedule,
    panel: Panel,
    weeks: WeeklyForecast | None,
) -> DatesRead | None:
    """The rows of a test that began with the window, and those that it has. None if too few."""
    row = ((after.dates - np.datetime64(origin)).astype(np.int64) - 1) // panel.period_days
    rows = schedule.roles(panel.period_days, row[-1] + 1)
    read = np.isin(np.arange(row[-1] + 1), row)
    is_covered = schedule.covers_all_periods(rows.select(read))
    return DatesRead(rows, read, panel.period_days, weeks) if is_covered else None


@dataclass(frozen=True, eq=False)
class HoldoutTest:
    """One schedule on one holdout window. `response` and `spend` are noise by geo and date.

    Each of `weights` has those of the dates, and each side's weighted share of the budget's effect
    on them. There are several under a range of half-lives, and the interval spans them.
    """

    simulator: Simulator
    response: Floats
    spend: Floats | None
    weights: list[tuple[Floats, Floats, Floats]]

    def trials(self, noise: Floats) -> Trials:
        every = [self.simulator.run(noise @ w, a.sum(), b.sum()) for w, a, b in self.weights]
        return replace(
            every[0],
            lows=np.min([each.lows for each in every], axis=0),
            highs=np.max([each.highs for each in every], axis=0),
            p_values=np.max([each.p_values for each in every], axis=0),
        )

    def lows(self, noise: Floats) -> Floats:
        every = [self.simulator.lows(noise @ w, a.sum(), b.sum()) for w, a, b in self.weights]
        lows: Floats = np.min(every, axis=0)
        return lows

    def sequential(self, effect: float) -> tuple[float, float]:
        dates, first, second = self.weights[0]
        running = np.cumsum(self.response * dates, axis=1).T
        return self.simulator.run_sequential(running, first.cumsum(), second.cumsum(), effect)


class BacktestSimulator:
    """One backtest's contrast, ready for tests of any schedule. `geos` are the contrast's."""

    def __init__(
        self,
        history: PlanHistory,
        backtest: BacktestDesign,
        contrast: Contrast,
        geos: Sequence[str],
        rates: Rates,
        confidence: float,
    ) -> None:
        inside = is_among(backtest.assignment.geos, geos)
        shares, spend = (
            None if each is None else each[inside]
            for each in (backtest.shares, backtest.daily_spend)
        )
        self._history, self._origin, self._geos = history, backtest.origin, geos
        self._rates, self._usual = rates.of(geos), spend
        self._exposure, self._weeks = history.exposure_of(geos), backtest.weeks
        self._shares = None if shares is None else shares / shares.sum()
        if self._weeks:
            own = self._weeks.shares[inside]
            self._weeks = replace(self._weeks, shares=own / own.sum(axis=0))
        self._simulator = Simulator(
            contrast,
            self._shares,
            self._rates.weights,
            confidence,
            self._exposure,
        )

    def window(self, schedule: Schedule) -> HoldoutTest | None:
        """None past the end of the history, or in a gap."""
        history, rates = self._history, self._rates
        try:
            after = holdout_after(
                history.panel, self._geos, self._origin, schedule.days_read, history.exclude
            )
        except DataError:
            return None
        dates = weigh_holdout(after, self._origin, schedule, history.panel, self._weeks)
        if dates is None:
            return None
        rows, read, exposure = dates.rows, dates.read, self._exposure
        spent = rows.spending / rows.spending[read].sum()
        first, second = exposure.over_time(spent * [~rows.swapped, rows.swapped])[:, read]
        weighted = (each.weights(dates) for each in exposure.variants)
        weights = [(each, each * first, each * second) for each in weighted]
        response = without_drift(after.response, dates.drift(self._shares)) * (
            rates.response.sum() * schedule.days_read / after.response.sum()
        )
        return HoldoutTest(self._simulator, response, self._spend_noise(after, schedule), weights)

    def _spend_noise(self, after: HoldoutWindow, schedule: Schedule) -> Floats | None:
        panel, today = self._history.panel, self._rates.usual_spend
        if panel.spend is None or today is None:
            return None
        rows, columns = assigned_rows(self._geos, panel.geos), np.isin(panel.dates, after.dates)
        spend = np.nan_to_num(cells_of(panel.spend, rows, columns))
        usual = np.zeros((len(spend), 1))
        if self._usual is not None:
            usual = self._usual[:, None] * panel.period_days
        level = max(spend.sum(), usual.sum() * len(after.dates))
        noise: Floats = (spend - usual) * (today.sum() * schedule.days_read / (level or np.inf))
        return self._exposure.of(noise)


def windows_of(simulators: Sequence[BacktestSimulator], schedule: Schedule) -> list[HoldoutTest]:
    """Empty unless there are enough to judge from."""
    windows = [window for each in simulators if (window := each.window(schedule))]
    return windows if len(windows) >= LEAST_WINDOWS else []


def response_lows(windows: Sequence[HoldoutTest]) -> Floats:
    return np.concatenate(in_parallel(lambda each: each.lows(each.response), windows))
