"""What either way of estimating hands to the readout."""

from collections.abc import Callable
from dataclasses import dataclass, field

from supergeo_core.arrays import Floats
from supergeo_core.assignment import Unit
from supergeo_core.experiment import Estimator, Exposure
from supergeo_core.readout.checks.spend import SpendCheck
from supergeo_core.readout.figures import (
    ArmSeries,
    BaselineValues,
    Comparison,
    CumulativeEffect,
    Effect,
    Interval,
    ModelFit,
    PairResult,
    Permutations,
    SpendSummary,
    Trimming,
)
from supergeo_core.results import Finding


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """Most fields are those of a `Readout`."""

    estimates: dict[Estimator, Effect]
    kpis: dict[str, Effect]
    spend: SpendSummary | None
    series: ArmSeries
    cumulative: tuple[CumulativeEffect, ...]
    permutations: Permutations
    by_pair: tuple[PairResult, ...]
    unit: Unit
    # By the two arms that are compared.
    spend_checks: dict[tuple[str, str], SpendCheck]
    # For two arms and a response on later dates: the gap, its p-value and the least p-value.
    test_gap: Callable[[tuple[str, str], Floats], tuple[float, float, float]]
    # For two arms under another exposure: the iROAS, and the p-value of that half-life, if any.
    read_under: Callable[[tuple[str, str], Exposure], tuple[Interval | None, float | None]]
    # The largest p-value of a later gap that is worth heeding. A model's are too rough for a hint.
    suggestive: float = 0.0
    findings: list[Finding] = field(default_factory=list)
    trimming: Trimming | None = None
    baselines: BaselineValues | None = None
    comparisons: tuple[Comparison, ...] = ()
    joint_p_value: float | None = None
    model: ModelFit | None = None
    regions: dict[str, Effect] = field(default_factory=dict)
    regions_p_value: float | None = None
    adjusted_for: tuple[str, ...] = ()
    # What those channels' change in spend returned, by geo and date.
    their_effect: Floats | float = 0.0
    # The main estimate with each of `by_pair` left out, where that is quick to know.
    without_each: tuple[float, ...] = ()

    @property
    def estimator(self) -> Estimator:
        return next(iter(self.estimates))

    @property
    def effect(self) -> Effect:
        return self.estimates[self.estimator]
