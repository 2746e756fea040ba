"""The result of a test, with all that a report needs to draw it without the panel."""

import datetime as dt
import math
from typing import ClassVar, Literal

from pydantic import Field

from supergeo_core.formatting import amount, percent
from supergeo_core.inference import significance
from supergeo_core.readout.config import AnalysisConfig, Estimator
from supergeo_core.results import Finding, Record, Stored, package_version


class Interval(Record):
    """An estimate and its confidence interval. Either end may be infinite."""

    estimate: float
    low: float
    high: float

    @property
    def bounded(self) -> bool:
        return math.isfinite(self.low) and math.isfinite(self.high)


class Effect(Record):
    """What treatment did to one measure. `p_value` tests that it did nothing.

    `per_spend` is the iROAS when the measure is the response, and None without a spend contrast.
    `lift` is a fraction of the treated geos' untreated total, and None if that is not positive.
    """

    per_spend: Interval | None
    incremental: Interval
    lift: Interval | None
    p_value: float


class ArmSeries(Record):
    """Each arm's totals by date, from some weeks before the test. Excluded dates are left out.

    `expected` is the treated arm without treatment: control, scaled if the estimator is adjusted.
    """

    dates: tuple[dt.date, ...]
    treatment: tuple[float, ...]
    control: tuple[float, ...]
    expected: tuple[float, ...]
    treatment_spend: tuple[float, ...] | None
    control_spend: tuple[float, ...] | None


class CumulativeEffect(Record):
    """Incremental response from the start of the test through `date`. Intervals are pointwise."""

    date: dt.date
    incremental: Interval
    iroas: Interval | None


class Permutations(Record):
    """The gap in response between the arms, had treatment done nothing, over other assignments.

    `shares[i]` of them fall between `edges[i]` and `edges[i + 1]`. The permutation p-value is the
    share at least as far from zero as `observed`. `assignments` counts the observed one, and
    mirror images if they were `enumerated`.
    """

    edges: tuple[float, ...]
    shares: tuple[float, ...]
    observed: float
    assignments: int
    enumerated: bool
    rerandomized: bool
    least_p_value: float


class PairResult(Record):
    """`response` and `spend` are treated minus control, adjusted if the estimator is.

    Over the pairs not `trimmed`, the sum of `response` over the sum of `spend` is the iROAS.
    `spend_change` is what the treated side spent beyond its usual, where that is known.
    """

    pair: int | str
    treatment: tuple[str, ...]
    control: tuple[str, ...]
    response: float
    spend: float | None
    trimmed: bool
    planned_change: float | None
    spend_change: float | None


class SpendSummary(Record):
    """Totals over the test, without its cooldown.

    An arm's usual spend is its pre-test rate over as many dates; None without pre-test data.
    `change` is what the treated arm spent beyond what it would have, judging by control.
    """

    treatment: float
    control: float
    usual_treatment: float | None
    usual_control: float | None
    change: float
    planned_change: float | None


class Trimming(Record):
    """What the trimmed estimator left out."""

    per_tail: int
    geos: tuple[str, ...]
    response_share: float


class Readout(Stored):
    """`iroas`, `low` and `high` are None without a spend contrast; `p_value` always stands."""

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

    @property
    def pairs(self) -> int:
        return len(self.by_pair)

    @property
    def geos(self) -> int:
        return sum(len(pair.treatment) + len(pair.control) for pair in self.by_pair)

    @property
    def confidence(self) -> float:
        return self.config.confidence

    @property
    def significant(self) -> bool:
        """Whether no effect at all is ruled out."""
        return self.p_value <= significance(self.confidence)

    @property
    def verdict(self) -> Literal["above_break_even", "below_break_even", "inconclusive"] | None:
        """Where the iROAS interval lies against `config.break_even`; None without an iROAS."""
        if self.low is None or self.high is None:
            return None
        if self.low > self.config.break_even:
            return "above_break_even"
        return "below_break_even" if self.high < self.config.break_even else "inconclusive"

    @property
    def headline(self) -> str:
        """The main estimate, its interval and the p-value, in one line."""
        if self.iroas is not None and self.low is not None and self.high is not None:
            name, texts = "iROAS", map(amount, (self.iroas, self.low, self.high))
        elif lift := self.lift:
            name, texts = "lift", map(percent, (lift.estimate, lift.low, lift.high))
        else:
            gain = self.incremental
            name, texts = "incremental response", map(amount, (gain.estimate, gain.low, gain.high))
        estimate, low, high = texts
        chance = "p < 0.0001" if self.p_value < 1e-4 else f"p = {self.p_value:.3g}"
        return (
            f"{'interim ' if self.interim else ''}{name} {estimate}, "
            f"{100 * self.confidence:g}% interval {low} to {high}, {chance}"
        )

    def to_html(self) -> str:
        """The report: one self-contained page."""
        from supergeo_core.report import readout_report

        return readout_report(self)

    def __repr__(self) -> str:
        return f"<Readout: {self.headline}>"

    __str__ = __repr__
