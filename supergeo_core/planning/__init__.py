"""What budget and how many weeks a test needs, judged on held-out history.

In: a `Panel`, a design or an assignment, and a `PlanConfig`. Out: a `Plan`.
"""

from supergeo_core.planning.build import plan
from supergeo_core.planning.config import PlanConfig
from supergeo_core.planning.result import AACheck, Plan, Sensitivity

__all__ = ["AACheck", "Plan", "PlanConfig", "Sensitivity", "plan"]
