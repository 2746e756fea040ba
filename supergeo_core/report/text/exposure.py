"""What carry-over and spill-over mean for a result or a plan, in plain words."""

import itertools
from collections.abc import Callable, Sequence

from supergeo_core.formatting import (
    amount,
    count,
    days_or_range,
    finite,
    percent,
    signed,
    signed_percent,
)
from supergeo_core.planning import Plan, ScheduleOption
from supergeo_core.readout import REJECTING, Interval, Readout
from supergeo_core.report.text.intervals import with_interval

_PAYBACK = {1: "pays back", 0: "may or may not pay back", -1: "does not pay back"}
_EFFECT = {1: "has an effect", 0: "may have no effect", -1: "does harm"}


def correction(readout: Readout) -> str:
    """What the iROAS counts beyond the gap that was measured, if anything."""
    if not (readout.assumed_exposure and (exposure := readout.exposure)):
        return ""
    text = f"The iROAS assumes {' and '.join(readout.assumed_exposure)}"
    if (projected := 1 - exposure.observed) >= 0.005:
        text += f", which puts {percent(projected)} of the effect after the last day read"
    return f"{text}."


def exposure_sentences(readout: Readout) -> list[str]:
    """What a summary says of the half-life, the cooldown and the leak."""
    parts = (half_life_sentence, cooldown_sentence, leak_sentence, leak_between_arms)
    return [text for part in parts if (text := part(readout))]


def half_life_sentence(readout: Readout) -> str:
    """Whether the verdict depends on the half-life."""
    results = readout.by_half_life
    if len(results) < 2 or readout.went_astray:
        return ""
    text = _dependence(
        readout,
        "the half-life",
        [(each.half_life_days, each.iroas) for each in results],
        days_or_range,
    )
    rejected = [each for each in results if each.p_value is not None and each.p_value <= REJECTING]
    fitting = [each.half_life_days for each in results if each not in rejected]
    if rejected and fitting:
        text += f" The data fits {days_or_range(min(fitting), max(fitting))}."
    return text


def leak_sentence(readout: Readout) -> str:
    """The same for the size of the leak."""
    if len(readout.by_leak) < 2 or readout.went_astray:
        return ""

    def shares(least: float, most: float) -> str:
        return " to ".join(dict.fromkeys(map(percent, (least, most))))

    return _dependence(readout, "the leak", [(e.leak, e.iroas) for e in readout.by_leak], shares)


def _dependence(
    readout: Readout,
    subject: str,
    results: Sequence[tuple[float, Interval]],
    between: Callable[[float, float], str],
) -> str:
    words = _EFFECT if readout.break_even is None else _PAYBACK
    runs = [
        (words[side], between(values[0], values[-1]))
        for side, run in itertools.groupby(results, lambda e: e[1].side_of(readout.break_even or 0))
        for values in [[value for value, _ in run]]
    ]
    (verdict, values), *others = runs
    if others:
        rest = ", ".join(f"{'and ' * (e == others[-1])}{e[0]} if it is {e[1]}" for e in others)
        return f"The verdict depends on {subject}: the spend {verdict} if it is {values}, {rest}."
    reported = readout.estimates[readout.estimator].per_spend
    if reported and verdict != words[reported.side_of(readout.break_even or 0)]:
        return (
            f"With any half-life from {values} declared, the spend {verdict}. That differs from "
            "the result above, since a half-life also weights the days by what they tell."
        )
    return f"The verdict does not depend on {subject}: from {values}, the spend {verdict}."


def observed_and_projected(readout: Readout) -> str:
    exposure, gain = readout.exposure, readout.incremental.estimate
    if readout.config.half_life_days is None or not (exposure and readout.assumed_exposure):
        return (
            "No half-life is declared, so the result counts only what the spend returned on the "
            "days measured."
        )
    return (
        f"Of the incremental response of {signed(gain)}, {signed(gain * exposure.observed)} "
        f"({percent(exposure.observed)}) was observed by the last day read, and "
        f"{signed(gain * (1 - exposure.observed))} is projected. The interval holds only if the "
        "declared half-life does."
    )


def cooldown_sentence(readout: Readout) -> str:
    own, other = readout.estimates[readout.estimator], readout.without_cooldown
    if other is None:
        return ""
    name, found = "iROAS", (with_interval(own.per_spend), with_interval(other.per_spend))
    if not (own.per_spend and other.per_spend):
        name = "incremental response"
        found = with_interval(own.incremental, signed), with_interval(other.incremental, signed)
    return f"The {name} is {found[0]} with the cooldown, and {found[1]} without it."


def leak_between_arms(readout: Readout) -> str:
    if not (readout.by_leak and (exposure := readout.exposure)):
        return ""
    text = (
        f"By the flows, {percent(exposure.leak)} of the effect left the geo of its spend, and "
        f"{percent(exposure.between_arms)} leaked between the arms. The iROAS counts the effect in "
        "every geo, and its interval holds only if the flows do."
    )
    if exposure.left_out:
        text += f" Flows to places outside the data, {percent(exposure.left_out)}, are left out."
    return text


def recommendation(plan: Plan) -> str:
    """The schedule that suits the plan's half-life, if it has one."""
    if not (best := next((each for each in plan.by_schedule if each.recommended), None)):
        return ""
    if best == plan.by_schedule[0]:
        return "The planned schedule is the one that is recommended for this half-life."
    text = (
        f"For this half-life, the recommended schedule is a {_schedule(best)}. It observes "
        f"{percent(best.observed)} of the effect"
    )
    if best.relative_budget is not None:
        text += f", and needs about {percent(best.relative_budget)} of this plan's budget"
    return f"{text}."


def schedule_table(plan: Plan) -> tuple[list[str], list[list[str]]]:
    """The header and rows that compare schedules under the half-life."""
    longer = plan.by_schedule[0].longer_half_life
    header = ["Schedule", "Relative budget", "Effect observed"]
    return [*header, f"Bias if the half-life is {days_or_range(longer, longer)}"], [
        [
            _schedule(each).capitalize()
            + " (planned)" * (row == 0)
            + " (recommended)" * each.recommended,
            finite(each.relative_budget, amount),
            percent(each.observed),
            signed_percent(round(each.bias_if_longer, 2)),
        ]
        for row, each in enumerate(plan.by_schedule)
    ]


def _schedule(option: ScheduleOption) -> str:
    cooldown = count(option.cooldown_days, "day") + " of" if option.cooldown_days else "no"
    return f"{option.kind} of {count(option.test_days, 'day')}, with {cooldown} cooldown"
