"""What budget and how many weeks a test needs, judged on held-out history.

In: a `Panel`, a design or an assignment, and a `PlanConfig`. Out: a `Plan`.
"""

from supergeo_core.planning.build import plan
from supergeo_core.planning.config import PlanConfig, days_before_swap
from supergeo_core.planning.result import AACheck, Check, DetectableEffect, Plan, ShareOption
from supergeo_core.planning.setting import check_crossover

__all__ = [
    "AACheck",
    "Check",
    "DetectableEffect",
    "Plan",
    "PlanConfig",
    "ShareOption",
    "check_crossover",
    "days_before_swap",
    "plan",
]
