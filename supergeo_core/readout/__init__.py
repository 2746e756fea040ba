"""What a test found, and how far to trust it.

In: a `Panel` and an `Experiment`. Out: a `Readout`.
"""

from supergeo_core.readout.analysis import analyze, main_effect, uses_history
from supergeo_core.readout.figures import (
    ArmSeries,
    Check,
    Comparison,
    Effect,
    ExposureSummary,
    HalfLifeResult,
    Interval,
    ModelFit,
    PairResult,
    SpendSummary,
)
from supergeo_core.readout.inputs.period import days_watched, take_period
from supergeo_core.readout.result import Readout
from supergeo_core.readout.sensitivity import REJECTING

__all__ = [
    "REJECTING",
    "ArmSeries",
    "Check",
    "Comparison",
    "Effect",
    "ExposureSummary",
    "HalfLifeResult",
    "Interval",
    "ModelFit",
    "PairResult",
    "Readout",
    "SpendSummary",
    "analyze",
    "days_watched",
    "main_effect",
    "take_period",
    "uses_history",
]
