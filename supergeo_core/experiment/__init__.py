"""One experiment, stated once: who is treated, when, how, and how it will be read.

In: an `Assignment` and settings. Out: an `Experiment`, which planning simulates, injection lays
over a panel, and the readout analyzes.
"""

from supergeo_core.experiment.amendment import Amendment, Change, changes_between
from supergeo_core.experiment.config import (
    AnalysisConfig,
    BudgetSettings,
    Estimator,
    PlanConfig,
    PlanningSettings,
    SharedSettings,
)
from supergeo_core.experiment.crossover import BRIEF_HALF_LIFE, Crossover
from supergeo_core.experiment.experiment import Experiment, read_experiment
from supergeo_core.experiment.exposure import Exposure, HalfLife, decayed
from supergeo_core.experiment.intervention import Intervention, TestType
from supergeo_core.experiment.looks import Looks
from supergeo_core.experiment.payback import laid_over
from supergeo_core.experiment.protocol import AMENDABLE, Protocol
from supergeo_core.experiment.schedule import (
    DateWeights,
    Parallel,
    Schedule,
    arm_lists,
)
from supergeo_core.experiment.spend_plan import SpendPlan
from supergeo_core.experiment.weighting import DatesRead, without_drift

__all__ = [
    "AMENDABLE",
    "BRIEF_HALF_LIFE",
    "Amendment",
    "AnalysisConfig",
    "BudgetSettings",
    "Change",
    "Crossover",
    "DateWeights",
    "DatesRead",
    "Estimator",
    "Experiment",
    "Exposure",
    "HalfLife",
    "Intervention",
    "Looks",
    "Parallel",
    "PlanConfig",
    "PlanningSettings",
    "Protocol",
    "Schedule",
    "SharedSettings",
    "SpendPlan",
    "TestType",
    "arm_lists",
    "changes_between",
    "decayed",
    "laid_over",
    "read_experiment",
    "without_drift",
]
