"""The estimates and chart data that a readout is made of."""

import datetime as dt
import math
from collections.abc import Callable
from typing import Literal, Self

from supergeo_core.assignment import BaselineRule
from supergeo_core.results import Finding, Record

# Below this share of the treated geos' spend, a change may be mostly noise.
_CLEAR_CHANGE = 0.1


class Interval(Record):
    """An estimate and its confidence interval. Either end may be infinite."""

    estimate: float
    low: float
    high: float

    @property
    def bounded(self) -> bool:
        return math.isfinite(self.low) and math.isfinite(self.high)

    def mapped(self, function: Callable[[float], float]) -> "Interval":
        """The interval of a monotonic function of the same value."""
        low, high = sorted((function(self.low), function(self.high)))
        return Interval(estimate=function(self.estimate), low=low, high=high)

    def side_of(self, value: float) -> int:
        """1 if it lies wholly above the value, -1 if wholly below, and otherwise 0."""
        return int(self.low > value) - int(self.high < value)


class Effect(Record):
    """What treatment did to one measure. `p_value` tests that it did nothing.

    `per_spend` is the iROAS when the measure is the response, and None where the arms spent alike.
    `lift` is a fraction of the treated geos' untreated total, and None if that is not positive.
    """

    per_spend: Interval | None
    incremental: Interval
    lift: Interval | None
    p_value: float

    def over(
        self, spend: "SpendSummary | None", treated: float, change: float | None = None
    ) -> Self:
        """The same with the incremental response that the change in spend gives at `per_spend`.

        The interval stays that of the gap in response, which is exact, widened to hold it. Under a
        declared exposure the gap is only a part of the effect, so the lift and the interval follow
        from `per_spend` too. `treated` is the treated geos' total.
        """
        if not (spend and (ratio := self.per_spend) and ratio.bounded):
            return self
        change = spend.change if change is None else change
        if spend.exposure:
            landed = change * spend.exposure.in_treated
            has_lift = self.lift is not None and treated > ratio.estimate * landed

            def lift(iroas: float) -> float:
                untreated = treated - iroas * landed
                return iroas * change / untreated if untreated > 0 else math.inf

            gain = ratio.mapped(lambda iroas: iroas * change)
            update = {"incremental": gain, "lift": ratio.mapped(lift) if has_lift else None}
            return self.model_copy(update=update)
        estimate, own = ratio.estimate * change, self.incremental
        if own.side_of(estimate) and abs(spend.change) < _CLEAR_CHANGE * abs(spend.treatment):
            return self
        gain = Interval(estimate=estimate, low=min(own.low, estimate), high=max(own.high, estimate))
        return self.model_copy(update={"incremental": gain})


# From the worst: the verdict is withheld; the verdict holds and the estimate does not; both hold.
Outcome = Literal["invalid", "biased", "doubtful", "unchecked", "passed"]

# Findings that leave no verdict whatever the figures say, each with its cause.
INVALIDATING = {
    "arms_swapped": "the arms look swapped",
    "spend_did_not_move": "spend barely moved",
    "swap_missing": "the sides did not swap",
    "swap_unstated": "the sides swapped on another day than stated",
    "test_overlaps_pretest": "the test overlaps the data that it was designed on",
    "arms_differed_before": "the arms differed before the test",
    "outage_moves_result": "the data of some geos looks faulty",
}


class Check(Record):
    """One assumption of the estimate, and whether the data bears it out.

    A failed check has the `code` and `message` of its finding. `corrected` is the effect with the
    fault removed, and `bounds` are the least and the most that the iROAS could be.
    """

    name: str
    assumption: str
    outcome: Outcome
    code: str = ""
    cause: str = ""
    message: str = ""
    corrected: Effect | None = None
    bounds: tuple[float, float] | None = None

    @property
    def failed(self) -> bool:
        return self.outcome not in ("unchecked", "passed")


