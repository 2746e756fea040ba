"""An experiment's settings, each declared once. Flags and Launchpad fields are made from them."""

import datetime as dt
from collections.abc import Iterable
from typing import Any, Literal, Self

from pydantic import PositiveFloat, field_validator, model_validator

from supergeo_core.assignment import Randomization
from supergeo_core.design import CONTROL
from supergeo_core.errors import ConfigError
from supergeo_core.experiment.crossover import Crossover
from supergeo_core.experiment.exposure import Exposure, HalfLife
from supergeo_core.experiment.intervention import Intervention, TestType
from supergeo_core.experiment.looks import Looks, SequentialLooks
from supergeo_core.experiment.payback import Payback
from supergeo_core.experiment.schedule import Parallel, Schedule
from supergeo_core.panel import Flows, Panel
from supergeo_core.reading import TABLES, FlowsTable, read_regions
from supergeo_core.settings import Day, ExcludedDates, Seed, Settings, setting

Estimator = Literal["empirical", "adjusted", "trimmed", "synthetic"]


class SharedSettings(Payback):
    """The settings that a plan and its readout must agree on."""

    test_start: Day | None = setting(
        "The test's first day.",
        "If a plan is not given one, the test starts right after the pretest, and tomorrow at the"
        " earliest if the data ends in the last eight weeks.",
        default=None,
    )
    channel: str | None = setting("The channel whose spend the test changes.", default=None)
    cell_channels: dict[str, str] = setting("A cell's own channel.", default={})
    cooldown_days: int = setting(
        "Days after the test whose response and spend count too.",
        "Without a half-life they count like the test's own days, and add noise.",
        default=0,
        ge=0,
        le=366,
    )
    half_life_days: HalfLife | None = setting(
        "The days in which the effect of a day's spend halves, or a range such as 1..10. With it, "
        "the iROAS counts the whole effect, also what comes after the last day read.",
        "It is at most 90. In Python, a range is a pair such as `(1, 10)`.",
        default=None,
    )
    flows: FlowsTable | None = setting(
        "A table of origin, destination and weight: where the effect of each geo's spend lands. "
        "Unset, the design's.",
        default=None,
    )
    test_type: TestType | None = setting(
        "Whether treated geos spend more, stop spending, or alone get a new campaign.",
        "In a holdback, the treated geos are the ones that get the new campaign. A readout uses "
        "this only for its checks.",
        default=None,
    )
    cell_test_types: dict[str, TestType] = setting("A cell's own test_type.", default={})
    swap_date: Day | None = setting(
        "The day from which a crossover treats the other side.", default=None
    )
    washout_days: int = setting(
        "Days before swap_date on which nobody is treated.",
        "They are part of the test's length, and are taken from the first period.",
        default=0,
        ge=0,
        le=366,
    )
    confidence: float = setting("The level of the two-sided intervals.", default=0.9, gt=0, lt=1)
    sequential: bool = setting(
        "Allow a look at every date, with intervals that hold at all of them.",
        "Choose it before the test starts, and leave the dates alone.",
        default=False,
    )
    baseline: Literal["auto", "frozen", "fresh"] = setting(
        "Whether to forecast each measure afresh up to the test's first day, or to keep the "
        "design's frozen forecast. auto is the rule that the assignment was drawn with.",
        "New assignments are drawn with `fresh`. Those of release 0.1 keep `frozen`, and imported"
        " pairs have no baseline. Either may opt in, before you see the result.",
        default="auto",
    )
    exclude_dates: ExcludedDates = ()
    seed: Seed = setting("Seeds the simulations and rerandomizations.", default=0)

    @field_validator("test_start", "test_end", check_fields=False)
    @classmethod
    def _plausible(cls, day: dt.date | None) -> dt.date | None:
        if day is not None and not 1900 <= day.year <= 2200:
            raise ValueError(f"{day} must lie between the years 1900 and 2200.")
        return day

    @model_validator(mode="after")
    def _washout_fits(self) -> Self:
        if self.washout_days and not self.is_crossover:
            missing = "crossover" if "crossover" in type(self).model_fields else "swap_date"
            raise ValueError(f"washout_days is for a crossover; set {missing} too.")
        return self

    @property
    def is_crossover(self) -> bool:
        return self.swap_date is not None

    @property
    def looks(self) -> Looks:
        return SequentialLooks() if self.sequential else Looks()

    @property
    def longest_half_life(self) -> float | None:
        days = self.half_life_days
        return days[1] if isinstance(days, tuple) else days

    def flows_for(self, randomization: Randomization) -> Flows | None:
        return self.flows or randomization.flows

    def exposure(self, randomization: Randomization, panel: Panel) -> Exposure:
        """Where and when spend takes effect in this panel."""
        flows = self.flows_for(randomization)
        spill_over = flows.among(panel.geos) if flows else None
        is_exact = "adjusted" in randomization.estimators
        return Exposure(panel.period_days, self.half_life_days, spill_over, weighs_dates=is_exact)

    def channel_of(self, cell: str | None) -> str | None:
        return self.cell_channels.get(cell or "", self.channel)

    def channels_of(self, cells: Iterable[str | None]) -> list[str]:
        """Those whose spend these cells change. It is empty if one of them names none."""
        names = [self.channel_of(cell) for cell in cells]
        return [*dict.fromkeys(filter(None, names))] if all(names) else []

    def intervention(self, cell: str | None = None) -> Intervention:
        return Intervention.of(self.test_type_of(cell))

    def test_type_of(self, cell: str | None) -> TestType | None:
        return self.cell_test_types.get(cell or "", self.test_type)

    def require_fit(self, randomization: Randomization) -> None:
        """Raises `ConfigError` for settings that these arms do not allow."""
        randomization.require_cells("cell_test_types", self.cell_test_types)
        randomization.require_cells("cell_channels", self.cell_channels)
        if self.sequential:
            randomization.require_draw("sequential")

    def schedule_between(self, start: dt.date, end: dt.date) -> Schedule:
        cooldown, washout = self.cooldown_days, self.washout_days
        if self.swap_date:
            return Crossover(start, end, cooldown, swap=self.swap_date, washout_days=washout)
        if self.is_crossover:
            return Crossover.halved(start, end, cooldown, washout)
        return Parallel(start, end, cooldown)


