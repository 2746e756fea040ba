"""Minimises the summed pair scores over a feature matrix. Knows nothing of dates.

In: a `Problem` of features and rules. Out: a `Solution`, by `solve` or by its steps run apart.
"""

from supergeo_core.solver.libraries import load_libraries
from supergeo_core.solver.model.rules import bundle_geos
from supergeo_core.solver.model.settings import SolverConfig, StrategyConfig
from supergeo_core.solver.model.solution import Pairing, Solution, StrategyResult
from supergeo_core.solver.problem import MAX_GEOS, Problem, check_geo_count
from supergeo_core.solver.run import (
    Pool,
    build_pool,
    plan_strategies,
    solve,
    solve_for_backtest,
    solve_pool,
)
from supergeo_core.solver.selection import Solve, matched_pairs, select
from supergeo_core.solver.splitting import arm_members, split_geos
from supergeo_core.solver.strategies import Strategy

__all__ = [
    "MAX_GEOS",
    "Pairing",
    "Pool",
    "Problem",
    "Solution",
    "Solve",
    "SolverConfig",
    "Strategy",
    "StrategyConfig",
    "StrategyResult",
    "arm_members",
    "build_pool",
    "bundle_geos",
    "check_geo_count",
    "load_libraries",
    "matched_pairs",
    "plan_strategies",
    "select",
    "solve",
    "solve_for_backtest",
    "solve_pool",
    "split_geos",
]
