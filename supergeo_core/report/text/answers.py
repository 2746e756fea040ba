"""What a readout comes to, in plain words. The currency is never assumed."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from supergeo_core.design import CONTROL
from supergeo_core.formatting import (
    amount,
    apart_from,
    count,
    day,
    level,
    percent,
    quoted,
    signed,
    signed_percent,
)
from supergeo_core.readout import Interval, Readout
from supergeo_core.report.text.exposure import correction
from supergeo_core.report.text.follow_up import effect_to_detect, spend_to_decide
from supergeo_core.report.text.intervals import ends, with_interval
from supergeo_core.report.text.methods import Method

Tone = Literal["good", "bad", "open", "neutral"]


@dataclass(frozen=True)
class Answer:
    label: str
    tone: Tone
    headline: str
    detail: str

    def __str__(self) -> str:
        return f"{self.headline} {self.detail}"


def iroas_of(readout: Readout) -> Interval | None:
    return readout.estimates[readout.estimator].per_spend


def readout_answer(readout: Readout) -> Answer:
    """Whether the spend paid back or, with no iROAS, whether response moved."""
    iroas = iroas_of(readout)
    if readout.went_astray:
        answer = _withheld_answer(readout)
    elif iroas is None:
        answer = _lift_answer(readout)
    elif readout.versus != CONTROL:
        answer = _marginal_answer(readout, iroas)
    elif readout.break_even is None:
        answer = _count_answer(readout, iroas)
    else:
        answer = _iroas_answer(readout, iroas, readout.break_even)
    label, tone, headline, detail = answer.label, answer.tone, answer.headline, answer.detail
    if not readout.went_astray and (corrected := correction(readout)):
        detail += f" {corrected}"
    if readout.trimming and readout.trimming.per_tail:
        left_out = count(len(readout.trimming.geos), "trimmed geo")
        share = percent(readout.trimming.response_share)
        detail += f" This leaves out {left_out}, with {share} of the response."
    if readout.comparisons:
        if not readout.went_astray:
            headline = f"In {readout.cell}, against {readout.versus}, {lower(headline)}"
        detail += " With several cells the interval is approximate."
    if readout.excluded_geos:
        detail += f" As asked, this leaves out {quoted(readout.excluded_geos)}."
    if readout.market_share < 1:
        detail += f" It covers the randomized geos, {percent(readout.market_share)} of the market."
    detail += Method.of(readout).caveat
    if any(each.after_result for each in readout.amendments):
        detail += " The test was amended after a result was shown, so the interval is less sure."
    if readout.departures:
        departed = _joined([each.setting for each in readout.departures])
        detail += f" The readout departs from the plan in {departed}."
    if not readout.went_astray:
        detail += _caution(readout)
        detail += "".join(f" {text}" for text in _other_cells(readout))
    if decision := readout.decision:
        label = label if readout.went_astray else decision.capitalize()
        tone = "open" if decision == "continue" else tone
        headline = f"On the data so far, {lower(headline)}"
        through = day(readout.last_day_covered)
        detail += f" The data runs to {through}, and the interval holds at every look."
        if not readout.went_astray:
            is_open = tone == "open"
            detail += " Keep the test running." if is_open else " Stopping the spend is up to you."
    elif readout.interim:
        label, tone = f"Interim: {lower(label)}", "open"
        headline = f"On the data so far, {lower(headline)}"
        detail += (
            f" The data runs to {day(readout.last_day_covered)}; wait for the final readout, after "
            f"{day(_last_day(readout))}, before acting."
        )
    return Answer(label, tone, headline, detail)


def _withheld_answer(readout: Readout) -> Answer:
    """What went wrong and what to do, in place of a verdict."""
    worst = [each.message for each in readout.checks if each.outcome == "invalid"][:1]
    detail = worst or ["The test may not have run as intended: read the warnings."]
    headline = f"There is no verdict, because {_joined(readout.withheld_because[:2])}."
    detail.append("Do not act on the uncorrected figures.")
    return Answer("Check the test's set-up", "open", headline, " ".join(detail))


def _caution(readout: Readout) -> str:
    """The worst fault that leaves the verdict as it is."""
    text = ""
    if any(each.code == "effect_persists" for each in readout.findings):
        text = " The effect had not ended, so the full return is likely higher."
    faults = [each for each in readout.checks if each.cause and each.code != "effect_persists"]
    if not faults:
        return text
    worst = faults[0]
    opening = "Do not use the figure itself, because" if worst.outcome == "biased" else "Note that"
    text += f" {opening} {worst.cause}."
    if iroas := worst.corrected and worst.corrected.per_spend:
        text += f" Allowing for that, the iROAS is about {amount(iroas.estimate)}."
    return text


def _last_day(readout: Readout) -> dt.date:
    """The last day that the finished test will cover, if its weekly rows are named by date."""
    last, step = readout.config.last_day, readout.period_days
    is_row = (last - readout.end).days % step == 0
    return last + (readout.last_day_covered - readout.end) * is_row


def _within(readout: Readout) -> str:
    if readout.config.half_life_days:
        return "counting its whole effect"
    return f"within the {count(readout.days, 'day')} measured"


def _joined(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def _other_cells(readout: Readout) -> list[str]:
    texts = []
    for each in readout.comparisons:
        if each.versus == CONTROL and (each.cell, each.versus) != (readout.cell, readout.versus):
            iroas, lift = each.effect.per_spend, each.effect.lift
            found = (
                f"iROAS is {with_interval(iroas)}"
                if iroas
                else f"lift is {with_interval(lift, signed_percent)}"
            )
            texts.append(f"In {each.cell}, the {found}.")
    return texts


def _marginal_answer(readout: Readout, iroas: Interval) -> Answer:
    if not iroas.bounded:
        answer = _lift_answer(readout)
        return replace(
            answer, detail=answer.detail.replace("The arms spent the same", "The cells spent alike")
        )
    headline = f"The difference in spend returned about {amount(iroas.estimate)} for every 1."
    detail = (
        f"The {level(readout.confidence)} interval is {ends(iroas)}. That is a marginal return "
        "if the two cells are spend levels of one channel; for two channels, compare their iROAS."
    )
    return Answer("Cell against cell", "neutral", headline, detail)


def _count_answer(readout: Readout, iroas: Interval) -> Answer:
    """A conversion has no price until the user gives it one."""
    unknown = "Whether that pays back depends on what one is worth: set value_per_conversion."
    within = _within(readout).capitalize()
    cost = readout.cost_per_conversion
    if cost is None or iroas.low <= 0:
        headline = f"{within}, the test cannot show that the spend brought conversions."
        least = f" Any that it did bring cost {amount(1 / (iroas.high or 1))} or more each."
        detail = f"The {level(readout.confidence)} interval includes none at all, or fewer."
        detail += least * (0 < iroas.high < math.inf)
        if iroas.estimate > 0:
            detail += spend_to_decide(readout, iroas, 0.0, "no effect")
        return Answer("Inconclusive", "open", headline, detail)
    headline = f"{within}, an incremental conversion cost about {amount(cost.estimate)}."
    detail = f"The {level(readout.confidence)} interval is {ends(cost)}. {unknown}"
    return Answer("Cost per conversion", "neutral", headline, detail)


def _iroas_answer(readout: Readout, iroas: Interval, threshold: float) -> Answer:
    break_even = f"{threshold:g}" if readout.config.break_even == threshold else amount(threshold)
    form = apart_from(threshold)
    within = _within(readout)
    interval = f"The {level(readout.confidence)} interval for the iROAS is {ends(iroas, form)}"
    was_cut = readout.spend is not None and readout.spend.change < 0
    spend = "The spend that was cut" if was_cut else "The extra spend"
    estimate = form(iroas.estimate)
    each = f"it returned about {estimate} for every 1 spent"
    if cost := readout.cost_per_conversion:
        each = f"an incremental conversion cost about {amount(cost.estimate)}"
        interval = (
            f"It may cost at most {amount(1 / threshold)} to pay back. {interval}"
            if threshold > 0
            else interval
        )
    paid = "was paying back" if was_cut else "paid back"

    if readout.verdict == "above_break_even":
        headline = f"{spend} {paid}: {each}, {within}."
        detail = f"{interval}, wholly above the break-even of {break_even}."
        return Answer("Above break-even", "good", headline, detail)
    if readout.verdict == "below_break_even":
        headline = (
            f"{spend} {'was not paying' if was_cut else 'did not pay'} back: {each}, {within}."
        )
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
        if iroas.low <= 0 <= iroas.high and threshold:
            holds = f"both no effect and {holds}"
        detail = (
            f"The estimate is {estimate} for every 1 spent, {within}. {interval}, which "
            f"includes {holds}."
        )
    if not readout.significant:
        detail += " That is not evidence that the advertising did nothing."
    detail += spend_to_decide(readout, iroas, threshold, "break-even")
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
        detail += f" {no_iroas}{effect_to_detect(readout, effect, size)}"
        return Answer("Inconclusive", "open", headline, detail)
    rose = effect.low > 0
    moved = "rose" if rose else "fell"
    headline = f"Response {moved} by about {size(abs(effect.estimate))} in the treatment geos."
    detail = f"{interval}, so chance is an unlikely cause. {no_iroas}"
    # A fall is what working advertising looks like in a go-dark test, so neither is good or bad.
    return Answer(f"Response {moved}", "neutral", headline, detail)


def lower(sentence: str) -> str:
    return sentence[0].lower() + sentence[1:]
