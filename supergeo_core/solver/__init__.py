"""Minimises the summed pair scores over a feature matrix. Knows nothing of dates."""

from supergeo_core.design.solver.problem import MAX_GEOS, Problem, check_geo_count
from supergeo_core.design.solver.run import Pool, build_pool, plan_strategies, solve, solve_pool
from supergeo_core.design.solver.selection import Solve, matched_pairs, select
from supergeo_core.design.solver.settings import SolverConfig, StrategyConfig
from supergeo_core.design.solver.solution import Pairing, Solution, StrategyResult
from supergeo_core.design.solver.strategies import Strategy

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
    "build_pool",
    "check_geo_count",
    "matched_pairs",
    "plan_strategies",
    "select",
    "solve",
    "solve_pool",
]
