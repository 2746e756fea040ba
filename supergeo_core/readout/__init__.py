"""What a test found, and how far to trust it.

In: a `Panel`, an `Assignment` and an `AnalysisConfig`. Out: a `Readout`.
"""

from supergeo_core.readout.analysis import analyze
from supergeo_core.readout.config import AnalysisConfig, Estimator, IntervalMethod, TestType
from supergeo_core.readout.period import take_period
from supergeo_core.readout.result import (
    ArmSeries,
    Effect,
    Interval,
    PairResult,
    Readout,
    SpendSummary,
)

__all__ = [
    "AnalysisConfig",
    "ArmSeries",
    "Effect",
    "Estimator",
    "Interval",
    "IntervalMethod",
    "PairResult",
    "Readout",
    "SpendSummary",
    "TestType",
    "analyze",
    "take_period",
]
