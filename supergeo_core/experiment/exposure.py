"""Exposure: spend, moved to where and when it has its effect."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator

from supergeo_core.arrays import Floats, Ints
from supergeo_core.experiment.schedule import DateWeights
from supergeo_core.experiment.weighting import DatesRead
from supergeo_core.panel import SpillOver

LONGEST_HALF_LIFE = 90
# A range from zero is centred as if it began here. Shorter half-lives all read alike.
_BRIEF = 0.5


def _half_life(value: Any) -> float | tuple[float, float]:
    parts = re.split(r"\.\.|(?<=\d)\s*(?:-|to)\s*", value) if isinstance(value, str) else value
    parts = parts if isinstance(parts, list | tuple) else [parts]
    try:
        days = [float(each) for each in parts if not isinstance(each, bool)]
    except (TypeError, ValueError):
        days = []
    if not (len(parts) == len(days) in (1, 2) and 0 <= days[0] <= days[-1] <= LONGEST_HALF_LIFE):
        raise ValueError(
            f"should be a number of days from 0 to {LONGEST_HALF_LIFE}, or a range of them with "
            f"the shorter first, such as 1..10 (got {value!r:.60})."
        )
    return days[0] if days[0] == days[-1] else (days[0], days[1])


HalfLife = Annotated[float | tuple[float, float], BeforeValidator(_half_life)]


def decayed(spend: Floats, kept: float, delayed: float | None = None) -> Floats:
    """Spend with dates on its last axis, as its effect arrives.

    A share `delayed` of a date's effect comes later, and each date passes on `kept` of what is due.
    """
    delayed = kept if delayed is None else delayed
    effect: Floats = (1 - delayed) * spend
    effect[..., 1:] += (delayed - kept) * spend[..., :-1]
    for date in range(1, spend.shape[-1] if kept else 0):
        effect[..., date] += kept * effect[..., date - 1]
    return effect


@dataclass(frozen=True, eq=False)
class Exposure:
    """Where and when a unit of spend has its effect, in rows of data that are `period_days` long.

    With neither a half-life nor spill-over, that is on the day and in the geo of the spend.
    A synthetic control is calibrated on plain totals, so for chosen geos it never `weighs_dates`.
    """

    period_days: int = 1
    half_life_days: float | tuple[float, float] | None = None
    spill_over: SpillOver | None = None
    weighs_dates: bool = True

    @property
    def is_declared(self) -> bool:
        return self.half_life_days is not None or self.spill_over is not None

    @property
    def limits(self) -> tuple[float, float]:
        """The shortest and the longest half-life."""
        days = self.half_life_days or 0.0
        return days if isinstance(days, tuple) else (days, days)

    @property
    def half_life(self) -> float:
        """The one that the estimate is for. Of a range, it is the geometric middle."""
        least, most = self.limits
        middle = math.sqrt(max(least, min(_BRIEF, most / 2)) * most)
        return min(max(float(f"{middle:.2g}"), least), most)

    @property
    def variants(self) -> list[Self]:
        """Itself, and for a range the half-lives whose intervals are spanned."""
        least, most = self.limits
        if least == most:
            return [self]
        first = max(least, min(_BRIEF, most / 2))
        steps = np.geomspace(first, most, math.ceil(math.log2(most / first)) + 1).tolist()
        return [self.at(days) for days in dict.fromkeys([self.half_life, least, *steps])]

    def at(self, half_life_days: float | None) -> Self:
        return replace(self, half_life_days=half_life_days)

    def within(self, rows: Sequence[int] | Ints) -> Self:
        """For some of the panel's geos. What lands in the others is lost."""
        return replace(self, spill_over=self.spill_over and self.spill_over.within(rows))

    def of(self, spend: Floats) -> Floats:
        """Spend by geo and date, moved to where and when it takes effect."""
        return self.over_geos(self.over_time(spend))

    def over_geos(self, spend: Floats) -> Floats:
        return self.spill_over.of(spend) if self.spill_over else spend

    def over_time(self, spend: Floats) -> Floats:
        """A share (1 - r) r^k of a day's effect comes k days later. A week's spend is even."""
        if not self.half_life:
            return spend
        left = 0.5 ** (np.arange(1, self.period_days + 1) / self.half_life)
        return decayed(spend, float(left[-1]), float(left.mean()))

    @property
    def is_weighted(self) -> bool:
        return self.half_life_days is not None and self.weighs_dates

    def weights(self, dates: DatesRead) -> Floats:
        """How much each date counts: by what it tells, or with no half-life by the schedule."""
        if not self.is_weighted:
            return dates.rows.select(dates.read).weights
        return dates.best_weights(self.over_time(dates.rows.pattern))

    def misfit_weights(self, dates: DatesRead) -> Floats:
        """Weights under which this half-life leaves no gap between the arms, and others do."""
        own, read = self.over_time(dates.rows.pattern), dates.read
        longer = self.at(2 * self.half_life + 2).over_time(dates.rows.pattern)
        weights = dates.best_weights(own)
        unexplained = longer - own * (weights @ longer[read]) / (weights @ own[read] or np.inf)
        if np.abs(unexplained[read]).max() < 1e-9:
            return np.zeros(read.sum())
        return dates.best_weights(unexplained)

    def observed_share(self, rows: DateWeights) -> float:
        """The share of the effect of even spend that arrives by the last of these rows."""
        return float(self.over_time(np.abs(rows.pattern)).sum() / rows.spending.sum())

    def reads_as(self, truth: "Exposure", rows: DateWeights) -> float:
        """The estimate under this half-life over the true iROAS, if `truth` has the true one."""
        weights = self.weights(DatesRead(rows, np.full(len(rows.spending), True), self.period_days))
        found, own = (weights @ each.over_time(rows.pattern) for each in (truth, self))
        return float(found / own)
