"""What a design and its plan come to, in plain words. The currency is never assumed."""

import datetime as dt
import math

from supergeo_core.assignment import Assignment
from supergeo_core.design import Design
from supergeo_core.formatting import (
    amount,
    count,
    day,
    finite,
    level,
    percent,
    span,
)
from supergeo_core.planning import Plan
from supergeo_core.report.answers import Answer, lower
from supergeo_core.report.subject import subject_of

# Fewer cannot give a 90% interval.
_LEAST_PAIRS = 5


def design_answer(
    design: Design | None, assignment: Assignment | None = None, plan: Plan | None = None
) -> Answer:
    """What to do next, and what the test will be able to tell."""
    subject = subject_of(design, assignment, plan)
    design = design or (assignment.design if assignment else None)
    is_paired = bool(assignment.pair) if assignment else not (design and design.splits)
    pairs = count(subject.pairs, "pair") if is_paired else count(len(subject.geos), "geo")
    if plan and plan.detectable_lift == math.inf:
        confidence = level(plan.config.confidence)
        detail = f"With {pairs} it cannot detect an effect of any size at {confidence} confidence."
        return Answer("Too weak", "bad", "Do not run this test as it stands.", detail)
    if assignment is None:
        label = "Not yet assigned"
        headline = f"{count(len(subject.geos), 'geo')} are matched into {pairs}."
        action = "Draw an assignment to decide which side of each pair is treated."
        if design and design.splits:
            headline = f"{pairs} can be split into balanced arms in {len(design.splits):,} ways."
            action = "Draw an assignment to decide which of them is used."
    else:
        treated = sum(assignment.treated)
        label = "Assigned"
        headline = _instruction(count(treated, "treatment geo"), plan)
        controls = len(assignment.geos) - treated
        others = f"the {count(controls, 'control geo')}" if controls else "any other geo"
        action = f"Change nothing in {others}."
        if plan and plan.swap_date:
            headline, action = _crossover(plan, plan.swap_date, treated, controls)
        elif len(assignment.cells) > 1:
            headline = f"Run {len(assignment.cells)} cells at once, each in its own geos."
            own = plan.cells if plan else {}
            steps = [
                f"In {cell}, {lower(_instruction(geos, own.get(cell)))}"
                for cell in assignment.cells
                for geos in [count(assignment.arms.count(cell), "geo")]
            ]
            action = " ".join([*steps, action])
    if is_paired and subject.pairs < _LEAST_PAIRS and not (plan and plan.sensitivity):
        headline = f"The test needs more pairs: {subject.pairs} cannot give a 90% interval."
        return Answer("Too weak", "bad", headline, "Design it again with more pairs or finer geos.")
    if plan and any(finding.code == "underpowered" for finding in plan.findings):
        target = f"{plan.config.target_iroas:g}"
        missed = f"As planned, the test is too weak for its target iROAS of {target}."
        detail = f"{_sensitivity(plan)} If that is enough, {lower(headline)} {action}"
        return Answer("Too weak", "open", missed, detail)
    if plan and any(finding.code == "weak_spend_change" for finding in plan.findings):
        weak = "As planned, the change in spend is too small against its usual noise."
        detail = f"{_sensitivity(plan)} If that is enough, {lower(headline)} {action}"
        return Answer("Too weak", "open", weak, detail)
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


def _crossover(plan: Plan, swap: dt.date, first: int, second: int) -> tuple[str, str]:
    rest = swap - dt.timedelta(days=plan.config.washout_days + 1)
    verb = "Cut" if plan.config.test_type == "go_dark" else "Add"
    what = f"{verb} {amount(plan.budget)} of spend" if plan.budget else "Make the campaign change"
    headline = f"{what} in two turns, swapping sides on {day(swap)}."
    action = (
        f"Treat the {count(first, 'first-side geo')} from {span(plan.test_start, rest)}, and the "
        f"{count(second, 'second-side geo')} from {span(swap, plan.test_end)}. Outside its turn, "
        "each geo spends as usual."
    )
    return headline, action


def _sensitivity(plan: Plan | None) -> str:
    if plan and plan.cells:
        return " ".join(
            f"For {cell}, {lower(_sensitivity(own))}" for cell, own in plan.cells.items()
        )
    if plan is None:
        return "What the test can detect is not known until it has a plan."
    lift, iroas = plan.detectable_lift, plan.detectable_iroas
    if lift is None:
        return "The history is too short to say what the test can detect."
    effect = f"a change in response of {percent(lift)}"
    if iroas is not None and iroas < math.inf:
        effect = f"an iROAS of {amount(iroas)} ({effect})"
    text = f"The test would detect {effect} {level(plan.config.power)} of the time."
    if plan.power_to_decide is not None and plan.break_even is not None:
        text += (
            f" If the iROAS is {plan.config.assumed_iroas:g}, it would tell that from the "
            f"break-even of {plan.break_even:.3g} in {percent(plan.power_to_decide)} of tests."
        )
    return text + " These arms are not randomized, so that rests on a model." * plan.modelled


def alternatives(plan: Plan) -> list[str]:
    """What a crossover saves, and what looking early costs."""
    texts = []
    if (ratio := plan.crossover_ratio) is not None:
        subject = "This crossover needs" if plan.swap_date else "A crossover would need"
        texts.append(
            f"{subject} {percent(ratio)} of the budget of a plain test with half treated, if the "
            "effect ends with the spend."
        )
    if cost := plan.sequential:
        truth = "the effect is the detectable one"
        if cost.iroas_above_break_even is not None:
            truth = f"the iROAS is {amount(cost.iroas_above_break_even)} away from break-even"
        texts.append(
            f"Looking at every date makes the final interval {cost.width:.2f} times as wide. If "
            f"{truth}, the test can stop after {cost.likely_days:.0f} days on average."
        )
    return texts


def share_table(plan: Plan) -> tuple[list[str], list[list[str]]]:
    """The header and rows that compare treated shares."""
    header = [
        "Share treated",
        "Detectable lift",
        "Budget",
        "Change in each geo's spend",
        "Speaks for",
    ]
    return header, [
        [
            percent(each.treated_share),
            finite(each.detectable_lift, percent),
            finite(each.budget),
            finite(each.spend_rise, percent),
            percent(each.market_share),
        ]
        for each in plan.by_share
    ]
