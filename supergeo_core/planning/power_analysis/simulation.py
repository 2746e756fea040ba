"""What a randomized test can detect, and what other kinds of test would."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from supergeo_core.arrays import Floats, is_among
from supergeo_core.assignment import Contrast, Randomization, randomize
from supergeo_core.design import CONTROL, TREATMENT, ZONE_OF_ARM, arm_parts
from supergeo_core.experiment import PlanConfig, Schedule
from supergeo_core.inference import ArmRerandomizations
from supergeo_core.parallel import in_parallel
from supergeo_core.planning.budget import Rates
from supergeo_core.planning.figures import Decision, DetectableEffect, SequentialCost, ShareOption
from supergeo_core.planning.power_analysis.backtests import BacktestDesign, PlanHistory
from supergeo_core.planning.power_analysis.simulator import (
    DRAWS,
    Trials,
    backtest_power,
    future_power,
    needed_effect,
)
from supergeo_core.planning.power_analysis.windows import (
    LEAST_WINDOWS,
    BacktestSimulator,
    HoldoutTest,
    response_lows,
    windows_of,
)
from supergeo_core.solver import arm_members, split_geos

_SHARES = (0.1, 0.2, 0.33, 0.5)
_ROUGH = 0.25
# The share of simulated tests in which the change must stand out from the noise in usual spend.
_BOUNDED = 0.99


@dataclass(frozen=True)
class Arm:
    """A treated arm today. `reach` is the share of its budget that goes to randomized geos."""

    daily_response: float
    daily_spend: float | None
    reach: float
    can_detect: bool

    def spend_over(self, schedule: Schedule) -> float | None:
        return self.daily_spend and self.daily_spend * schedule.spending_days


@dataclass(frozen=True, eq=False)
class PowerSimulation:
    """Simulated tests of one schedule, from which its power is estimated.

    `trials` test whether the iROAS is `null`. `spend_lows` are the same intervals' ends for spend.
    """

    schedule: Schedule
    arm: Arm
    config: PlanConfig
    windows: list[HoldoutTest]
    trials: list[Trials]
    spend_lows: Floats
    null: float = 0.0

    @classmethod
    def of(
        cls,
        simulators: Sequence[BacktestSimulator],
        schedule: Schedule,
        arm: Arm,
        config: PlanConfig,
    ) -> Self | None:
        if not (windows := windows_of(simulators, schedule)):
            return None
        sign = config.intervention().sign
        trials = [each.trials(sign * each.response) for each in windows]
        spend_lows = [
            np.zeros(len(own.lows)) if each.spend is None else each.lows(sign * each.spend)
            for each, own in zip(windows, trials, strict=True)
        ]
        return cls(schedule, arm, config, windows, trials, np.concatenate(spend_lows))

    def against(self, break_even: float) -> Self:
        """The same tests, of whether the iROAS is `break_even` and not of whether it is zero."""
        sign = self.config.intervention().sign

        def trials(each: HoldoutTest) -> Trials:
            spend = 0.0 if each.spend is None else each.spend
            return each.trials(sign * (each.response - break_even * spend))

        return replace(self, trials=in_parallel(trials, self.windows), null=break_even)

    @property
    def errors(self) -> list[float]:
        """Each window's typical error, as a share of the treated arm's response."""
        response = self.arm.daily_response * self.schedule.days_read
        return [each.error / response for each in self.trials]

    def unbounded(self, budget: float) -> float:
        """The share of tests in which the noise in spend could pass for a change this large."""
        return float(np.mean(-self.spend_lows >= budget))

    def _near_ends(self, direction: float) -> Floats:
        """Each interval's end that faces the null, for an effect in that direction."""
        return np.concatenate([each.lows if direction > 0 else -each.highs for each in self.trials])

    def _needed(self, direction: float) -> float:
        power = backtest_power(self.config.power, len(self.trials))
        return needed_effect(self._near_ends(direction), power) if self.arm.can_detect else math.inf

    def mde(self) -> DetectableEffect:
        arm, needed = self.arm, self._needed(1)
        known = self.spend_lows[np.isfinite(self.spend_lows)]
        return DetectableEffect(
            test_days=self.schedule.test_days,
            windows=len(self.trials),
            error=float(np.mean(self.errors)),
            worst_error=max(self.errors),
            detectable_lift=needed / (arm.daily_response * self.schedule.days_read),
            detectable_response=needed / arm.reach,
            current_spend=arm.spend_over(self.schedule),
            least_budget=needed_effect(known, _BOUNDED) / arm.reach if len(known) else 0.0,
        )

    def decision(self, mde: DetectableEffect, undecided: tuple[float, float] | None) -> Decision:
        upward, downward = (self._needed(each) / self.arm.reach for each in (1, -1))
        return Decision(
            break_even=self.null,
            upward=upward,
            downward=downward,
            least_budget=mde.least_budget,
            undecided=undecided,
        )

    def power(self, gap: float, spent: float) -> float:
        """The chance that the interval clears the null, if the iROAS lies `gap` above it."""
        cleared = (self._near_ends(gap) + abs(gap) * spent > 0) & (-self.spend_lows < spent)
        share = float(cleared.mean()) if gap and self.arm.can_detect else 0.0
        return future_power(share, len(self.trials))

    def sequential(self, effect: float, budget: float | None) -> SequentialCost:
        width, length = np.mean([each.sequential(effect) for each in self.windows], axis=0)
        return SequentialCost(
            width=width,
            likely_days=length * self.schedule.days_read,
            iroas_above_break_even=effect / budget if budget else None,
        )