class BudgetSettings(Settings):
    """The settings from which a plan takes its budget."""

    budget: float | None = setting(
        "The spend to add or cut over the whole test. Unset, it is what target_iroas or "
        "assumed_iroas needs, or else the treated geos' current spend.",
        default=None,
        gt=0,
        lt=1e100,
    )
    cell_budgets: dict[str, PositiveFloat] = setting(
        "A cell's own budget. Without one, budget is divided by share.", default={}
    )
    target_iroas: PositiveFloat | None = setting(
        "The smallest iROAS that the test should tell from no effect.", default=None
    )
    assumed_iroas: float | None = setting(
        "The iROAS that you expect, which the test should tell from break-even.",
        "Once a break-even is stated, `target_iroas` stands in for it in the plan's figures, "
        "though not in its budget.",
        default=None,
    )
    power: float = setting(
        "The chance of detecting target_iroas, or of a verdict on assumed_iroas.",
        default=0.8,
        gt=0,
        lt=1,
    )


class PlanningSettings(BudgetSettings, SharedSettings):
    """The settings of a plan, apart from its length."""

    crossover: bool = setting(
        "Treat one side first and then the other. Without swap_date, they swap near the middle.",
        default=False,
    )

    @property
    def is_crossover(self) -> bool:
        return self.crossover or self.swap_date is not None

    def require_fit(self, randomization: Randomization) -> None:
        randomization.require_cells("cell_budgets", self.cell_budgets)
        super().require_fit(randomization)

    def keeping_swap(self, swap: dt.date | None) -> Self:
        """The same with a swap that was fixed earlier, where these settings only ask for one."""
        if swap is None or self.swap_date or not self.crossover:
            return self
        try:
            return self.replace(swap_date=swap)
        except ConfigError:
            raise ConfigError(swap_left_out(swap)) from None

    @property
    def expected_iroas(self) -> float | None:
        return self.target_iroas if self.assumed_iroas is None else self.assumed_iroas

    @property
    def iroas_to_decide(self) -> float | None:
        """The iROAS to tell from break-even. The target stands in once a break-even is stated."""
        return self.expected_iroas if self.states_break_even else self.assumed_iroas


