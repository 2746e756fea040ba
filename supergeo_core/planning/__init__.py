"""What budget and how many weeks a test needs, judged on held-out history."""

from supergeo_core.evaluation.planning.build import plan
from supergeo_core.evaluation.planning.config import PlanConfig
from supergeo_core.evaluation.planning.result import AACheck, Plan, Sensitivity

__all__ = ["AACheck", "Plan", "PlanConfig", "Sensitivity", "plan"]
