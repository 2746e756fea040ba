"""Which arm is treated on which day, and how each day is weighted."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from supergeo_core.arrays import Bools, Dates, Floats
from supergeo_core.assignment import Assignment, Randomization
from supergeo_core.design import CONTROL, TREATMENT
from supergeo_core.errors import ConfigError
from supergeo_core.formatting import count, quoted, span
from supergeo_core.panel import Panel
from supergeo_core.results import Finding

# A first and a last day, both included.
Span = tuple[dt.date, dt.date]

_DAY = dt.timedelta(days=1)


@dataclass(frozen=True, eq=False)
class DateWeights:
    """How each date of a test and its cooldown counts.

    `spending` marks the dates on which spend is meant to change: neither washout nor cooldown.
    `swapped` marks those on which the arms have changed places.
    """

    spending: Bools
    swapped: Bools

    @property
    def weights(self) -> Floats:
        """1 until a swap. With one, they cancel whatever stays the same in a geo."""
        if not (share := float(self.swapped.mean())):
            return np.ones(len(self.swapped))
        return np.where(self.swapped, -0.5 / share, 0.5 / (1 - share))

    @property
    def pattern(self) -> Floats:
        """The first arm's change in spend less the second's, if it is 1 on each treated date."""
        return np.where(self.swapped, -1.0, 1.0) * self.spending

    def select(self, dates: Bools) -> "DateWeights":
        return DateWeights(self.spending[dates], self.swapped[dates])

    @property
    def lifted(self) -> Bools:
        """The dates that a percent lift is taken to hold on.

        With a swap, a washout or cooldown would thin out the lift of one period and not the other.
        """
        return self.spending | ~self.swapped.any()


@dataclass(frozen=True)
class Schedule:
    """A test's days. Unless a variant says otherwise, the treated arm is treated on all of them."""

    start: dt.date
    end: dt.date
    cooldown_days: int = 0

    # How reports speak of it.
    kind: ClassVar[str] = "parallel test"
    sides: ClassVar[tuple[str, str]] = ("Treatment", "Control")
    rule: ClassVar[str] = "Make the change in every treatment geo and in no control geo."
    expectation: ClassVar[str] = "With no effect, treatment would follow control through the test."
    crossover_saving: ClassVar[str] = "A crossover would need"

    @property
    def test_days(self) -> int:
        return (self.end - self.start).days + 1

    @property
    def last_day(self) -> dt.date:
        """The end of the cooldown, or of the test if there is none."""
        return self.end + _DAY * self.cooldown_days

    @property
    def days_read(self) -> int:
        return self.test_days + self.cooldown_days

    @property
    def spending_days(self) -> int:
        return self.test_days

    @property
    def periods(self) -> tuple[Span, ...]:
        """The days on which the treated arm is treated, and then those of any other side."""
        return ((self.start, self.end),)

    @property
    def swaps(self) -> tuple[dt.date, ...]:
        """The days on which the arms change places."""
        return ()

    @property
    def swap_date(self) -> dt.date | None:
        return next(iter(self.swaps), None)

    @property
    def settings(self) -> dict[str, Any]:
        """The settings that state its kind."""
        return {}

    @property
    def description(self) -> str:
        """'1 Apr to 28 Apr 2024, with 7 days of cooldown'."""
        cooldown = f", with {count(self.cooldown_days, 'day')} of cooldown"
        return span(self.start, self.end) + cooldown * bool(self.cooldown_days)

    def lasting(self, days: int) -> Self:
        """The same kind of test at another length."""
        return replace(self, end=self.start + _DAY * (days - 1))

    def as_parallel(self) -> "Parallel":
        return Parallel(self.start, self.end, self.cooldown_days)

    def for_arms(self, assignment: Assignment | None) -> "Schedule":
        """The same with each geo's own first day, where the assignment gives any."""
        if not (assignment and assignment.starts):
            return self
        return Staggered(self.start, self.end, self.cooldown_days, assignment.starts)

    def require_readable(self, randomization: Randomization) -> None:
        """Raises `ConfigError` if these arms cannot have been treated on this schedule."""

    def require_plannable(self, randomization: Randomization, period_days: int = 1) -> None:
        """Raises `ConfigError` if this test should not be set up, for rows of this length."""
        self.require_readable(randomization)

    def assumptions(self, half_life_days: float | None) -> tuple[Finding, ...]:
        """What a plan's reader should know, given the longest half-life that is declared."""
        return ()

    def treated_days(self, assignment: Assignment, cell: str | None = None) -> dict[str, Span]:
        """The days on which spend changes, for each geo that has any, in one cell or in all."""
        arms = zip(assignment.geos, assignment.arms, strict=True)
        own = (geo for geo, arm in arms if cell in (None, arm) or arm == CONTROL)
        days = self._days(assignment)
        return {geo: days[geo] for geo in own if geo in days and days[geo][0] <= days[geo][1]}

    def _days(self, assignment: Assignment) -> dict[str, Span]:
        arms = zip(assignment.geos, assignment.treated, strict=True)
        return {geo: (self.start, self.end) for geo, treated in arms if treated}

    def days_by_geo(self, assignment: Assignment, cell: str) -> dict[str, int]:
        """How many days each of a cell's geos is treated for."""
        days = self.treated_days(assignment, cell)
        return {geo: (last - first).days + 1 for geo, (first, last) in days.items()}

    def second_side(self, assignment: Assignment) -> tuple[str, ...]:
        """The control geos that are treated later."""
        treated = self.treated_days(assignment)
        arms = zip(assignment.geos, assignment.treated, strict=True)
        return tuple(geo for geo, is_first in arms if not is_first and geo in treated)

    def geo_lists(self, assignment: Assignment) -> dict[str, list[str]]:
        """By name, the geos that are set up alike in an ad platform."""
        return arm_lists(assignment)

    @classmethod
    def headcount(cls, assignment: Assignment) -> tuple[str, str, str]:
        """A label, the number of geos that are treated, and a note on the rest."""
        treated = sum(assignment.treated)
        rest = f"and {len(assignment.geos) - treated:,} in control"
        return "Treatment geos", f"{treated:,}", rest

    def instruction(self, assignment: Assignment, change: str) -> tuple[str, str]:
        """Where and when to make the `change`, and what to do elsewhere."""
        treated = sum(assignment.treated)
        where = f"across the {count(treated, 'treatment geo')} from {span(self.start, self.end)}"
        controls = len(assignment.geos) - treated
        others = f"the {count(controls, 'control geo')}" if controls else "any other geo"
        return f"{change} {where}.", f"Change nothing in {others}."

    def rows(self, panel: Panel) -> Dates:
        """The dates that the rows of the test and its cooldown have, or will have."""
        first, last = panel.row_span(self.start, self.end)
        return panel.grid(first, last + _DAY * self.cooldown_days)

    def weigh(self, dates: Dates, panel: Panel | None = None) -> DateWeights:
        """The role of each date: of the panel's rows, or else of days."""
        last = panel.row_span(self.start, self.end)[1] if panel else self.end
        return DateWeights(dates <= np.datetime64(last), np.zeros(len(dates), dtype=bool))

    def roles(self, period_days: int, rows: int | None = None) -> DateWeights:
        """Those of rows of this length from the first day on, by default through the cooldown."""
        days = self.days_read if rows is None else rows * period_days
        return self.weigh(np.datetime64(self.start) + np.arange(0, days, period_days))

    def covers_all_periods(self, dates: DateWeights) -> bool:
        """Whether every side that is treated has one of these dates."""
        return bool(dates.spending.any())

    def exposed(self, geos: Sequence[str], treated: Bools, dates: Dates, panel: Panel) -> Bools:
        """By geo and row: true from a geo's first treated row to the end of its period.

        A period includes the washout or cooldown that follows it.
        """
        return treated[:, None] ^ self.weigh(dates, panel).swapped

    def treated_rows(self, assignment: Assignment, panel: Panel) -> Bools:
        """By geo of the assignment and row of the panel: true where spend changes."""
        first, last = map(np.datetime64, panel.row_span(self.start, self.end))
        during, days = (panel.dates >= first) & (panel.dates <= last), self.treated_days(assignment)
        rows: dict[Span | None, Bools] = {None: np.zeros_like(during)}
        for since, until in set(days.values()):
            has_begun = (panel.dates >= first_row(panel, since)) | (since == self.start)
            goes_on = (panel.dates < first_row(panel, until + _DAY)) | (until == self.end)
            rows[since, until] = during & has_begun & goes_on
        return np.array([rows[days.get(geo)] for geo in assignment.geos])


