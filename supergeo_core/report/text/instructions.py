"""What a design and its plan come to, in plain words. The currency is never assumed."""

import datetime as dt
import math

from supergeo_core.assignment import Assignment, Randomization
from supergeo_core.design import Design
from supergeo_core.experiment import BRIEF_HALF_LIFE
from supergeo_core.formatting import amount, count, day, finite, level, percent, span
from supergeo_core.planning import Plan
from supergeo_core.report.subject import subject_of
from supergeo_core.report.text.answers import Answer, lower
from supergeo_core.report.text.exposure import recommendation

_STATUS = {
    "optimal": "Proven best",
    "pool_optimal": "Best of its candidates",
    "work_limit": "Reached its iteration limit",
    "time_limit": "Ran out of time",
    "failed": "Failed",
}


def design_answer(
    design: Design | None, assignment: Assignment | None = None, plan: Plan | None = None
) -> Answer:
    """What to do next, and what the test will be able to tell."""
    randomization = Randomization.of(subject_of(design, assignment, plan))
    if plan and plan.detectable_lift == math.inf:
        detail = (
            f"With {randomization.size} it cannot detect an effect of any size at "
            f"{level(plan.config.confidence)} confidence."
        )
        return Answer("Too weak", "bad", "Do not run this test as it stands.", detail)
    if not (randomization.can_reject(0.9) or (plan and plan.sensitivity)):
        headline = f"The test needs more pairs: {randomization.size} cannot give a 90% interval."
        return Answer("Too weak", "bad", headline, "Design it again with more pairs or finer geos.")
    if assignment is None:
        label, action = "Not yet assigned", randomization.draw
        headline = f"The design has {randomization.size}, and no geo has an arm yet."
    else:
        label, (headline, action) = "Assigned", _instruction(assignment, plan)
        action = " ".join([action, *_scope(assignment, plan)])
    if plan is None:
        unknown = "What the test can detect is not known until it has a plan."
        return Answer(label, "neutral", headline, f"{action} {unknown}")
    told, weakness = _prospects_by_cell(plan), _weakness(plan)
    if assignment and (first := plan.replanned_from) and plan.spend_change:
        # The test is under way, so what to do from now on comes before how strong it is.
        headline, action = _rest(plan, first, "" if plan.cells else action)
        detail = " ".join(filter(None, (action, weakness, told)))
        return Answer("Amended", "open" if weakness else "neutral", headline, detail)
    if weakness:
        go_on = f" If that is enough, {lower(headline)} {action}" if assignment else ""
        return Answer("Too weak", "open", weakness, told + go_on)
    return Answer(label, "neutral", headline, f"{action} {told}")


def plan_answer(plan: Plan) -> Answer:
    """What a plan says by itself, without its arms."""
    told, weakness = _prospects_by_cell(plan), _weakness(plan)
    if plan.detectable_lift == math.inf:
        detail = "It cannot detect an effect of any size."
        return Answer("Too weak", "bad", "Do not run this test as it stands.", detail)
    if (first := plan.replanned_from) and plan.spend_change:
        headline, action = _rest(plan, first, "")
        detail = " ".join(filter(None, (action, weakness, told)))
        return Answer("Amended", "open" if weakness else "neutral", headline, detail)
    if weakness:
        return Answer("Too weak", "open", weakness, told)
    change = f"Run {len(plan.cells)} cells" if plan.cells else _change(plan)
    return Answer("Plan", "neutral", f"{change} from {span(plan.test_start, plan.test_end)}.", told)


def _prospects_by_cell(plan: Plan) -> str:
    texts = {cell: " ".join(prospects(own)) for cell, own in plan.by_cell.items()}
    return " ".join(f"For {cell}, {lower(text)}" if cell else text for cell, text in texts.items())


def _scope(assignment: Assignment, plan: Plan | None) -> list[str]:
    """The channel that the instructions are for, and the tests that run beside them."""
    texts = [
        f"{f'In {cell}, this' if cell else 'This'} is for the channel {channel!r} alone."
        for cell in (plan.by_cell if plan else ())
        if plan and (channel := plan.config.channel_of(cell or assignment.cells[0]))
    ]
    return texts + [each.message for each in assignment.findings if each.code == "runs_alongside"]


def _weakness(plan: Plan) -> str | None:
    codes = {finding.code for finding in plan.findings}
    if "cannot_decide" in codes:
        return "As planned, the test is too weak to say whether the spend pays back."
    if "underpowered" in codes:
        target = plan.config.target_iroas
        return f"As planned, the test is too weak for its target iROAS of {target:g}."
    if "weak_spend_change" in codes:
        return "As planned, the change in spend is too small against its usual noise."
    return None


def _instruction(assignment: Assignment, plan: Plan | None) -> tuple[str, str]:
    treated = sum(assignment.treated)
    controls = len(assignment.geos) - treated
    others = f"the {count(controls, 'control geo')}" if controls else "any other geo"
    if len(assignment.cells) > 1:
        when = f" from {span(plan.test_start, plan.test_end)}" if plan else ""
        steps = (
            f"In {cell}, {lower(_change(plan and plan.by_cell[cell]))} across the {geos}{when}."
            for cell in assignment.cells
            for geos in [count(assignment.arms.count(cell), "geo")]
        )
        headline = f"Run {len(assignment.cells)} cells at once, each in its own geos."
        return headline, f"{' '.join(steps)} Change nothing in {others}."
    if plan is None:
        headline = f"{_change(None)} in the {count(treated, 'treatment geo')} only."
        return headline, f"Change nothing in {others}."
    return plan.schedule.for_arms(assignment).instruction(assignment, _change(plan))


