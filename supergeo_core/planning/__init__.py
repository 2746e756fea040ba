"""What budget and how many weeks a test needs, judged on held-out history.

In: a `Panel`, a design or an assignment, and a `PlanConfig`; or an `Experiment` and changes to it.
Out: a `Plan`.
"""

from supergeo_core.planning.amending import amend, replan
from supergeo_core.planning.build import plan
from supergeo_core.planning.figures import (
    AACheck,
    Check,
    Decision,
    DetectableEffect,
    ScheduleOption,
    ShareOption,
)
from supergeo_core.planning.inputs import earliest_start
from supergeo_core.planning.real_spend import RealSpend
from supergeo_core.planning.result import Plan

__all__ = [
    "AACheck",
    "Check",
    "Decision",
    "DetectableEffect",
    "Plan",
    "RealSpend",
    "ScheduleOption",
    "ShareOption",
    "amend",
    "earliest_start",
    "plan",
    "replan",
]
