"""What a reader should know before trusting a readout, in plain words."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from supergeo_core.assignment import GEO, BaselineRule, Contrast
from supergeo_core.formatting import count, percent, quoted
from supergeo_core.inference import significance
from supergeo_core.readout.estimators.effects import Fit, Measure
from supergeo_core.readout.estimators.heavy_pair import is_heavy
from supergeo_core.readout.figures import Effect, PairResult, Trimming
from supergeo_core.readout.inputs.period import Period
from supergeo_core.results import Finding


def setup_findings(period: Period) -> Iterator[Finding]:
    config = period.config
    assignment, unassigned = period.population.assignment, period.population.unassigned
    # What became of silent geos is said with the analysis population.
    yield from (f for f in assignment.findings if f.level == "warning" and f.code != "silent_geos")
    design, timeline = assignment.design, period.timeline
    days = (timeline.last_test_date - timeline.first_row).days + period.period_days
    if design and days <= design.config.test_days - period.period_days:
        yield Finding(
            code="shorter_than_designed",
            message=f"The readout covers {count(days, 'day')} of test, and the design was made for "
            f"{design.config.test_days}. If the change ran for longer, correct test_start and "
            "test_end: a part of the test misses what its spend returned later.",
        )
    if unassigned:
        yield Finding(
            code="unassigned_geos",
            level="note",
            message=f"The readout leaves out {count(len(unassigned), 'geo')} that the data has "
            f"and the assignment does not: {quoted(unassigned)}.",
        )
    if assignment.design is not None and config.test_start <= assignment.design.pretest_end:
        yield Finding(
            code="test_overlaps_pretest",
            message=f"The test starts on {config.test_start}, but the design was matched on data "
            f"up to {assignment.design.pretest_end}. The arms agree on those dates by "
            "construction, which hides any real effect there and makes the interval too narrow. "
            "Start the test later, or design with an earlier pretest_end.",
        )
    if config.interval == "t" and assignment.balance is not None:
        yield Finding(
            code="t_ignores_balance",
            level="note",
            message="The assignment was rerandomized, and the t interval gives no credit for "
            "that, so it tends to be wider than needed. The permutation interval does.",
        )


def spend_findings(effect: Effect, has_spend: bool) -> Iterator[Finding]:
    if not has_spend:
        yield Finding(
            code="no_spend",
            level="note",
            message="The data has no spend, so the readout has lift and incremental response "
            "but no iROAS.",
        )
    elif effect.per_spend is None:
        yield Finding(
            code="no_spend_contrast",
            message="Treatment and control spent the same, so there is no iROAS. Check the "
            "test's dates and the spend column.",
        )


def interval_findings(measure: Measure, fit: Fit, rule: BaselineRule) -> Iterator[Finding]:
    effect, ratio, config = fit.effect, fit.ratio, measure.config
    yield from spend_findings(effect, measure.spend is not None)
    if effect.lift is None:
        yield Finding(
            code="no_lift",
            level="note",
            message="An arm's total response is not positive, so there is no percent lift. If the "
            "arms' totals differ in sign, the incremental response assumes the same effect in each "
            "treated geo.",
        )

    is_early = config.sequential and len(measure.timeline.dates) < measure.timeline.planned_dates
    if shortage := _too_few(measure):
        yield Finding(code="too_few_pairs", message=shortage)
    elif is_early:
        return
    elif effect.per_spend is not None and not effect.per_spend.bounded:
        yield Finding(
            code="weak_spend_contrast",
            message="The iROAS interval is unbounded because the arms' spend differs no more "
            "than it could by chance. A larger change in spend, made in every treated geo, would "
            "bound it."
            + " If usual spend is uneven, so may setting baseline to 'fresh'."
            * (rule == "frozen"),
        )
    elif not effect.incremental.bounded:
        yield Finding(
            code="unbounded_interval",
            message="The interval for incremental response is unbounded: too few pairs carry "
            "the response. Use more pairs, or a lower confidence.",
        )
    if ratio.has_hole:
        in_hole = ratio.low <= 0 <= ratio.high and ratio.p_value <= significance(config.confidence)
        zero = " Zero is one of them, which is why the p-value is small." if in_hole else ""
        yield Finding(
            code="interval_has_hole",
            level="warning" if in_hole else "note",
            message="The interval spans every value that the test accepts, but the test rejects "
            f"some values in between.{zero}",
        )


def _too_few(measure: Measure) -> str | None:
    config, distribution, pairs = (
        measure.config,
        measure.contrast.distribution,
        len(measure.contrast.labels),
    )
    level = f"{100 * config.confidence:g}% confidence"
    if config.interval == "t":
        few = "One pair is too few pairs for a t interval, so it is unbounded. Use more pairs."
        return few if pairs < 2 else None
    alpha, least = significance(config.confidence), distribution.least_p_value
    if least <= alpha:
        return None
    needed = math.ceil(1 - math.log2(alpha))
    if measure.contrast.unit is GEO:
        cause, fix = f"Too few geos for {level}: with {pairs}", "use finer geos"
    elif pairs < needed:
        cause = f"Too few pairs for {level}, which needs {needed}: with {count(pairs, 'pair')}"
        fix = "use more pairs"
    elif distribution.enumerated:
        cause = f"Too few pairs for {level}: the balance rule allows so few assignments that"
        fix = "design without rerandomization"
    else:
        cause, fix = f"Too few draws for {level}: with {len(distribution) - 1:,}", "raise draws"
    return (
        f"{cause} the least possible p-value is {least:.3g}, so the interval is unbounded. "
        f"Lower the confidence, or {fix}."
    )


def dominance_findings(
    fit: Fit, pairs: Sequence[PairResult], contrast: Contrast
) -> Iterator[Finding]:
    """With one heavy pair, coverage rests on its effect being like the others'."""
    read = np.abs(fit.x)[np.unique(contrast.unit_of[contrast.first | contrast.second])]
    weights = read * [not pair.trimmed and bool(pair.treatment) for pair in pairs]
    units = sum(bool(pair.treatment) for pair in pairs)
    if units < 3 or not weights.any():
        return
    share, heaviest = float(weights.max() / weights.sum()), pairs[int(weights.argmax())]
    dominant = share > np.clip(2 / units, 1 / 3, 1 / 2)
    if dominant or is_heavy(share, units):
        what = "response" if fit.effect.per_spend is None else "difference in spend"
        noun, which = (
            contrast.unit.noun,
            contrast.unit.name(heaviest.pair, quoted(heaviest.treatment)),
        )
        yield Finding(
            code="dominant_pair" if dominant else "heavy_pair",
            level="warning" if dominant else "note",
            message=f"One {noun} carries {percent(share)} of the {what}: {which}. The result leans "
            "on it, and if advertising works differently there, the interval is too narrow.",
        )


