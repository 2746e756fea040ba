"""The steps of a solve. A pipeline runs them apart, and `solve` runs them in one process."""

import time
import zlib
from dataclasses import dataclass, replace

import numpy as np

from supergeo_core.cores import usable_cores
from supergeo_core.parallel import in_parallel
from supergeo_core.progress import Progress, silent
from supergeo_core.solver.libraries import load_libraries
from supergeo_core.solver.model.budget import BUDGETS, Budget, Clock
from supergeo_core.solver.model.incumbent import Incumbent
from supergeo_core.solver.model.matching import is_exact
from supergeo_core.solver.model.solution import Solution, StrategyResult
from supergeo_core.solver.model.units import Groups, union
from supergeo_core.solver.oversize import forced_loss
from supergeo_core.solver.pools import candidates
from supergeo_core.solver.problem import Problem
from supergeo_core.solver.search.cover import recombine
from supergeo_core.solver.selection import Solve, select
from supergeo_core.solver.strategies import Strategy

_SEARCHES = ("local_search", "column_generation")
# Column generation starts with this share of the local search's work.
_OPENING_SHARE = 0.3
# Over all of a backtest's annealing runs.
_BACKTESTED_GEOS = 300
_VERY_MANY_UNITS = 4_000

_DETAILS = {
    "optimal": "No design is better.",
    "pool_optimal": "The best design in this pool; other groups may do better.",
    "work_limit": "Used the work that the effort allows.",
    "time_limit": "Stopped by time_limit.",
}


@dataclass(frozen=True, eq=False)
class Pool:
    """Candidate groups, among them the feasible design `start`. A search finds more as it runs."""

    strategy: Strategy
    groups: Groups
    start: Groups

    @property
    def name(self) -> str:
        return self.strategy.name

    def __len__(self) -> int:
        return len(self.groups)


def plan_strategies(problem: Problem) -> tuple[Strategy, ...]:
    return problem.strategies


def build_pool(problem: Problem, strategy: Strategy) -> Pool:
    groups = problem.start
    if strategy.kind not in _SEARCHES:
        groups = union(groups, candidates(problem.units, strategy, _rng(problem, strategy)))
    return Pool(strategy, groups, problem.start)


def solve_pool(problem: Problem, pool: Pool) -> Solve:
    """Never worse than the pool's start. A failure is returned as a value."""
    load_libraries()
    # A bad limit is the user's to correct, and no failure of this strategy.
    usable_cores()
    return _solve_pool(problem, pool, BUDGETS[problem.config.effort], problem.config.time_limit)


def solve(problem: Problem, progress: Progress = silent) -> Solution:
    """Runs the strategies side by side, as far as the cores allow. They share one time limit."""
    return _solve(problem, BUDGETS[problem.config.effort], progress)


def solve_for_backtest(problem: Problem) -> Solution:
    """Searches less on many geos, where more work fits the past better but not what follows."""
    budget, geos = BUDGETS[problem.config.effort], len(problem.geos)
    budget = replace(budget, restarts=min(budget.restarts, max(1, _BACKTESTED_GEOS // geos)))
    if len(problem.units) > _VERY_MANY_UNITS:
        budget, problem = replace(budget, most_shortened=100), replace(problem, block=20)
    return _solve(problem, budget, silent)


def _solve(problem: Problem, budget: Budget, progress: Progress) -> Solution:
    clock, strategies = Clock(problem.config.time_limit), problem.strategies
    load_libraries()
    start = problem.start

    def announce(index: int) -> None:
        progress(f"Solving with {strategies[index].name} ({index + 1} of {len(strategies)})")

    def run(strategy: Strategy) -> Solve:
        pool = Pool(strategy, start, start) if clock.expired() else build_pool(problem, strategy)
        return _solve_pool(problem, pool, budget, clock.remaining())

    return select(problem, in_parallel(run, strategies, announce))


def _solve_pool(problem: Problem, pool: Pool, budget: Budget, seconds: float | None) -> Solve:
    began, units = time.monotonic(), problem.units
    try:
        best = Incumbent(units, pool.start, budget, Clock(seconds))
        best.count(len(pool))
        best.prove(forced_loss(units))
        if units.max_size == 2 and is_exact(units) and units.is_design(problem.plain_pairs):
            best.prove(best.loss)
        pool_solved = not best.done() and _improve(problem, pool, best)
        pairing = problem.pairing(best.groups)
    except Exception as error:
        failure = StrategyResult(
            name=pool.name,
            status="failed",
            loss=None,
            candidates=len(pool),
            seconds=time.monotonic() - began,
            detail=f"{type(error).__name__}: {error}",
        )
        return Solve(failure)
    status = "pool_optimal" if pool_solved else "work_limit"
    if best.optimal or best.clock.interrupted:
        status = "optimal" if best.optimal else "time_limit"
    result = StrategyResult(
        name=pool.name,
        status=status,
        loss=pairing.loss,
        candidates=best.candidates,
        seconds=time.monotonic() - began,
        detail=_DETAILS[status],
    )
    return Solve(result, pairing, best.bound * units.scale)


def _improve(problem: Problem, pool: Pool, best: Incumbent) -> bool:
    """Whether the pool was solved to the end."""
    strategy = pool.strategy
    if strategy.kind == "exhaustive":
        cover = recombine(best, pool.groups, patient=True)
        best.prove(cover.bound)
        return cover.solved
    if strategy.kind not in _SEARCHES:
        return recombine(best, pool.groups).solved

    from supergeo_core.solver.search.annealing import Annealer
    from supergeo_core.solver.search.column_generation import generate_columns
    from supergeo_core.solver.search.local_search import local_search
    from supergeo_core.solver.search.subproblems import are_independent, generate_by_region

    annealer = Annealer(problem.units, _rng(problem, strategy), best.clock)
    if strategy.kind == "local_search":
        local_search(best, annealer)
        return False
    met = local_search(best, annealer, _OPENING_SHARE)
    if best.done():
        return False
    if are_independent(problem.units):
        generate_by_region(best, annealer.rng)
    else:
        generate_columns(best, met, annealer)
    return False


def _rng(problem: Problem, strategy: Strategy) -> np.random.Generator:
    """A stream of its own, so that a strategy's result does not depend on the others."""
    return np.random.default_rng([problem.config.seed, zlib.crc32(strategy.name.encode())])
