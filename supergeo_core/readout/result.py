"""The result of a test, with all that a report needs to draw it without the panel."""

import datetime as dt
import math
from statistics import NormalDist
from typing import Any, ClassVar, Literal, Self

from pydantic import Field

from supergeo_core.assignment import GEO, PAIR, Unit
from supergeo_core.design import CONTROL, TREATMENT
from supergeo_core.experiment import (
    Amendment,
    AnalysisConfig,
    Change,
    Estimator,
    Exposure,
    Schedule,
)
from supergeo_core.formatting import amount, days_or_range, percent, quoted
from supergeo_core.inference import significance
from supergeo_core.notebook import Displayed
from supergeo_core.readout.figures import (
    INVALIDATING,
    ArmSeries,
    BaselineValues,
    Check,
    Comparison,
    CumulativeEffect,
    Effect,
    ExposureSummary,
    Forced,
    HalfLifeResult,
    Interval,
    LeakResult,
    ModelFit,
    PairResult,
    Permutations,
    Robustness,
    SpendSummary,
    Trimming,
)
from supergeo_core.results import Finding, Stored, package_version


class Readout(Stored, Displayed):
    """What a test found, and how far to trust it, as `analyze` gives it.

    Attributes:
        iroas: The response that one more unit of spend returned. It is None without spend data,
            or if the arms spent alike.
        low: The low end of its confidence interval, which may be infinite.
        high: The high end, which may be too.
        p_value: The p-value of the test that treatment did nothing.
        incremental: The response that treatment added, with `estimate`, `low` and `high`. It is
            negative if going dark lost response, and the iROAS is then positive.
        lift: The same as a share of the treated geos' counterfactual response.
        checks: The validity checks, the worst first. Each has an `outcome` and a `message`, and a
            failed one may have a `corrected` effect or `bounds` on the iROAS.
        start: The first date read.
        end: The last date read, cooldown included.
        interim: Whether more dates are to come.
        estimates: The effect under each estimator that applies. An effect has `per_spend`,
            `incremental`, `lift` and `p_value`.
        kpis: The effect on each further KPI and rate, with no correction for testing several.
        regions: The effect in each region. `regions_p_value` tests that it is the same in all.
        comparisons: With several cells, each against control and each other. `joint_p_value`
            tests that no cell did anything.
        cumulative: The effect through each date. Each interval holds for its own date alone.
        by_half_life: The iROAS that each half-life from 0 to 21 days would give.
        by_leak: With flows, the iROAS from no leak to twice the declared one.
        without_cooldown: The effect on the test's own days.
        robustness: The range of the estimate over leaving out each pair, and the result without
            geos that had an outage.
        spend: Each arm's spend, and the `change` that the iROAS is per unit of.
        baselines: The forecast shares that were used.
        model: For chosen geos, the synthetic control's weights and placebos.
        forced: The estimate and checks for geos that are always treated.
        adjusted_for: The other channels whose change in spend the estimate allows for.
        departures: The settings that differ from the experiment's.
        amendments: The changes that were made to its plan.
        data_hash: A fingerprint of the data of the test and its cooldown.
        findings: Its notes and warnings.
    """

    kind: ClassVar[str] = "readout"

    estimator: Estimator
    iroas: float | None
    low: float | None
    high: float | None
    p_value: float
    incremental: Interval
    lift: Interval | None
    # The first and last dates read, cooldown included. `interim` means that more are to come.
    start: dt.date
    end: dt.date
    period_days: int
    interim: bool
    findings: tuple[Finding, ...]
    # Every estimator that applies, the chosen one first.
    estimates: dict[Estimator, Effect]
    kpis: dict[str, Effect]
    trimming: Trimming | None
    spend: SpendSummary | None
    series: ArmSeries
    cumulative: tuple[CumulativeEffect, ...]
    permutations: Permutations
    by_pair: tuple[PairResult, ...]
    # Geos of the panel that the assignment does not hold.
    unassigned_geos: tuple[str, ...]
    config: AnalysisConfig
    data_hash: str
    assignment_seed: int | None
    design_data_hash: str | None
    version: str = Field(default_factory=package_version)
    paired: bool = True
    is_count: bool = False
    # The last row of the test, before its cooldown. None stands for `config.test_end`.
    last_test_date: dt.date | None = None
    baselines: BaselineValues | None = None
    # Of the data before the test, if the estimate used it.
    history_hash: str | None = None
    excluded_geos: tuple[str, ...] = ()
    robustness: Robustness | None = None
    # The arms that the figures above compare, and every comparison if there are several cells.
    cell: str = TREATMENT
    versus: str = CONTROL
    comparisons: tuple[Comparison, ...] = ()
    # The exact test that no cell did anything.
    joint_p_value: float | None = None
    # The share of the market that was randomized, and each arm's, as asked and as drawn.
    market_share: float = 1.0
    arm_shares: dict[str, tuple[float, float]] = Field(default_factory=dict)
    model: ModelFit | None = None
    forced: Forced | None = None
    # The settings that differ from the experiment's, and the changes that were made to its plan.
    departures: tuple[Change, ...] = ()
    amendments: tuple[Amendment, ...] = ()
    # The estimate's assumptions, the worst first. Formats 1 and 2 have only findings.
    checks: tuple[Check, ...] = ()
    # The first and last day that the rows read cover. None stands for `start` and `end`.
    covered: tuple[dt.date, dt.date] | None = None
    # The result under other assumptions. Formats 1 and 2 have none.
    by_half_life: tuple[HalfLifeResult, ...] = ()
    by_leak: tuple[LeakResult, ...] = ()
    without_cooldown: Effect | None = None
    # The effect in each region, and the approximate test that it is the same in all.
    regions: dict[str, Effect] = Field(default_factory=dict)
    regions_p_value: float | None = None
    # The other channels whose own change in spend the estimate allows for.
    adjusted_for: tuple[str, ...] = ()

    @property
    def exposure(self) -> ExposureSummary | None:
        """When and where the effect lands, if a half-life or flows are declared.

        `observed` is the share that had arrived by the last day read, `leak` the share that left
        its geo, and `between_arms` the share that crossed to the other arm.
        """
        return self.spend.exposure if self.spend else None

    @property
    def assumed_exposure(self) -> list[str]:
        """What the iROAS is corrected for, such as 'a half-life of 3 days'."""
        days = self.config.half_life_days
        lasts = f"a half-life of {days_or_range(*Exposure(half_life_days=days).limits)}"
        corrected = [lasts] * (days is not None) + ["the declared flows"] * bool(self.by_leak)
        return corrected if self.exposure and self.iroas is not None else []

    @property
    def schedule(self) -> Schedule:
        return self.config.schedule

    @property
    def unit(self) -> Unit:
        """What each of `by_pair` stands for."""
        return PAIR if self.paired else GEO

    @property
    def pairs(self) -> int:
        return sum(bool(pair.treatment and pair.control) for pair in self.by_pair)

    @property
    def geos(self) -> int:
        return sum(len(pair.treatment) + len(pair.control) for pair in self.by_pair)

    @property
    def size(self) -> str:
        """'40 geos in 12 pairs', or '40 geos' where they are not read in pairs."""
        return self.unit.size(self.geos, self.pairs)

    @property
    def confidence(self) -> float:
        return self.config.confidence

    @property
    def significant(self) -> bool:
        """Whether no effect at all is ruled out."""
        return self.p_value <= significance(self.confidence)

    @property
    def exact(self) -> bool:
        """Whether the interval follows from the draw alone, given the declared exposure."""
        if any(each.after_result for each in self.amendments):
            return False
        return self.config.interval == "permutation" and not (self.model or self.comparisons)

    @property
    def test_end(self) -> dt.date:
        return self.last_test_date or self.config.test_end

    @property
    def days(self) -> int:
        """How many days were measured, cooldown included."""
        return sum(day >= self.start for day in self.series.dates) * self.period_days

    @property
    def break_even(self) -> float | None:
        """The iROAS that pays back. None for a count that has been given no value."""
        return self.config.threshold(is_count=self.is_count)

    @property
    def cost_per_conversion(self) -> Interval | None:
        """Spend per incremental conversion, if the response is a count that spend raised."""
        if not (self.is_count and self.iroas and self.iroas > 0 and self.high and self.high > 0):
            return None
        most = 1 / self.low if self.low and self.low > 0 else math.inf
        return Interval(estimate=1 / self.iroas, low=1 / self.high, high=most)

    @property
    def verdict(self) -> Literal["above_break_even", "below_break_even", "inconclusive"] | None:
        """Where the iROAS interval lies against `break_even`.

        It is "above_break_even", "below_break_even" or "inconclusive". It is None if it is
        withheld, or if there is no iROAS or no break-even.
        """
        if self.low is None or self.high is None or self.break_even is None or self.went_astray:
            return None
        if self.low > self.break_even:
            return "above_break_even"
        return "below_break_even" if self.high < self.break_even else "inconclusive"

    @property
    def went_astray(self) -> bool:
        """Whether the test failed a validity check, so that its verdict is withheld."""
        return bool(self.withheld_because)

    @property
    def withheld_because(self) -> tuple[str, ...]:
        """The causes for which there is no verdict, each as a clause."""
        causes = [each.cause for each in self.checks if each.outcome == "invalid"]
        if not self.checks:
            causes = [INVALIDATING[f.code] for f in self.findings if f.code in INVALIDATING]
        return tuple(dict.fromkeys(causes))

    @property
    def unusable_because(self) -> str | None:
        """Why it cannot be pooled or calibrate a model, if it cannot."""
        iroas = self.estimates[self.estimator].per_spend
        if iroas is None or self.spend is None or not self.spend.change:
            return "it has no iROAS"
        if self.versus != CONTROL:
            return "it compares two cells"
        if self.interim:
            return "it is interim"
        if self.went_astray:
            return f"the test did not run as intended, as {self.withheld_because[0]}"
        if biased := [each.cause for each in self.checks if each.outcome == "biased"]:
            return f"its iROAS is off, as {biased[0]}"
        if not iroas.bounded:
            return "its iROAS interval is unbounded"
        return "its iROAS interval has no width" if iroas.high <= iroas.low else None

    @property
    def standard_error(self) -> float | None:
        """Of the iROAS, from the longer side of its interval, so that it is never surer."""
        if self.iroas is None or self.low is None or self.high is None:
            return None
        z = NormalDist().inv_cdf((1 + self.confidence) / 2)
        return max(self.high - self.iroas, self.iroas - self.low) / z

    @property
    def last_day_covered(self) -> dt.date:
        return self.covered[1] if self.covered else self.end

    @property
    def decision(self) -> str | None:
        """What a sequential test that is still running may do now."""
        if not self.interim:
            return None
        return self.config.looks.decision([e.verdict for e in (self, *self.by_cell.values())])

    @property
    def by_cell(self) -> dict[str | None, Self]:
        """Each cell against control. A single treatment has no name."""
        cells = (each.cell for each in self.comparisons if each.versus == CONTROL)
        return {cell: self.of_cell(cell) for cell in cells} or {None: self}

    @property
    def headline(self) -> str:
        """The main estimate, its interval and the p-value, in one line."""
        if self.iroas is not None and self.low is not None and self.high is not None:
            name, texts = "iROAS", map(amount, (self.iroas, self.low, self.high))
            if cost := self.cost_per_conversion:
                name = "cost per incremental conversion"
                texts = map(amount, (cost.estimate, cost.low, cost.high))
        elif lift := self.lift:
            name, texts = "lift", map(percent, (lift.estimate, lift.low, lift.high))
        else:
            gain = self.incremental
            name, texts = "incremental response", map(amount, (gain.estimate, gain.low, gain.high))
        estimate, low, high = texts
        chance = "p < 0.0001" if self.p_value < 1e-4 else f"p = {self.p_value:.3g}"
        arms = f"{self.cell} against {self.versus}: " if self.comparisons else ""
        notes = ["rests on a model"] * (self.estimator == "synthetic")
        notes += [f"assumes {' and '.join(self.assumed_exposure)}"] * bool(self.assumed_exposure)
        notes += [f"without {quoted(self.excluded_geos, 3)}"] * bool(self.excluded_geos)
        notes += [f"no verdict, as {cause}" for cause in self.withheld_because[:1]]
        notes += [self.decision] if self.decision else []
        return (
            f"{arms}{'interim ' if self.interim else ''}{name} {estimate}, "
            f"{100 * self.confidence:g}% interval {low} to {high}, {chance}"
            + "".join(f"; {note}" for note in notes)
        )

    def of_cell(self, cell: str) -> Self:
        """The same with another cell's figures against control on top. Chart data stays."""
        [found] = (each for each in self.comparisons if (each.cell, each.versus) == (cell, CONTROL))
        update = headline_fields(found.effect) | {"cell": cell, "versus": CONTROL}
        update |= {"estimates": {self.estimator: found.effect}, "spend": found.spend}
        return self.model_copy(update=update)

    def to_html(self) -> str:
        """The report: one self-contained page."""
        from supergeo_core.report import readout_report

        return readout_report(self)

    def __repr__(self) -> str:
        return f"<Readout: {self.headline}>"

    __str__ = __repr__


def headline_fields(effect: Effect) -> dict[str, Any]:
    """The fields of a `Readout` that repeat its main effect."""
    iroas = effect.per_spend
    return {
        "iroas": iroas.estimate if iroas else None,
        "low": iroas.low if iroas else None,
        "high": iroas.high if iroas else None,
        "p_value": effect.p_value,
        "incremental": effect.incremental,
        "lift": effect.lift,
    }