class Parallel(Schedule):
    """The treated arm is treated from the first day to the last, and control never."""


@dataclass(frozen=True)
class Staggered(Schedule):
    """Each treated geo starts on its own day, and all end together."""

    starts: Mapping[str, dt.date] = field(default_factory=dict)

    def require_readable(self, randomization: Randomization) -> None:
        if early := [geo for geo, first in self.starts.items() if first < self.start]:
            raise ConfigError(
                f"The assignment starts {quoted(early)} before test_start. Set test_start to the "
                f"first start, {min(self.starts.values())}."
            )

    def _days(self, assignment: Assignment) -> dict[str, Span]:
        return {g: (self.starts.get(g, self.start), self.end) for g in super()._days(assignment)}

    def instruction(self, assignment: Assignment, change: str) -> tuple[str, str]:
        what, others = super().instruction(assignment, change)
        return what, f"Each geo starts on its own day, as in spend_plan.csv. {others}"

    def exposed(self, geos: Sequence[str], treated: Bools, dates: Dates, panel: Panel) -> Bools:
        own = np.array([first_row(panel, self.starts.get(geo, self.start)) for geo in geos])
        exposed: Bools = treated[:, None] & (dates >= own[:, None])
        return exposed


def arm_lists(assignment: Assignment) -> dict[str, list[str]]:
    """Each arm's geos, as "control" and "treatment", or "cell_NAME" if there are several."""
    lists: dict[str, list[str]] = {}
    for geo, arm in sorted(zip(assignment.geos, assignment.arms, strict=True)):
        name = f"cell_{arm}" if len(assignment.cells) > 1 else TREATMENT
        lists.setdefault(CONTROL if arm == CONTROL else name, []).append(geo)
    return dict(sorted(lists.items()))


def first_row(panel: Panel | None, first: dt.date) -> np.datetime64:
    """The date from which rows fall mostly on or after this day."""
    return np.datetime64(panel.row_span(first, first)[0] if panel else first)
