"""What a validity check looks at, and what it reports."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar, cast

from supergeo_core.arrays import Floats
from supergeo_core.errors import SupergeoError
from supergeo_core.experiment import Experiment
from supergeo_core.formatting import Format, amount, percent
from supergeo_core.panel import Panel
from supergeo_core.readout.checks.spend import SpendCheck
from supergeo_core.readout.estimators.estimate import Estimate
from supergeo_core.readout.figures import Effect, Interval
from supergeo_core.readout.inputs.period import Period

# A move is real beyond this many standard errors, and notable from this share of the test's change.
BEYOND_CHANCE, NOTABLE = 3.0, 0.1

T = TypeVar("T")


@dataclass(frozen=True)
class Fault:
    """An assumption that does not hold. Its message says what was `seen`, and then the `remedy`.

    `corrected` is the effect with the fault removed, and `removed` says how, as in "Without those
    dates". `bounds` are the least and the most that the iROAS could be, and `bounded_by` says why.
    A fault with neither leaves the verdict alone, unless it `invalidates` the test.
    """

    code: str
    cause: str
    seen: str
    remedy: str
    corrected: Effect | None = None
    removed: str = ""
    bounds: tuple[float, float] | None = None
    bounded_by: str = ""
    invalidates: bool = False
    # False where the estimate is still right for what it says it covers.
    biases: bool = True
    # What may well be noise withholds a verdict only if `corrected` lies across break-even.
    is_tentative: bool = False
    # A fault that is this slight is not reported unless it matters.
    is_slight: bool = False


@dataclass(frozen=True, eq=False)
class Evidence:
    """One comparison of two `arms`, with a way to read it out again."""

    panel: Panel
    period: Period
    estimate: Estimate
    arms: tuple[str, str]
    effect: Effect
    read: Callable[[Panel, Experiment], Effect]
    _known: dict[object, object] = field(default_factory=dict)

    def once(self, search: "Callable[[Evidence], T]") -> T:
        """The result of a search that several checks share."""
        if search not in self._known:
            self._known[search] = search(self)
        return cast(T, self._known[search])

    @property
    def spend(self) -> SpendCheck | None:
        return self.estimate.spend_checks.get(self.arms)

    @property
    def iroas(self) -> float | None:
        """The estimate, if it has a bounded interval."""
        found = self.effect.per_spend
        return found.estimate if found and found.bounded else None

    @property
    def break_even(self) -> float | None:
        return self.period.config.threshold(is_count=self.period.is_count)

    def again(self, panel: Panel | None = None, **settings: Any) -> Effect | None:
        """The effect on other data or under other settings, if it can be estimated."""
        settings |= dict(zip(("cell", "versus"), self.arms, strict=True))
        try:
            experiment = self.period.experiment.with_settings(
                estimator=self.estimate.estimator, **settings
            )
            return self.read(panel or self.panel, experiment)
        except SupergeoError:
            return None

    def without(self, geos: tuple[str, ...]) -> Effect | None:
        return self.again(exclude_geos=(*self.period.config.exclude_geos, *geos))

    def with_further_spend(self, change: float, further: float) -> Effect | None:
        """The effect if the change in spend was larger by `further`, unless that undoes it."""
        if self.effect.per_spend is None or (change + further) * change <= 0:
            return None
        ends = {name: value * change / (change + further) for name, value in self.effect.per_spend}
        return self.effect.model_copy(update={"per_spend": Interval(**ends)})

    def with_values(self, **measures: Floats) -> Effect | None:
        """The effect with the panel's response or spend replaced."""
        changes: dict[str, Any] = measures
        return self.again(replace(self.panel, **changes))


def compared(own: Effect, other: Effect) -> tuple[str, Format, Interval, Interval]:
    """The name and format of the main figure that both have, and each one's."""
    if own.per_spend and other.per_spend:
        return "iROAS", amount, own.per_spend, other.per_spend
    if own.lift and other.lift:
        return "lift", percent, own.lift, other.lift
    return "incremental response", amount, own.incremental, other.incremental


def margins_apart(own: Effect, other: Effect) -> float:
    """The distance between two estimates, in margins of error of the more precise one."""
    _, _, first, second = compared(own, other)
    margin = min(each.high - each.low for each in (first, second)) / 2
    if math.isinf(margin):
        margin = abs(second.estimate) / 4
    return abs(first.estimate - second.estimate) / max(margin, 1e-9 * abs(first.estimate), 1e-300)