def simulators_for(
    history: PlanHistory,
    backtests: Sequence[BacktestDesign],
    cell: str,
    rates: Rates,
    config: PlanConfig,
) -> list[BacktestSimulator]:
    rng = np.random.default_rng(config.seed)

    def prepare(job: tuple[BacktestDesign, int]) -> BacktestSimulator:
        each, seed = job
        contrast = Randomization.of(each.assignment).contrast(
            arms=(cell, CONTROL),
            sizes=each.shares,
            draws=DRAWS,
            seed=seed,
            always_sample=True,
        )
        return BacktestSimulator(
            history, each, contrast, each.assignment.geos, rates, config.confidence
        )

    return in_parallel(prepare, [(each, int(rng.integers(2**32))) for each in backtests])


def relative_budget(
    simulators: Sequence[BacktestSimulator], schedule: Schedule, base: Schedule, power: float
) -> float | None:
    """One schedule's budget over another's for the same answer, from the same past origins."""
    both = [(each.window(schedule), each.window(base)) for each in simulators]
    if len(shared := [(own, other) for own, other in both if own and other]) < LEAST_WINDOWS:
        return None
    needs = [needed_effect(response_lows(each), power) for each in zip(*shared, strict=True)]
    return needs[0] / needs[1] if all(0 < each < math.inf for each in needs) else None


def share_options(
    history: PlanHistory,
    backtests: Sequence[BacktestDesign],
    schedule: Schedule,
    rates: Rates,
    config: PlanConfig,
    iroas: float,
) -> tuple[ShareOption, ...]:
    """Each share from the same backtests' pairs and features, with a shorter list of splits."""
    whole = np.abs(rates.response).sum()

    def option(share: float) -> ShareOption | None:
        fits = {
            g
            for g, v in zip(rates.geos, rates.response, strict=True)
            if abs(v) <= share * whole or share == 0.5
        }

        def prepare(each: BacktestDesign) -> BacktestSimulator | None:
            geos = [geo for geo in each.assignment.geos if geo in fits]
            if not geos or not (contrast := _at_share(each, share, geos, config.seed)):
                return None
            return BacktestSimulator(history, each, contrast, geos, rates, config.confidence)

        simulators = [each for each in in_parallel(prepare, backtests) if each]
        if not (windows := windows_of(simulators, schedule.as_parallel())):
            return None
        kept = rates.of([geo for geo in backtests[-1].assignment.geos if geo in fits])
        needed = needed_effect(response_lows(windows), backtest_power(config.power, len(windows)))
        usual = 0.0 if kept.spend is None else share * kept.spend.sum() * schedule.test_days
        return ShareOption(
            treated_share=share,
            detectable_lift=needed / (share * abs(kept.response.sum()) * schedule.days_read),
            iroas=iroas,
            budget=needed / iroas,
            spend_rise=needed / iroas / usual if usual else None,
            market_share=np.abs(kept.response).sum() / whole,
        )

    return tuple(each for each in in_parallel(option, _SHARES) if each)


def _at_share(
    backtest: BacktestDesign, share: float, geos: list[str], seed: int
) -> Contrast | None:
    assignment, problem = backtest.assignment, backtest.problem
    if assignment.design is None or problem is None:
        return None
    design, inside = assignment.design, is_among(assignment.geos, geos)
    if share == 0.5:
        halves = design.config.replace(treated_share=0.5, cells={})
        paired = randomize(design.model_copy(update={"config": halves, "splits": None}), seed)
        return Randomization.of(paired).contrast(draws=DRAWS, seed=seed, always_sample=True)
    arms, loads = arm_parts({TREATMENT: share}), np.abs(problem.units.loads)
    # A design for that share would have smaller zones than these.
    if design.zones and loads.max() > ZONE_OF_ARM * share * loads.sum() / design.market_share:
        return None
    if backtest.shares is None or len(np.unique(problem.unit_of[inside])) < len(arms):
        return None
    splits = split_geos(problem, design.pairing, arms, inside, _ROUGH)
    first, second = (arm_members(splits, arms, arm) for arm in (TREATMENT, CONTROL))
    return Contrast.of(ArmRerandomizations(first, second, np.abs(backtest.shares[inside])), geos)
