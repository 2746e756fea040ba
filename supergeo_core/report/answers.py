"""What a design or a readout comes to, in plain words. The currency is never assumed."""

import math
from dataclasses import dataclass
from typing import Literal

from supergeo_core.assignment import Assignment
from supergeo_core.design import Design
from supergeo_core.formatting import (
    amount,
    apart_from,
    count,
    day,
    level,
    percent,
    signed,
    signed_percent,
    span,
)
from supergeo_core.planning import Plan
from supergeo_core.readout import Interval, Readout
from supergeo_core.report.interval_text import ends
from supergeo_core.report.subject import subject_of

Tone = Literal["good", "bad", "open", "neutral"]

# With these the spend did not do what the test meant it to, whatever the interval says.
_SETUP_FAULTS = {"arms_swapped", "spend_did_not_move", "test_overlaps_pretest"}
# Fewer cannot give a 90% interval.
_LEAST_PAIRS = 5


@dataclass(frozen=True)
class Answer:
    label: str
    tone: Tone
    headline: str
    detail: str

    def __str__(self) -> str:
        return f"{self.headline} {self.detail}"


def design_answer(
    design: Design | None, assignment: Assignment | None = None, plan: Plan | None = None
) -> Answer:
    """What to do next, and what the test will be able to tell."""
    subject = subject_of(design, assignment, plan)
    pairs = count(subject.pairs, "pair")
    if plan and plan.detectable_lift == math.inf:
        confidence = level(plan.config.confidence)
        detail = f"With {pairs} it cannot detect an effect of any size at {confidence} confidence."
        return Answer("Too weak", "bad", "Do not run this test as it stands.", detail)
    if assignment is None:
        label = "Not yet assigned"
        headline = f"{count(len(subject.geos), 'geo')} are matched into {pairs}."
        action = "Draw an assignment to decide which side of each pair is treated."
    else:
        treated = sum(assignment.treated)
        label = "Assigned"
        headline = _instruction(count(treated, "treatment geo"), plan)
        action = f"Change nothing in the {count(len(assignment.geos) - treated, 'control geo')}."
    if subject.pairs < _LEAST_PAIRS and not (plan and plan.sensitivity):
        headline = f"The test needs more pairs: {subject.pairs} cannot give a 90% interval."
        return Answer("Too weak", "bad", headline, "Design it again with more pairs or finer geos.")
    if plan and any(finding.code == "underpowered" for finding in plan.findings):
        target = f"{plan.config.target_iroas:g}"
        missed = f"As planned, the test is too weak for its target iROAS of {target}."
        detail = f"{_sensitivity(plan)} If that is enough, {_lower(headline)} {action}"
        return Answer("Too weak", "open", missed, detail)
    return Answer(label, "neutral", headline, f"{action} {_sensitivity(plan)}")


def _instruction(treated: str, plan: Plan | None) -> str:
    if plan is None:
        return f"Make the campaign change in the {treated} only."
    when = f"from {span(plan.test_start, plan.test_end)}"
    if not plan.budget:
        return f"Make the campaign change in the {treated} {when}."
    budget = amount(plan.budget)
    verb = {
        "heavy_up": f"Spend an extra {budget}",
        "go_dark": f"Cut spend by {budget}",
        "holdback": f"Spend {budget} on the new campaign",
    }[plan.config.test_type]
    return f"{verb} across the {treated} {when}."


def _sensitivity(plan: Plan | None) -> str:
    if plan is None:
        return "What the test can detect is not known until it has a plan."
    lift, iroas = plan.detectable_lift, plan.detectable_iroas
    if lift is None:
        return "The history is too short to say what the test can detect."
    effect = f"a change in response of {percent(lift)}"
    if iroas is not None:
        effect = f"an iROAS of {amount(iroas)} ({effect})"
    return f"The test would detect {effect} {level(plan.config.power)} of the time."


def iroas_of(readout: Readout) -> Interval | None:
    return readout.estimates[readout.estimator].per_spend


def went_astray(readout: Readout) -> bool:
    return any(finding.code in _SETUP_FAULTS for finding in readout.findings)


