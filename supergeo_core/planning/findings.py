"""What a plan's reader should know about its figures."""

import math
from collections.abc import Iterator, Sequence

from supergeo_core.formatting import amount, count, percent
from supergeo_core.planning.config import PlanConfig
from supergeo_core.planning.outlook import Outlook
from supergeo_core.planning.rehearsal import Rehearsal
from supergeo_core.planning.result import DetectableEffect, Plan
from supergeo_core.planning.windows import LEAST_WINDOWS
from supergeo_core.results import Finding

_OFTEN_UNBOUNDED = 0.03


def limits(
    sensitivity: DetectableEffect | None,
    days: int,
    rehearsals: Sequence[Rehearsal],
    config: PlanConfig,
) -> list[Finding]:
    if sensitivity is None:
        message = (
            f"The history is too short to say what this test can detect: that takes "
            f"{LEAST_WINDOWS} complete held-out windows of {days} days, each after a pretest of "
            "its own. The pretest loss is no substitute, being far too small. Supply more "
            "history or plan a shorter test."
        )
        return [Finding(code="history_too_short", message=message)]
    if math.isinf(sensitivity.detectable_lift):
        message = (
            f"No effect of any size can be found at {100 * config.confidence:g}% confidence with "
            "so few pairs or geos that spend as these do. Set min_pairs, treat a larger share, "
            "or lower confidence."
        )
        return [Finding(code="undetectable", message=message)]
    span = (rehearsals[-1].origin - rehearsals[0].origin).days + days if rehearsals else math.inf
    if span < LEAST_WINDOWS * days:
        message = (
            f"The held-out windows overlap within {span} days, so these figures are rough. "
            "More history would firm them up."
        )
        return [Finding(code="thin_history", message=message)]
    return []


def weak_change(outlook: Outlook, budget: float, least: float, *, is_fresh: bool) -> list[Finding]:
    if budget >= least or (share := outlook.unbounded(budget)) < _OFTEN_UNBOUNDED:
        return []
    message = (
        f"A change of {amount(budget)} is small beside the noise in usual spend: "
        f"{percent(share)} of the rehearsed tests had no bounded iROAS. It takes about "
        f"{amount(least)} to stand out. Raise the budget, or hold the other spend steady"
        f"{'' if is_fresh else ', or set baseline to fresh here and in the readout'}."
    )
    return [Finding(code="weak_spend_change", message=message)]


def about(plan: Plan) -> Iterator[Finding]:
    config = plan.config
    yield from (Finding(code=c.name, message=c.message) for c in plan.checks if not c.passed)
    if plan.aa_check and not plan.aa_check.passed:
        message = (
            "Simulated tests on past weeks gave wrong answers more often than the confidence "
            "level allows, so treat this test's interval with caution."
        )
        yield Finding(code="aa_check", message=message)
    if config.assumed_iroas is not None and plan.break_even is None:
        message = "The response is a count, so break-even is unknown. Set value_per_conversion."
        yield Finding(code="no_break_even", message=message)
    if plan.power_to_decide is not None and plan.power_to_decide < config.power - 0.02:
        needed = plan.budget_to_decide
        fix = f" That takes a budget of {amount(needed)}." if needed and needed < math.inf else ""
        message = (
            f"If the iROAS is {config.assumed_iroas:g}, the test tells it from the break-even of "
            f"{plan.break_even:.3g} only {percent(plan.power_to_decide)} of the time, and not "
            f"{percent(config.power)}.{fix}"
        )
        yield Finding(code="cannot_decide", message=message)
    if plan.swap_date:
        within = f", or within its washout of {count(config.washout_days, 'day')}"
        within *= bool(config.washout_days)
        message = (
            "A crossover assumes that the effect ends with the spend"
            f"{within}. If it "
            "lingers, as with brand advertising or considered purchases, the iROAS is understated "
            "about twice as much as in a plain test: run a plain one with a cooldown."
        )
        yield Finding(code="crossover_assumes", level="note", message=message)
    if plan.modelled:
        message = (
            "Nobody randomized these arms, so these figures and the readout rest on a model of "
            "how the treated geos track the controls."
        )
        yield Finding(code="model_based", level="note", message=message)
