"""Rehearsals run on the weeks that followed them, in today's money."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.assignment import Contrast
from supergeo_core.errors import DataError
from supergeo_core.evaluation import HoldoutWindow, holdout_after
from supergeo_core.panel import match_geos
from supergeo_core.parallel import in_parallel
from supergeo_core.planning.budget import Rates
from supergeo_core.planning.config import PlanConfig, days_before_swap
from supergeo_core.planning.power import Simulator, Trials
from supergeo_core.planning.rehearsal import Rehearsal, Stage

LEAST_WINDOWS = 3


@dataclass(frozen=True)
class Shape:
    """A test's days. `swap` counts the days before a crossover's second side starts."""

    length: int
    cooldown: int
    swap: int | None = None
    washout: int = 0

    @classmethod
    def of(cls, length: int, config: PlanConfig, swap: int | None = None) -> Self:
        if not config.is_crossover:
            return cls(length, config.cooldown_days)
        swap = swap or days_before_swap(length, config.washout_days)
        return cls(length, config.cooldown_days, swap, config.washout_days)

    @property
    def days(self) -> int:
        return self.length + self.cooldown

    @property
    def spending_days(self) -> int:
        return self.length - self.washout

    def by_date(self, day: np.ndarray) -> tuple[Floats, Floats, Floats] | None:
        """For rows on these days: their weights, and each side's weighted share of the budget."""
        second = day >= (self.swap or self.days)
        first = day < (self.swap or self.length) - self.washout
        spending = first | (second & (day < self.length))
        if not first.any() or (self.swap and not (second & spending).any()):
            return None
        weights = np.ones(len(day))
        if self.swap:
            weights = np.where(second, -0.5 / second.mean(), 0.5 / (1 - second.mean()))
        spent = weights * spending / spending.sum()
        return weights, spent * first, spent * second


@dataclass(frozen=True, eq=False)
class Window:
    """One rehearsal of one shape. `response` and `spend` are noise by geo and date."""

    simulator: Simulator
    response: Floats
    spend: Floats | None
    weights: tuple[Floats, Floats, Floats]

    def trials(self, noise: Floats) -> Trials:
        dates, first, second = self.weights
        return self.simulator.run(noise @ dates, first.sum(), second.sum())

    def lows(self, noise: Floats) -> Floats:
        dates, first, second = self.weights
        return self.simulator.lows(noise @ dates, first.sum(), second.sum())

    def sequential(self, effect: float) -> tuple[float, float]:
        dates, first, second = self.weights
        running = np.cumsum(self.response * dates, axis=1).T
        return self.simulator.run_sequential(running, first.cumsum(), second.cumsum(), effect)


class Rehearsed:
    """One rehearsal's contrast, ready for tests of any shape. `geos` are the contrast's."""

    def __init__(
        self,
        stage: Stage,
        rehearsal: Rehearsal,
        contrast: Contrast,
        geos: Sequence[str],
        rates: Rates,
        confidence: float,
    ) -> None:
        inside = np.isin(rehearsal.assignment.geos, geos)
        shares, spend = (
            None if each is None else each[inside]
            for each in (rehearsal.shares, rehearsal.daily_spend)
        )
        self._stage, self._origin, self._geos = stage, rehearsal.origin, geos
        self._rates, self._usual = rates.of(geos), spend
        self._simulator = Simulator(
            contrast,
            None if shares is None else shares / shares.sum(),
            self._rates.weights,
            confidence,
        )

    def window(self, shape: Shape) -> Window | None:
        """None past the end of the history, or in a gap."""
        stage, rates = self._stage, self._rates
        try:
            after = holdout_after(stage.panel, self._geos, self._origin, shape.days, stage.exclude)
        except DataError:
            return None
        day = (after.dates - np.datetime64(self._origin)).astype(np.int64) - 1
        if (weights := shape.by_date(day - day[0] % stage.panel.period_days)) is None:
            return None
        response = after.response * (rates.response.sum() * shape.days / after.response.sum())
        return Window(self._simulator, response, self._spend_noise(after, shape), weights)

    def _spend_noise(self, after: HoldoutWindow, shape: Shape) -> Floats | None:
        panel, today = self._stage.panel, self._rates.usual_spend
        if panel.spend is None or today is None:
            return None
        rows = {geo: row for row, geo in enumerate(panel.geos)}
        chosen = [rows[geo] for geo in match_geos(self._geos, panel.geos).values()]
        spend = np.nan_to_num(panel.spend[:, np.isin(panel.dates, after.dates)][chosen])
        usual = np.zeros((len(spend), 1))
        if self._usual is not None:
            usual = self._usual[:, None] * panel.period_days
        level = max(spend.sum(), usual.sum() * len(after.dates))
        noise: Floats = (spend - usual) * (today.sum() * shape.days / (level or np.inf))
        return noise


def windows_of(rehearsed: Sequence[Rehearsed], shape: Shape) -> list[Window]:
    """Empty unless there are enough to judge from."""
    windows = [window for each in rehearsed if (window := each.window(shape))]
    return windows if len(windows) >= LEAST_WINDOWS else []


def response_lows(windows: Sequence[Window]) -> Floats:
    return np.concatenate(in_parallel(lambda each: each.lows(each.response), windows))


def pooled_lows(trials: Sequence[Trials]) -> Floats:
    return np.concatenate([each.lows for each in trials])
