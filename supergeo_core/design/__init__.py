"""Decides what geos are matched on, and has the solver pair them.

In: a `Panel` and a `DesignConfig`. Out: a `Design`.
"""

from supergeo_core.design.arms import FixedGeo, FixedReason, arm_parts
from supergeo_core.design.balance_choice import LEAST_ALLOWED, MANY_PAIRS, SHARE_OF_MANY
from supergeo_core.design.config import CONTROL, TREATMENT, DesignConfig, names_table
from supergeo_core.design.find import find_design, finish_design
from supergeo_core.design.matching.pair_floor import PAIRS_FOR_95
from supergeo_core.design.matching.population import response_of
from supergeo_core.design.matching.pretest import (
    TRAJECTORY_WEEKS,
    Pretest,
    history_start,
    prepare_pretest,
)
from supergeo_core.design.matching.zones import ZONE_OF_ARM
from supergeo_core.design.result import Design
from supergeo_core.design.sides import side_differences, side_sums
from supergeo_core.design.splits import Splits

__all__ = [
    "CONTROL",
    "LEAST_ALLOWED",
    "MANY_PAIRS",
    "PAIRS_FOR_95",
    "SHARE_OF_MANY",
    "TRAJECTORY_WEEKS",
    "TREATMENT",
    "ZONE_OF_ARM",
    "Design",
    "DesignConfig",
    "FixedGeo",
    "FixedReason",
    "Pretest",
    "Splits",
    "arm_parts",
    "find_design",
    "finish_design",
    "history_start",
    "names_table",
    "prepare_pretest",
    "response_of",
    "side_differences",
    "side_sums",
]
