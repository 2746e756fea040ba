"""What the arms spent in a test, against what they usually spend."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from supergeo_core.arrays import Bools, Floats
from supergeo_core.design import CONTROL
from supergeo_core.panel import USUAL_DAYS
from supergeo_core.readout.inputs.period import Period

# From the sums of two arms' sizes, the factor that scales the second to the first.
SizeRatio = Callable[[float, float], float]


def usual_rate(period: Period, measure: str = "spend") -> Floats | None:
    """Each geo's spend per row in the four weeks before the test, if any was reported.

    Earlier dates make up for excluded ones.
    """
    dates, spend = period.past(measure)
    rows = USUAL_DAYS // period.period_days
    known = period.earlier_dates[-rows:]
    recent = np.isin(dates, known) & (dates >= period.dates[0] - 4 * USUAL_DAYS)
    return spend[:, recent].mean(axis=1) if recent.any() else None


def extra_spend(spend: Floats, rate: Floats | None) -> Floats:
    """Spend by geo and date beyond each geo's usual `rate`, or all of it if there is none."""
    return spend - (0.0 if rate is None else rate[:, None])


def is_flighted(period: Period) -> Bools:
    """The geos whose spend went off and on again more than once in the year before the test."""
    week, past = 7 // period.period_days, period.past("spend")[1]
    weeks = min(past.shape[1] // week, 52)
    is_on = past[:, past.shape[1] - weeks * week :].reshape(len(past), weeks, week).any(axis=2)
    flighted: Bools = np.sum(np.diff(np.asarray(is_on, dtype=int)) != 0, axis=1) > 2
    return flighted


@dataclass(frozen=True, eq=False)
class Sides:
    """The geo-dates of two arms that are compared, cooldown and washout included."""

    treated: Bools
    control: Bools
    sizes: Floats
    size_ratio: SizeRatio

    @classmethod
    def of(
        cls,
        period: Period,
        arms: tuple[str, str],
        sizes: Floats,
        size_ratio: SizeRatio = operator.truediv,
    ) -> Self:
        timeline = period.timeline
        own, other = ((period.population.arms == arm)[:, None] for arm in arms)
        first = np.where(timeline.swapped, other, own)
        second = np.where(timeline.swapped, own, other)
        control = second & (~timeline.exposed | (arms[1] != CONTROL))
        return cls(first & timeline.exposed, control, sizes, size_ratio)

    @property
    def second_arm(self) -> Bools:
        """The geos that are control at the start."""
        return self.control[:, 0]

    @property
    def first_arm(self) -> Bools:
        first: Bools = np.any(self.treated, axis=1) & ~self.second_arm
        return first

    def gap_by_date(self, spend: Floats, rate: Floats | None) -> Floats:
        """The first arm's spend less the second's, scaled to it, on dates outside the test."""
        first, second = self.first_arm, self.second_arm
        sizes = rate if rate is not None and rate[second].sum() > 0 else self.sizes
        scale = sizes[first].sum() / (sizes[second].sum() or np.inf)
        gap: Floats = spend[first].sum(axis=0) - scale * spend[second].sum(axis=0)
        return gap

    def ratio(self, dates: Bools) -> float:
        """The treated side's size over control's, on these dates."""
        own, other = (self.sizes @ (side & dates).sum(1) for side in (self.treated, self.control))
        return self.size_ratio(own, other)

    def untreated(self, spend: Floats, rate: Floats | None, dates: Bools) -> Floats:
        """What every geo would have spent on every date as part of control, judging by control."""
        in_control = (spend * self.control).sum(axis=0)
        usual = np.zeros(len(spend)) if rate is None else rate
        if (usual_control := usual @ self.control).min() > 0:
            return np.outer(usual, in_control / usual_control)
        per_size = self.ratio(dates) * (self.control & dates).sum(axis=1) @ self.sizes
        per_size /= (self.treated & dates).sum(axis=1) @ self.sizes or np.inf
        size_of_control = self.sizes @ self.control
        level = per_size * (in_control - usual_control) / np.maximum(size_of_control, 1e-300)
        untreated: Floats = usual[:, None] + np.outer(self.sizes, level)
        return untreated

    def change(self, spend: Floats, rate: Floats | None, dates: Bools) -> Floats:
        """By geo and date, what the treated side spent beyond `untreated`."""
        change: Floats = (spend - self.untreated(spend, rate, dates)) * self.treated
        return change