def readout_answer(readout: Readout) -> Answer:
    """Whether the spend paid back or, with no iROAS, whether response moved."""
    iroas = iroas_of(readout)
    answer = _lift_answer(readout) if iroas is None else _iroas_answer(readout, iroas)
    label, tone, headline, detail = answer.label, answer.tone, answer.headline, answer.detail
    if readout.trimming and readout.trimming.per_tail:
        left_out = count(len(readout.trimming.geos), "trimmed geo")
        share = percent(readout.trimming.response_share)
        detail += f" This leaves out {left_out}, with {share} of the response."
    if went_astray(readout):
        label, tone = "Check the test's set-up", "open"
        detail += " The test may not have run as intended: read the warnings before acting on it."
    if readout.interim:
        label, tone = f"Interim: {_lower(label)}", "open"
        headline = f"On the data so far, {_lower(headline)}"
        detail += (
            f" The data runs to {day(readout.end)}; wait for the final readout, after "
            f"{day(readout.config.last_day)}, before acting."
        )
    return Answer(label, tone, headline, detail)


def _iroas_answer(readout: Readout, iroas: Interval) -> Answer:
    break_even = f"{readout.config.break_even:g}"
    form = apart_from(readout.config.break_even)
    interval = f"The {level(readout.confidence)} interval for the iROAS is {ends(iroas, form)}"
    was_cut = readout.spend is not None and readout.spend.change < 0
    spend = "The spend that was cut" if was_cut else "The extra spend"
    estimate = form(iroas.estimate)
    each = f"it returned about {estimate} for every 1 spent"
    paid = "was paying back" if was_cut else "paid back"

    if readout.verdict == "above_break_even":
        headline = f"{spend} {paid}: {each}."
        detail = f"{interval}, wholly above the break-even of {break_even}."
        return Answer("Above break-even", "good", headline, detail)
    if readout.verdict == "below_break_even":
        headline = f"{spend} {'was not paying' if was_cut else 'did not pay'} back: {each}."
        detail = f"{interval}, wholly below the break-even of {break_even}."
        if iroas.high < 0:
            detail += " More spend went with less response."
        elif not readout.significant:
            detail += " It may have had no effect at all."
        return Answer("Below break-even", "bad", headline, detail)

    if iroas.low > 0:
        headline = f"{spend} had an effect, but the test cannot say whether it {paid}."
    else:
        headline = f"The test cannot say whether {spend.lower()} {paid}."
    if math.isinf(iroas.low) and math.isinf(iroas.high):
        detail = f"{interval}, so the estimate of {estimate} should not be used."
    else:
        holds = f"the break-even of {break_even}"
        if iroas.low <= 0 <= iroas.high and readout.config.break_even:
            holds = f"both no effect and {holds}"
        detail = (
            f"The estimate is {estimate} for every 1 spent. {interval}, which includes {holds}."
        )
    if not readout.significant:
        detail += " That is not evidence that the advertising did nothing."
    return Answer("Inconclusive", "open", headline, detail)


def _lift_answer(readout: Readout) -> Answer:
    effect = readout.lift or readout.incremental
    size, form = (percent, signed_percent) if readout.lift else (amount, signed)
    interval = f"The {level(readout.confidence)} interval is {ends(effect, form)}"
    why = "The data has no spend" if readout.spend is None else "The arms spent the same"
    no_iroas = f"{why}, so there is no iROAS."
    if effect.low <= 0 <= effect.high:
        headline = "The test cannot say whether response changed in the treatment geos."
        detail = f"The estimate is {form(effect.estimate)}. {interval}, which includes no effect."
        return Answer("Inconclusive", "open", headline, f"{detail} {no_iroas}")
    rose = effect.low > 0
    moved = "rose" if rose else "fell"
    headline = f"Response {moved} by about {size(abs(effect.estimate))} in the treatment geos."
    detail = f"{interval}, so chance is an unlikely cause. {no_iroas}"
    # A fall is what working advertising looks like in a go-dark test, so neither is good or bad.
    return Answer(f"Response {moved}", "neutral", headline, detail)


def _lower(sentence: str) -> str:
    return sentence[0].lower() + sentence[1:]
