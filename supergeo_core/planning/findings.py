"""What a plan's reader should know about its figures."""

import math
from collections.abc import Iterator, Sequence

from supergeo_core.experiment import PlanConfig
from supergeo_core.formatting import amount, percent
from supergeo_core.planning.figures import DetectableEffect
from supergeo_core.planning.power_analysis.backtests import BacktestDesign
from supergeo_core.planning.power_analysis.simulation import PowerSimulation
from supergeo_core.planning.power_analysis.windows import LEAST_WINDOWS
from supergeo_core.planning.result import Plan
from supergeo_core.results import Finding

_OFTEN_UNBOUNDED = 0.03
# Within this share of break-even, a verdict takes several times the budget of detection.
_NEAR = 0.25


def limits(
    mde: DetectableEffect | None,
    days: int,
    backtests: Sequence[BacktestDesign],
    config: PlanConfig,
) -> list[Finding]:
    if mde is None:
        message = (
            f"The history is too short to say what this test can detect: that takes "
            f"{LEAST_WINDOWS} complete held-out windows of {days} days, each after a pretest of "
            "its own. The pretest loss is no substitute, being far too small. Supply more "
            "history or plan a shorter test."
        )
        return [Finding(code="history_too_short", message=message)]
    if math.isinf(mde.detectable_lift):
        message = (
            f"No effect of any size can be found at {100 * config.confidence:g}% confidence with "
            "so few pairs or geos that spend as these do. Set min_pairs, treat a larger share, "
            "or lower confidence."
        )
        return [Finding(code="undetectable", message=message)]
    span = (backtests[-1].origin - backtests[0].origin).days + days if backtests else math.inf
    if span < LEAST_WINDOWS * days:
        message = (
            f"The held-out windows overlap within {span} days, so these figures are rough. "
            "More history would firm them up."
        )
        return [Finding(code="thin_history", message=message)]
    return []


def weak_change(
    simulation: PowerSimulation, budget: float, least: float, *, is_fresh: bool
) -> list[Finding]:
    if budget >= least or (share := simulation.unbounded(budget)) < _OFTEN_UNBOUNDED:
        return []
    message = (
        f"A change of {amount(budget)} is small beside the noise in usual spend: "
        f"{percent(share)} of the simulated tests had no bounded iROAS. It takes about "
        f"{amount(least)} to stand out. Raise the budget, or hold the other spend steady"
        f"{'' if is_fresh else ', or set baseline to fresh here and in the readout'}."
    )
    return [Finding(code="weak_spend_change", message=message)]


def about(plan: Plan) -> Iterator[Finding]:
    config = plan.config
    yield from (Finding(code=c.name, message=c.message) for c in plan.checks if not c.passed)
    if plan.aa_check and not plan.aa_check.passed and all(each.passed for each in plan.checks):
        message = (
            "Simulated tests on past weeks gave wrong answers more often than the confidence "
            "level allows, so treat this test's interval with caution."
        )
        yield Finding(code="aa_check", message=message)
    if config.assumed_iroas is not None and plan.break_even is None:
        message = "The response is a count, so break-even is unknown. Set value_per_conversion."
        yield Finding(code="no_break_even", message=message)
    yield from _decision(plan)
    yield from plan.schedule.assumptions(config.longest_half_life)


def _decision(plan: Plan) -> Iterator[Finding]:
    config, even = plan.config, plan.break_even
    if even is None or (expected := config.expected_iroas) is None:
        return
    is_at = math.isclose(expected, even, rel_tol=0.005)
    if abs(expected - even) <= _NEAR * abs(even):
        message = f"An iROAS of {expected:g} is {'at' if is_at else 'near'} the break-even of "
        message += f"{even:.3g}. " + (
            "A test that just tells it from no effect will most likely not say whether the spend "
            "paid back. Set assumed_iroas to the iROAS that you hope or fear, and plan for that."
            if config.assumed_iroas is None
            else "The smaller that gap, the larger the budget for a verdict, and the less it "
            "matters which verdict it is. Consider planning for the nearest iROAS that would "
            "change your decision."
        )
        yield Finding(code="near_break_even", message=message)
    if plan.power_to_decide is not None and plan.power_to_decide < config.power - 0.02:
        needed = plan.budget_to_decide
        fix = f" That takes a budget of {amount(needed)}." if needed and needed < math.inf else ""
        message = (
            f"If the iROAS is {expected:g}, the test tells it from the break-even of {even:.3g} "
            f"only {percent(plan.power_to_decide)} of the time, and not {percent(config.power)}."
            if expected != even
            else f"If the iROAS is {expected:g}, the spend just breaks even, and no test can say "
            "whether it paid back."
        )
        yield Finding(code="cannot_decide", message=message + fix)
