"""The schedule of a crossover, in which the sides of each pair take turns."""

import datetime as dt
from dataclasses import dataclass
from typing import Any, Self

from supergeo_core.arrays import Dates
from supergeo_core.assignment import Assignment, Randomization
from supergeo_core.design import CONTROL, TREATMENT
from supergeo_core.errors import ConfigError
from supergeo_core.experiment.schedule import DateWeights, Schedule, Span, arm_lists, first_row
from supergeo_core.formatting import count, day, quoted, span
from supergeo_core.panel import Panel
from supergeo_core.results import Finding

# Swapping sides pays only up to a half-life of this many days.
BRIEF_HALF_LIFE = 1.0

_DAY = dt.timedelta(days=1)


@dataclass(frozen=True, kw_only=True)
class Crossover(Schedule):
    """One side of each pair is treated first, and after a washout the other, from `swap`."""

    swap: dt.date
    washout_days: int = 0

    kind = "crossover"
    sides = ("First side", "Second side")
    rule = "Make the change in one side at a time."
    expectation = "Each side should lead in its own period. The dotted line is the swap."
    crossover_saving = "This crossover needs"

    @classmethod
    def halved(cls, start: dt.date, end: dt.date, cooldown: int = 0, washout: int = 0) -> Self:
        """Swaps near the middle, after whole weeks, which let each geo's weekdays cancel."""
        spending = (end - start).days + 1 - washout
        first = spending // 14 * 7 or spending // 2
        return cls(
            start, end, cooldown, swap=start + _DAY * (first + washout), washout_days=washout
        )

    @classmethod
    def over(cls, schedule: Schedule) -> Self:
        """A crossover on another schedule's dates. One that is a crossover already stays."""
        if isinstance(schedule, cls):
            return schedule
        return cls.halved(schedule.start, schedule.end, schedule.cooldown_days)

    @property
    def spending_days(self) -> int:
        return self.test_days - self.washout_days

    @property
    def swaps(self) -> tuple[dt.date, ...]:
        return (self.swap,)

    @property
    def settings(self) -> dict[str, Any]:
        return {"swap_date": self.swap, "washout_days": self.washout_days}

    @property
    def description(self) -> str:
        return f"{super().description}, swapping sides on {day(self.swap)}"

    @property
    def periods(self) -> tuple[Span, ...]:
        return (self.start, self.swap - _DAY * (self.washout_days + 1)), (self.swap, self.end)

    def lasting(self, days: int) -> Self:
        if days == self.test_days:
            return self
        end = self.start + _DAY * (days - 1)
        return self.halved(self.start, end, self.cooldown_days, self.washout_days)

    def for_arms(self, assignment: Assignment | None) -> Schedule:
        starts = assignment.starts if assignment else {}
        if own := [geo for geo, first in starts.items() if first != self.start]:
            raise ConfigError(
                f"A crossover starts a whole side at once, on {self.start}, and the assignment "
                f"gives {quoted(own)} another start_date. Remove that column, or make it a "
                "parallel test."
            )
        return self

    def require_readable(self, randomization: Randomization) -> None:
        randomization.require_pairs("swap_date")

    def require_plannable(self, randomization: Randomization, period_days: int = 1) -> None:
        randomization.require_pairs("crossover")
        if any(each.arm != CONTROL for each in randomization.fixed):
            raise ConfigError(
                "crossover: it leaves no geo untreated to compare those under always_treat with. "
                "Leave out always_treat, or make it a parallel test."
            )
        if min((last - first).days + 1 for first, last in self.periods) < period_days:
            raise ConfigError(
                f"crossover: {self.test_days} days with a washout of {self.washout_days} leave a "
                "side no time to spend. Lengthen the test, shorten washout_days, or move swap_date."
            )
        if (self.swap - self.start).days % period_days or self.washout_days % period_days:
            raise ConfigError("crossover: the data is weekly, so swap and wash out in whole weeks.")

    def assumptions(self, half_life_days: float | None) -> tuple[Finding, ...]:
        if half_life_days is not None:
            message = (
                "A crossover saves budget only if the effect is over within about a day, and a "
                "wrong half-life biases it two to three times as much as a parallel test. Run one "
                "of those, with a cooldown."
            )
            lingers = half_life_days > BRIEF_HALF_LIFE
            return (Finding(code="crossover_carries_over", message=message),) * lingers
        within = f", or within its washout of {count(self.washout_days, 'day')}"
        message = (
            "With no half_life_days declared, a crossover assumes that the effect ends with the "
            f"spend{within * bool(self.washout_days)}. If it lingers, as with brand advertising or "
            "considered purchases, the iROAS is understated about twice as much as in a parallel "
            "test: run one of those, with a cooldown."
        )
        return (Finding(code="crossover_assumes", level="note", message=message),)

    def _days(self, assignment: Assignment) -> dict[str, Span]:
        (first, second), drawn = self.periods, assignment.randomized
        sides = {g: first if t else second for g, t in zip(drawn.geos, drawn.treated, strict=True)}
        return super()._days(assignment) | sides

    def geo_lists(self, assignment: Assignment) -> dict[str, list[str]]:
        second, arms = set(self.second_side(assignment)), arm_lists(assignment)
        lists = {
            CONTROL: [geo for geo in arms[CONTROL] if geo not in second],
            "first_side": arms[TREATMENT],
            "second_side": sorted(second),
        }
        return {name: geos for name, geos in lists.items() if geos}

    @classmethod
    def headcount(cls, assignment: Assignment) -> tuple[str, str, str]:
        drawn = assignment.randomized
        second = f"and {len(drawn.geos) - sum(drawn.treated):,} in the second"
        return "Geos treated in the first period", f"{sum(drawn.treated):,}", second

    def instruction(self, assignment: Assignment, change: str) -> tuple[str, str]:
        first = count(sum(assignment.treated), "first-side geo")
        second = count(len(self.second_side(assignment)), "second-side geo")
        return (
            f"{change} in two periods, swapping sides on {day(self.swap)}.",
            f"Treat the {first} from {span(*self.periods[0])}, and the {second} from "
            f"{span(*self.periods[1])}. Outside its period, each geo spends as usual.",
        )

    def weigh(self, dates: Dates, panel: Panel | None = None) -> DateWeights:
        swapped = dates >= first_row(panel, self.swap)
        before_washout = dates < first_row(panel, self.periods[0][1] + _DAY)
        spending = super().weigh(dates, panel).spending & (swapped | before_washout)
        return DateWeights(spending, swapped)

    def covers_all_periods(self, dates: DateWeights) -> bool:
        return len(set(dates.swapped[dates.spending])) == 2