class ArmSeries(Record):
    """Each arm's totals by date, from some weeks before the test. Excluded dates are left out.

    `expected` is the treated arm's counterfactual: control, scaled if the estimator is adjusted.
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
    Without pairs, each geo is a row of its own.
    """

    pair: int | str
    treatment: tuple[str, ...]
    control: tuple[str, ...]
    response: float
    spend: float | None
    trimmed: bool
    planned_change: float | None
    spend_change: float | None


class ExposureSummary(Record):
    """When and where the effect of the change in spend lands, as declared. All are shares of it.

    `observed` has arrived by the last day read, and the rest is projected. `in_treated` fell in the
    treated geos on the days read. `leak` lands in another geo than its spend, and `between_arms`
    in the arm that is compared with. `left_out` is the share of the flows that leave the data.
    """

    observed: float
    in_treated: float
    leak: float
    between_arms: float
    left_out: float


class HalfLifeResult(Record):
    """The iROAS if this half-life is declared. `p_value` tests that it is the true one."""

    half_life_days: float
    iroas: Interval
    p_value: float | None


class LeakResult(Record):
    """The iROAS if the `leak` is a `multiple` of the declared one."""

    multiple: float
    leak: float
    iroas: Interval


class SpendSummary(Record):
    """Totals over the test, without its cooldown.

    An arm's usual spend is its pre-test rate over as many dates; None without pre-test data.
    `change` is what the treated arm spent beyond what it would have, judging by control.
    `market` is what the geos of all arms would have spent on the `spending_days` with no test,
    and `treated_share` the treated geo-days' part of that, or of the response for new spend.
    """

    treatment: float
    control: float
    usual_treatment: float | None
    usual_control: float | None
    change: float
    planned_change: float | None
    market: float | None = None
    treated_share: float | None = None
    spending_days: int | None = None
    # None unless a half-life or flows are declared.
    exposure: ExposureSummary | None = None


class Trimming(Record):
    """What the trimmed estimator left out."""

    per_tail: int
    geos: tuple[str, ...]
    response_share: float


class BaselineValues(Record):
    """The baselines that were used, per geo, from data up to `through`.

    `shares` are of each measure's total, and `usual_spend` is per row of data.
    """

    rule: BaselineRule
    through: dt.date | None
    geos: tuple[str, ...]
    shares: dict[str, tuple[float, ...]]
    usual_spend: tuple[float, ...] | None


class Robustness(Record):
    """The main estimate with one pair left out at a time, or without pairs one geo.

    `without_outages` is the readout without `outage_geos` and their pairs.
    """

    lowest: float | None
    highest: float | None
    outage_geos: tuple[str, ...] = ()
    without_outages: Effect | None = None


class Comparison(Record):
    """One arm against another. `effect.per_spend` between two cells is the marginal return.

    `iroas_difference` is the cell's iROAS less that of `versus`, where both are cells with one.
    `adjusted_p_value` allows for the other comparisons, by Holm's method.
    """

    cell: str
    versus: str
    effect: Effect
    iroas_difference: Interval | None
    spend: SpendSummary | None
    adjusted_p_value: float
    exact: bool


class ModelFit(Record):
    """What a synthetic estimate rests on. Errors are shares of the treated geos' response.

    `weights` are each control's share of the forecast. `time_placebos` are the errors of the same
    method on the treated geos in earlier windows, by first date, and `geo_placebos` those on
    control geos in the test, scaled to the treated geos' noise.
    """

    weights: dict[str, float]
    history_days: int
    fit_error: float
    standard_error: float
    time_placebos: dict[dt.date, float]
    geo_placebos: tuple[float, ...]
    calibrated: bool


class Forced(Record):
    """The synthetic estimate for treated geos that were not randomized. It rests on a model."""

    geos: tuple[str, ...]
    effect: Effect
    checks: tuple[Check, ...] = ()
    findings: tuple[Finding, ...] = ()
