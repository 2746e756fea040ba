"""What a test found, and how far to trust it.

In: a `Panel` and an `Experiment`. Out: a `Readout`.
"""

from supergeo_core.readout.analysis import analyze, main_effect, uses_history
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
from supergeo_core.readout.result import Readout

__all__ = [
    "ArmSeries",
    "Comparison",
    "Effect",
    "Interval",
    "ModelFit",
    "PairResult",
    "Readout",
    "SpendSummary",
    "analyze",
    "main_effect",
    "take_period",
    "uses_history",
]
