"""What a randomized test can detect, and what other kinds of test would."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.assignment import Contrast, contrast_of, randomize
from supergeo_core.design import CONTROL, TREATMENT, Splits, arm_parts
from supergeo_core.inference import ArmRerandomizations
from supergeo_core.parallel import in_parallel
from supergeo_core.planning.budget import Rates
from supergeo_core.planning.config import PlanConfig, days_before_swap
from supergeo_core.planning.power import DRAWS, Trials, needed_effect, rehearsed_power
from supergeo_core.planning.rehearsal import Rehearsal, Stage
from supergeo_core.planning.result import DetectableEffect, SequentialCost, ShareOption
from supergeo_core.planning.windows import (
    Rehearsed,
    Shape,
    Window,
    pooled_lows,
    response_lows,
    windows_of,
)
from supergeo_core.solver import split_geos

_SHARES = (0.1, 0.2, 0.33, 0.5)
_ROUGH = 0.25
# The share of rehearsals in which the change must stand out from the noise in usual spend.
_BOUNDED = 0.99


@dataclass(frozen=True, eq=False)
class Outlook:
    """One shape's made-up tests. `lows` are in response, and `spend_lows` in spend."""

    shape: Shape
    windows: list[Window]
    trials: list[Trials]
    spend_lows: Floats

    @classmethod
    def of(cls, rehearsed: Sequence[Rehearsed], shape: Shape, *, sign: float) -> "Outlook | None":
        """`sign` is that of the change in spend."""
        if not (windows := windows_of(rehearsed, shape)):
            return None
        trials = [each.trials(sign * each.response) for each in windows]
        spend_lows = [
            np.zeros(len(own.lows)) if each.spend is None else each.lows(sign * each.spend)
            for each, own in zip(windows, trials, strict=True)
        ]
        return cls(shape, windows, trials, np.concatenate(spend_lows))

    def unbounded(self, budget: float) -> float:
        """The share of tests in which the noise in spend could pass for a change this large."""
        return float(np.mean(-self.spend_lows >= budget))

    def lows(self, budget: float | None, trials: Sequence[Trials] = ()) -> Floats:
        lows = pooled_lows(trials or self.trials)
        return lows if budget is None else np.where(-self.spend_lows >= budget, -np.inf, lows)

    def against(self, break_even: float, sign: float) -> list[Trials]:
        """The same tests, of whether the iROAS is `break_even` and not of whether it is zero."""
        return [
            each.trials(
                sign * (each.response - break_even * (0.0 if each.spend is None else each.spend))
            )
            for each in self.windows
        ]

    def sensitivity(self, arm: "Arm", power: float) -> DetectableEffect:
        response = arm.daily_response * self.shape.days
        power = rehearsed_power(power, len(self.trials))
        needed = needed_effect(pooled_lows(self.trials), power) if arm.can_detect else math.inf
        errors = [each.error / response for each in self.trials]
        known = self.spend_lows[np.isfinite(self.spend_lows)]
        return DetectableEffect(
            test_days=self.shape.length,
            windows=len(errors),
            error=float(np.mean(errors)),
            worst_error=max(errors),
            detectable_lift=needed / response,
            detectable_response=needed / arm.reach,
            current_spend=arm.daily_spend and arm.daily_spend * self.shape.spending_days,
            least_budget=needed_effect(known, _BOUNDED) / arm.reach if len(known) else 0.0,
        )

    def sequential(self, effect: float, budget: float | None) -> SequentialCost:
        width, length = np.mean([each.sequential(effect) for each in self.windows], axis=0)
        return SequentialCost(
            width=width,
            likely_days=length * self.shape.days,
            iroas_above_break_even=effect / budget if budget else None,
        )


@dataclass(frozen=True)
class Arm:
    """A treated arm today. `reach` is the share of its budget that goes to randomized geos."""

    daily_response: float
    daily_spend: float | None
    reach: float
    can_detect: bool


