"""A week's pools and solves. A strategy's failure is a value, so that it sinks no other."""

import datetime as dt
import time
from dataclasses import dataclass

from supergeo_core import solver
from supergeo_core.progress import Progress
from supergeo_core.solver import Pool, Problem, Solve, StrategyResult
from supergeo_dagster import warehouse
from supergeo_dagster.project import Project
from supergeo_dagster.workflow.designs import Prepared, prepare_week


@dataclass(frozen=True)
class Pools:
    """`failed` are the strategies whose pool could not be built."""

    prepared: Prepared
    pools: list[Pool]
    failed: list[Solve]


@dataclass(frozen=True)
class Solves:
    prepared: Prepared
    solves: list[Solve]


def build_pools(prepared: Prepared, warn: Progress) -> tuple[Pools, list[tuple[str, int, float]]]:
    """Also each pool's name, size and seconds."""
    problem = prepared.pretest.problem
    result, built = Pools(prepared, [], []), []
    for strategy in solver.plan_strategies(problem):
        began = time.monotonic()
        try:
            pool = solver.build_pool(problem, strategy)
        except Exception as error:
            warn(f"The {strategy.name} pool failed: {error!r}")
            result.failed.append(_failed(strategy.name, error, time.monotonic() - began))
        else:
            result.pools.append(pool)
            built.append((pool.name, len(pool), time.monotonic() - began))
    return result, built


def solve_or_fail(problem: Problem, pool: Pool) -> Solve:
    began = time.monotonic()
    try:
        return solver.solve_pool(problem, pool)
    except Exception as error:
        return _failed(pool.name, error, time.monotonic() - began)


def redo_step(
    project: Project, asset: str, week: dt.date, warn: Progress
) -> Prepared | Pools | Solves:
    """What a weekly asset hands on, made again with the settings of the week's stored design."""
    with project.warehouse.read() as connection:
        entry = warehouse.list_designs(connection).get(week)
    overrides = entry.inputs.overrides if entry else {}
    also = f", and {overrides} from the Launchpad" if overrides else ""
    warn(
        f"Another release made {asset} for the week of {week}, so it is made again from today's "
        f"data and the settings in supergeo.yaml{also}."
    )
    prepared = prepare_week(project, week, overrides)
    if asset == "pretest_window":
        return prepared
    pools, _ = build_pools(prepared, warn)
    if asset == "candidate_pools":
        return pools
    solves = [solve_or_fail(prepared.pretest.problem, pool) for pool in pools.pools]
    return Solves(prepared, [*solves, *pools.failed])


def _failed(name: str, error: Exception, seconds: float) -> Solve:
    return Solve(
        StrategyResult(
            name=name, status="failed", loss=None, candidates=0, seconds=seconds, detail=repr(error)
        )
    )