def trimming_finding(trimming: Trimming) -> Finding:
    if not trimming.per_tail:
        message = (
            "Trimming would not have helped, so the estimate uses every pair. A permutation "
            "interval for this estimator still gives outlying pairs less weight."
        )
        return Finding(code="trimmed", level="note", message=message)
    return Finding(
        code="trimmed",
        message=f"The estimate trims {count(2 * trimming.per_tail, 'pair')}, with "
        f"{percent(trimming.response_share)} of the response: {quoted(trimming.geos, 10)}. "
        "Trimming changes what is estimated: this is the effect in the geos that remain, "
        "and it is biased for the whole if the trimmed geos respond differently.",
    )


def unit_findings(period: Period, effect: Effect) -> Iterator[Finding]:
    """A count that does not go by a count's name would be called unprofitable."""
    response, iroas, config = period.values["response"], effect.per_spend, period.config
    is_unstated = config.response_kind == "auto" and config.threshold(is_count=False) == 1
    if period.is_count or not (iroas and is_unstated and 0 < iroas.estimate < 0.25):
        return
    if (
        np.array_equal(response, response.round())
        and 2 * response.sum() < period.values["spend"].sum()
    ):
        yield Finding(
            code="maybe_count",
            message="The response is in whole numbers and far below spend, as a count of orders "
            "would be. If it is one, set value_per_conversion or response_kind; the verdict takes "
            "it for money.",
        )


def exposure_findings(period: Period, effect: Effect) -> Iterator[Finding]:
    if period.exposure.is_declared and not (effect.per_spend and effect.per_spend.bounded):
        yield Finding(
            code="exposure_not_used",
            message="half_life_days and flows correct the iROAS, and this readout has no bounded "
            "one. The lift and the incremental response are the gap between the arms as it was "
            "measured, which understates an effect that lasts or travels.",
        )