def rehearse(
    stage: Stage, rehearsals: Sequence[Rehearsal], cell: str, rates: Rates, config: PlanConfig
) -> list[Rehearsed]:
    rng = np.random.default_rng(config.seed)

    def prepare(job: tuple[Rehearsal, int]) -> Rehearsed:
        each, seed = job
        contrast = contrast_of(
            each.assignment,
            arms=(cell, CONTROL),
            sizes=each.shares,
            draws=DRAWS,
            seed=seed,
            always_sample=True,
        )
        return Rehearsed(stage, each, contrast, each.assignment.geos, rates, config.confidence)

    return in_parallel(prepare, [(each, int(rng.integers(2**32))) for each in rehearsals])


def crossover_ratio(rehearsed: Sequence[Rehearsed], shape: Shape, power: float) -> float | None:
    plain = Shape(shape.length, shape.cooldown)
    swapped = shape if shape.swap else replace(plain, swap=days_before_swap(shape.length, 0))
    needs = [
        needed_effect(response_lows(windows), power)
        for each in (swapped, plain)
        if (windows := windows_of(rehearsed, each))
    ]
    is_known = len(needs) == 2 and all(0 < each < math.inf for each in needs)
    return needs[0] / needs[1] if is_known and swapped.swap else None


def share_options(
    stage: Stage,
    rehearsals: Sequence[Rehearsal],
    shape: Shape,
    rates: Rates,
    config: PlanConfig,
    iroas: float,
) -> tuple[ShareOption, ...]:
    """Each share from the same rehearsals' pairs and features, with a shorter list of splits."""
    whole = np.abs(rates.response).sum()

    def option(share: float) -> ShareOption | None:
        fits = {
            g
            for g, v in zip(rates.geos, rates.response, strict=True)
            if v <= share * whole or share == 0.5
        }

        def prepare(each: Rehearsal) -> Rehearsed | None:
            geos = [geo for geo in each.assignment.geos if geo in fits]
            if not geos or not (contrast := _at_share(each, share, geos, config.seed)):
                return None
            return Rehearsed(stage, each, contrast, geos, rates, config.confidence)

        rehearsed = [each for each in in_parallel(prepare, rehearsals) if each]
        if not (windows := windows_of(rehearsed, Shape(shape.length, shape.cooldown))):
            return None
        kept = rates.of([geo for geo in rehearsals[-1].assignment.geos if geo in fits])
        needed = needed_effect(response_lows(windows), rehearsed_power(config.power, len(windows)))
        usual = 0.0 if kept.spend is None else share * kept.spend.sum() * shape.length
        return ShareOption(
            treated_share=share,
            detectable_lift=needed / (share * kept.response.sum() * shape.days),
            iroas=iroas,
            budget=needed / iroas,
            spend_rise=needed / iroas / usual if usual else None,
            market_share=np.abs(kept.response).sum() / whole,
        )

    return tuple(each for each in in_parallel(option, _SHARES) if each)


def _at_share(rehearsal: Rehearsal, share: float, geos: list[str], seed: int) -> Contrast | None:
    assignment, problem = rehearsal.assignment, rehearsal.problem
    if assignment.design is None or problem is None:
        return None
    design, inside = assignment.design, np.isin(assignment.geos, geos)
    if share == 0.5:
        halves = design.config.replace(treated_share=0.5, cells={})
        paired = randomize(design.model_copy(update={"config": halves, "splits": None}), seed)
        return contrast_of(paired, draws=DRAWS, seed=seed, always_sample=True)
    arms = arm_parts({TREATMENT: share})
    if rehearsal.shares is None or len(np.unique(problem.unit_of[inside])) < len(arms):
        return None
    splits = Splits.of(split_geos(problem, design.pairing, arms, inside, _ROUGH), arms)
    first, second = (splits.members(arm) for arm in (TREATMENT, CONTROL))
    return Contrast.of(ArmRerandomizations(first, second, np.abs(rehearsal.shares[inside])), geos)