def _rest(plan: Plan, first: dt.date, where: str) -> tuple[str, str]:
    """What is left to do in an amended test. Its whole budget would be spent a second time."""
    left = {cell: own.budget_from(first) for cell, own in plan.by_cell.items()}
    total = sum(own.budget or 0.0 for own in plan.by_cell.values())
    whole = f"With the days before {day(first)}, the change in spend comes to {amount(total)}."
    if first > plan.test_end or not any(left.values()):
        since = min(first, plan.test_end + dt.timedelta(days=1))
        return (
            f"From {day(since)}, spend as usual in every geo.",
            f"The test ends on {day(plan.test_end)}, with a change in spend of {amount(total)}.",
        )
    steps = [
        lower(own.config.intervention().instruction.format(amount(left[cell])))
        + (f" in {cell}" if cell else "")
        for cell, own in plan.by_cell.items()
        if left[cell]
    ]
    return (
        f"From {span(first, plan.test_end)}, {' and '.join(steps)}.",
        f"The new spend_plan.csv has each treated geo's days and amounts. {whole} {where}".strip(),
    )


def _change(plan: Plan | None) -> str:
    if not (plan and plan.budget):
        return "Make the campaign change"
    return plan.config.intervention().instruction.format(amount(plan.budget))


def prospects(plan: Plan) -> list[str]:
    """What one cell's test can decide and detect. The decision comes first if it was asked for."""
    lift, iroas, config = plan.detectable_lift, plan.detectable_iroas, plan.config
    if lift is None:
        return ["The history is too short to say what the test can detect."]
    effect = f"a change in response of {percent(lift)}"
    if iroas is not None and iroas < math.inf:
        effect = f"an iROAS of {amount(iroas)} ({effect})"
    detects = [f"The test would tell {effect} from no effect {level(config.power)} of the time."]
    decides = [*_budget_to_decide(plan), *_what_it_decides(plan)]
    is_asked = config.states_break_even or config.assumed_iroas is not None
    modelled = ["These arms are not randomized, so that rests on a model."] * plan.modelled
    advice = [recommendation(plan)] * bool(plan.by_schedule)
    return (decides + detects if is_asked else detects + decides) + modelled + advice


def _budget_to_decide(plan: Plan) -> list[str]:
    if (expected := plan.config.expected_iroas) is None:
        return []
    if plan.decision is None:
        # A plan of format 2 has only the chance.
        chance = plan.power_to_decide
        told = f"The test would tell an iROAS of {expected:g} from break-even"
        return [] if chance is None else [f"{told} {percent(chance)} of the time."]
    needed, even = plan.decision.budget_for(expected), f"{plan.decision.break_even:.3g}"
    if math.isinf(needed):
        unsure = ", as the range of half-lives is too wide" * bool(plan.decision.undecided)
        return [f"No budget tells an iROAS of {expected:g} from the break-even of {even}{unsure}."]
    text = f"Telling an iROAS of {expected:g} from the break-even of {even} takes a budget of "
    most = plan.config.intervention().cap(
        plan.sensitivity.current_spend if plan.sensitivity else None
    )
    text += amount(needed) + ", which is more than there is to cut" * (needed > most + 0.005)
    if plan.power_to_decide is not None and plan.budget and amount(plan.budget) != amount(needed):
        text += f"; with {amount(plan.budget)}, the chance is {percent(plan.power_to_decide)}"
    return [f"{text}."]


def _what_it_decides(plan: Plan) -> list[str]:
    if plan.decision is None or not plan.budget or plan.detectable_iroas == math.inf:
        return []
    below, above = plan.decision.decides(plan.budget)
    if math.isinf(above):
        return []
    fails = f"that it does not if the iROAS is {amount(below)} or less"
    fails = fails if below >= 0 else "would seldom show that it does not"
    return [
        f"Against the break-even of {plan.decision.break_even:.3g}, a budget of "
        f"{amount(plan.budget)} shows that the spend pays back if the true iROAS is "
        f"{amount(above)} or more, and {fails}. That is with {level(plan.config.power)} power; "
        "nearer to break-even, the test may well end without a verdict."
    ]


def alternatives(plan: Plan) -> list[str]:
    """What a crossover saves, and what looking early costs."""
    texts = []
    if (ratio := plan.crossover_ratio) is not None:
        days = plan.config.longest_half_life
        holds = "the effect ends with the spend" if days is None else "the half-life is as declared"
        if (days or 0.0) <= BRIEF_HALF_LIFE:
            texts.append(
                f"{plan.schedule.crossover_saving} {percent(ratio)} of the budget of a parallel "
                f"test with half treated, if {holds}."
                + " That assumes no carry-over: set half_life_days to check."
                * (days is None)
            )
    if cost := plan.sequential:
        truth = "the effect is the minimum detectable one"
        if cost.iroas_above_break_even is not None:
            truth = f"the iROAS is {amount(cost.iroas_above_break_even)} away from break-even"
        texts.append(
            f"Looking at every date makes the final interval {cost.width:.2f} times as wide. If "
            f"{truth}, the test can stop after {cost.likely_days:.0f} days on average."
        )
    return texts


def share_table(plan: Plan) -> tuple[list[str], list[list[str]]]:
    """The header and rows that compare randomized tests of other shares."""
    header = ["Share treated", "MDE (lift)", "Budget", "Change in each geo's spend"]
    return [*header, "Market covered"], [
        [
            percent(each.treated_share),
            finite(each.detectable_lift, percent),
            finite(each.budget),
            finite(each.spend_rise, percent),
            percent(each.market_share),
        ]
        for each in plan.by_share
    ]


def strategy_outcome(status: str) -> str:
    """How a strategy's search ended."""
    return _STATUS.get(status, status)
