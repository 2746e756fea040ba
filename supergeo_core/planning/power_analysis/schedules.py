"""The schedule, length and cooldown that suit a declared half-life."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from supergeo_core.experiment import BRIEF_HALF_LIFE, Exposure, Schedule
from supergeo_core.planning.figures import ScheduleOption

_LENGTHS, _COOLDOWNS = (28, 42, 56, 84), (14, 21, 28)
# The data can bear out a half-life only where it shows the effect fading.
_OBSERVED = 0.9
# Another schedule is worth the change below this share of the budget.
_SAVING = 0.9


def schedule_options(
    planned: Schedule,
    exposure: Exposure,
    relative_budget: Callable[[Schedule], float | None],
    alternatives: Sequence[Schedule] = (),
) -> tuple[ScheduleOption, ...]:
    """The planned schedule and others, one of which is recommended. None without a half-life.

    `relative_budget` is a schedule's over the planned one's. `alternatives` swap sides.
    """
    if exposure.half_life_days is None:
        return ()
    longest, plain = exposure.at(exposure.limits[1]), planned.as_parallel()
    # A longer test spreads the budget thinner, so the cooldown grows first.
    candidates: list[Schedule] = [
        replace(plain.lasting(days), cooldown_days=cooldown)
        for days in (planned.test_days, *(each for each in _LENGTHS if each > planned.test_days))
        for cooldown in _COOLDOWNS
    ]
    observed = {
        each: longest.observed_share(each.roles(exposure.period_days)) for each in candidates
    }
    best = next((each for each in candidates if observed[each] >= _OBSERVED), candidates[-1])
    shown = [planned, best, replace(plain, cooldown_days=0), *alternatives]
    budgets = {each: relative_budget(each) for each in dict.fromkeys(shown)}
    # A plan that already sees the effect fade is kept, unless the change clearly saves.
    is_enough = longest.observed_share(plain.roles(exposure.period_days)) >= _OBSERVED
    if planned == plain and plain.cooldown_days and is_enough and (budgets[best] or 1) > _SAVING:
        best = planned
    bar = _SAVING * (budgets[best] or 0.0) * (longest.half_life <= BRIEF_HALF_LIFE)
    best = next((each for each in alternatives if (budgets[each] or math.inf) < bar), best)
    slower = exposure.at(max(2 * exposure.half_life, exposure.half_life + 1))
    return tuple(
        ScheduleOption(
            kind=each.kind,
            test_days=each.test_days,
            cooldown_days=each.cooldown_days,
            relative_budget=budget,
            observed=exposure.observed_share(rows),
            longer_half_life=slower.half_life,
            bias_if_longer=exposure.reads_as(slower, rows) - 1,
            recommended=each == best,
        )
        for each, budget in budgets.items()
        for rows in [each.roles(exposure.period_days)]
    )


def undecided(
    break_even: float, schedule: Schedule, exposure: Exposure
) -> tuple[float, float] | None:
    """The true iROAS that some half-life of a range reads as break-even, if its middle is true."""
    if len(variants := exposure.variants) == 1:
        return None
    rows = schedule.roles(exposure.period_days)
    ends = [break_even / each.reads_as(exposure, rows) for each in variants]
    return min(ends), max(ends)
