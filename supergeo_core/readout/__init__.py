"""What a test found, and how far to trust it.

In: a `Panel`, an `Assignment` and an `AnalysisConfig`. Out: a `Readout`.
"""

from supergeo_core.readout.analysis import analyze, uses_history
from supergeo_core.readout.config import AnalysisConfig, Estimator, IntervalMethod, TestType
from supergeo_core.readout.figures import (
    ArmSeries,
    Comparison,
    Effect,
    Interval,
    ModelFit,
    PairResult,
    SpendSummary,
)
from supergeo_core.readout.inputs.period import take_period
from supergeo_core.readout.inputs.population import with_controls
from supergeo_core.readout.payback import Payback
from supergeo_core.readout.result import Readout

__all__ = [
    "AnalysisConfig",
    "ArmSeries",
    "Comparison",
    "Effect",
    "Estimator",
    "Interval",
    "IntervalMethod",
    "ModelFit",
    "PairResult",
    "Payback",
    "Readout",
    "SpendSummary",
    "TestType",
    "analyze",
    "take_period",
    "uses_history",
    "with_controls",
]
