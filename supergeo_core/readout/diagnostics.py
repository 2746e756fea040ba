"""What a reader should know before trusting a readout, in plain words."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from supergeo_core.assignment import Assignment
from supergeo_core.formatting import count, percent, quoted
from supergeo_core.inference import significance
from supergeo_core.readout.config import AnalysisConfig
from supergeo_core.readout.effects import Fit, Method
from supergeo_core.readout.result import PairResult, Trimming
from supergeo_core.results import Finding


def setup_findings(
    assignment: Assignment, config: AnalysisConfig, unassigned: Sequence[str]
) -> Iterator[Finding]:
    yield from (finding for finding in assignment.findings if finding.level == "warning")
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
            message="The assignment was rerandomised, and the t interval gives no credit for "
            "that, so it tends to be wider than needed. The permutation interval does.",
        )


def interval_findings(method: Method, fit: Fit, has_spend: bool) -> Iterator[Finding]:
    effect, ratio = fit.effect, fit.ratio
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
            message="There is no spend contrast: treatment and control spent the same, so there "
            "is no iROAS. Check the test's dates and the spend column.",
        )
    if effect.lift is None:
        yield Finding(
            code="no_lift",
            level="note",
            message="An arm's total response is not positive, so there is no percent lift. The "
            "incremental response assumes the same effect in each treated geo.",
        )

    if shortage := _too_few(method, len(fit.y)):
        yield Finding(code="too_few_pairs", message=shortage)
    elif effect.per_spend is not None and not effect.per_spend.bounded:
        yield Finding(
            code="weak_spend_contrast",
            message="The iROAS interval is unbounded because the spend contrast is weak: the "
            "arms' spend differs no more than it could by chance. A larger change in spend, "
            "made in every pair, would bound it.",
        )
    elif not effect.incremental.bounded:
        yield Finding(
            code="unbounded_interval",
            message="The interval for incremental response is unbounded: too few pairs carry "
            "the response. Use more pairs, or a lower confidence.",
        )
    if ratio.has_hole:
        in_hole = ratio.low <= 0 <= ratio.high and ratio.p_value <= significance(method.confidence)
        zero = " Zero is one of them, which is why the p-value is small." if in_hole else ""
        yield Finding(
            code="interval_has_hole",
            level="warning" if in_hole else "note",
            message="The interval spans every value that the test accepts, but the test rejects "
            f"some values in between.{zero}",
        )


def _too_few(method: Method, pairs: int) -> str | None:
    level = f"{100 * method.confidence:g}% confidence"
    if method.interval == "t":
        few = "One pair is too few pairs for a t interval, so it is unbounded. Use more pairs."
        return few if pairs < 2 else None
    alpha, least = significance(method.confidence), method.flips.least_p_value
    if least <= alpha:
        return None
    needed = math.ceil(1 - math.log2(alpha))
    if pairs < needed:
        cause = f"Too few pairs for {level}, which needs {needed}: with {count(pairs, 'pair')}"
        fix = "use more pairs"
    elif method.flips.enumerated:
        cause = f"Too few pairs for {level}: the balance rule allows so few assignments that"
        fix = "design without rerandomisation"
    else:
        cause, fix = f"Too few draws for {level}: with {len(method.flips) - 1:,}", "raise draws"
    return (
        f"{cause} the least possible p-value is {least:.3g}, so the interval is unbounded. "
        f"Lower the confidence, or {fix}."
    )


def dominance_findings(fit: Fit, pairs: Sequence[PairResult]) -> Iterator[Finding]:
    """With one heavy pair, coverage rests on its effect being like the others'."""
    weights = np.abs(fit.x) * [not pair.trimmed for pair in pairs]
    if len(pairs) < 3 or not weights.any():
        return
    share, heaviest = float(weights.max() / weights.sum()), pairs[int(weights.argmax())]
    dominant = share > np.clip(2 / len(pairs), 1 / 3, 1 / 2)
    if dominant or share > max(4 / len(pairs), 1 / 5):
        what = "response" if fit.effect.per_spend is None else "spend contrast"
        yield Finding(
            code="dominant_pair" if dominant else "heavy_pair",
            level="warning" if dominant else "note",
            message=f"One pair carries {percent(share)} of the {what}: pair {heaviest.pair!r}, "
            f"which treats {quoted(heaviest.treatment)}. The result leans on it, and if "
            "advertising works differently there, the interval is too narrow.",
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