class PlanConfig(PlanningSettings):
    """The settings of `plan`: the test's dates, its budget, and how it will be read out."""

    test_type: TestType = "heavy_up"
    test_days: int | None = setting(
        "The length of the test. Unset, it is the design's.",
        "The plan shows 14, 28, 42 and 56 days beside it.",
        default=None,
        ge=1,
        le=366,
    )

    def last_day_before(self, data_end: dt.date) -> dt.date:
        """The last day with data that precedes the test."""
        if self.test_start is None:
            return data_end
        return min(data_end, self.test_start - dt.timedelta(days=1))


class AnalysisConfig(SharedSettings):
    """The settings of `analyze`. Only the test's dates are required, and both are included."""

    test_start: Day
    test_end: Day = setting("The test's last day.")
    estimator: Literal["auto", Estimator] = setting(
        "auto is adjusted given a baseline, synthetic for chosen geos, and otherwise empirical.",
        "The trimmed estimator takes at most 5,000 pairs, and is shown unasked up to 1,000.",
        default="auto",
    )
    interval: Literal["permutation", "t"] = setting(
        "How the intervals are made.", default="permutation"
    )
    draws: int | None = setting(
        "Rerandomizations in the permutation test. Unset, it suits the number of pairs.",
        "That is 50,000, falling to 2,000 for thousands of pairs or a sequential test, and at "
        "most 10,000 for the trimmed estimator. Up to 16 pairs, every assignment is tried.",
        default=None,
        ge=99,
        le=1_000_000,
    )
    interim: bool = setting(
        "Read a running test up to its last complete date.",
        "The readout is marked as interim.",
        default=False,
    )
    exclude_geos: tuple[str, ...] = setting(
        "Geos to leave out of the readout with their pairs, for a fault in their data.",
        "The baseline and the balance rule are kept. Without pairs, only these geos are left out.",
        default=(),
    )
    kpis: tuple[str, ...] | None = setting(
        "The further KPIs to read out. Unset, all of them.", default=None
    )
    ratios: dict[str, tuple[str, str]] = setting(
        "A rate to read out, by its numerator and denominator.",
        "An example is `{rate: [orders, visits]}`, where each is a KPI, `response` or `spend`.",
        default={},
    )
    regions: dict[str, str] = setting(
        "Each geo's region, or the path of such a table, for an estimate in each.",
        "It may be added after the test, and is apart from the design setting of that name.",
        default={},
    )
    cell: str | None = setting(
        "The cell that the main figures are for. Unset, the first.", default=None
    )
    versus: str = setting("The arm that it is compared with.", default=CONTROL)

    @field_validator("regions", mode="before")
    @classmethod
    def _read_regions(cls, value: Any) -> Any:
        return read_regions(value) if isinstance(value, TABLES) else value

    @model_validator(mode="after")
    def _options_fit(self) -> Self:
        if self.test_end < self.test_start:
            raise ValueError(
                f"test_end ({self.test_end}) is before test_start ({self.test_start})."
            )
        swap = self.schedule.swap_date
        if swap and not (
            self.washout_days < (swap - self.test_start).days and swap <= self.test_end
        ):
            raise ValueError(
                f"swap_date ({swap}) must lie within the test, with at least a day before its "
                "washout."
            )
        if self.sequential and (self.interval == "t" or self.estimator in ("trimmed", "synthetic")):
            raise ValueError(
                "sequential needs the permutation interval, and the adjusted or empirical "
                "estimator."
            )
        return self

    @property
    def schedule(self) -> Schedule:
        return self.schedule_between(self.test_start, self.test_end)

    @property
    def test_days(self) -> int:
        return self.schedule.test_days

    @property
    def last_day(self) -> dt.date:
        """The end of the cooldown, or of the test if there is none."""
        return self.schedule.last_day

    @property
    def reads_so_far(self) -> bool:
        """Whether a test that is still running is read up to its last complete date."""
        return self.interim or self.sequential


def swap_left_out(swap: dt.date) -> str:
    """Why new dates are refused that do not fit a crossover's swap."""
    return (
        f"The sides swap on {swap}, which is fixed, and the new dates leave one of them no period. "
        "To stop within the first period, also turn crossover off. To postpone a test that has not "
        "begun, also set its new swap_date."
    )
