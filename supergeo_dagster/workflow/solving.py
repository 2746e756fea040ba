"""A week's pools and solves. A strategy's failure is a value, so that it sinks no other."""

import datetime as dt
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import pandas as pd

from supergeo_core import solver
from supergeo_core.design import Design, finish_design
from supergeo_core.errors import SupergeoError
from supergeo_core.parallel import in_parallel
from supergeo_core.progress import Progress
from supergeo_core.solver import Pool, Problem, Solve, StrategyResult
from supergeo_dagster import warehouse
from supergeo_dagster.project import Project
from supergeo_dagster.warehouse import WarehouseError
from supergeo_dagster.workflow.designs import Prepared, load_history, prepare_week, why_stale
from supergeo_dagster.workflow.readiness import NotDue, Refused, early_design
from supergeo_dagster.workflow.state import State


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


Made = TypeVar("Made")
Step = Prepared | Pools | Solves | NotDue


def build_pools(prepared: Prepared, warn: Progress) -> tuple[Pools, pd.DataFrame]:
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
    return result, pd.DataFrame(built, columns=["strategy", "candidates", "seconds"])


def solve_weeks(weeks: Mapping[dt.date, tuple[Problem, Pool]]) -> dict[dt.date, Solve]:
    solver.load_libraries()
    solves = in_parallel(lambda work: _solve_or_fail(*work), weeks.values())
    return dict(zip(weeks, solves, strict=True))


def _solve_or_fail(problem: Problem, pool: Pool) -> Solve:
    began = time.monotonic()
    try:
        return solver.solve_pool(problem, pool)
    except Exception as error:
        return _failed(pool.name, error, time.monotonic() - began)


def store_step(project: Project, table: str, frames: Mapping[dt.date, pd.DataFrame]) -> int:
    """Returns how many rows the table then has."""
    with project.warehouse.write() as connection:
        for week, frame in frames.items():
            warehouse.replace_rows(connection, table, "week", week, frame)
        return warehouse.count_rows(connection, table)


def solves_frame(solves: Sequence[Solve]) -> pd.DataFrame:
    frame = pd.DataFrame([each.result.model_dump() for each in solves])
    frame = frame.rename(columns={"name": "strategy"}).astype({"loss": float})
    return frame[["strategy", "status", "loss", "candidates", "seconds", "detail"]]


def by_week(
    weeks: Iterable[dt.date], make: Callable[[dt.date], Made]
) -> dict[dt.date, Made | Refused]:
    """One week's bad data sinks no other. Raises if no week can be made."""
    made: dict[dt.date, Made | Refused] = {}
    errors = []
    for week in weeks:
        try:
            made[week] = make(week)
        except WarehouseError:
            raise
        except SupergeoError as error:
            made[week] = Refused(str(error))
            errors.append(error)
    if errors and len(errors) == len(made):
        raise errors[0]
    return made


def store_designs(
    project: Project, solved: Mapping[dt.date, Solves | NotDue]
) -> dict[dt.date, Design | NotDue]:
    """Selects each week's lowest loss."""

    def select(week: dt.date) -> Design | NotDue:
        if isinstance(own := solved[week], NotDue):
            return own
        pretest = own.prepared.pretest
        return finish_design(pretest, solver.select(pretest.problem, own.solves))

    designs: dict[dt.date, Design | NotDue] = {**by_week(solved, select)}
    with project.warehouse.write() as connection:
        for week, own in solved.items():
            if isinstance(own, Solves) and isinstance(design := designs[week], Design):
                warehouse.write_design(connection, own.prepared.inputs, design)
    return designs


def current_step(
    state: State, asset: str, week: dt.date, stored: Step | None, progress: Progress
) -> Step:
    """What a weekly asset hands on: `stored` if that is up to date, or else made now.

    It keeps the Launchpad settings that the week was last given.
    """
    project, entry = state.project, state.designs.get(week)
    overrides = entry.inputs.overrides if entry else {}
    if stored and not isinstance(stored, NotDue):
        inputs = (stored if isinstance(stored, Prepared) else stored.prepared).inputs
        if not why_stale(project, state.ledger, state.frozen, inputs):
            return stored
        overrides = inputs.overrides
    if early := early_design(state, week, overrides):
        return early
    also = f", and {overrides} from the Launchpad" if overrides else ""
    progress(
        f"There is no up-to-date {asset} for the week of {week}, so it is made now from today's "
        f"data and the settings in supergeo.yaml{also}."
    )
    prepared = prepare_week(load_history(project, [week], overrides), week, overrides)
    store_step(project, "pretest_window", {week: prepared.pretest.to_frame()})
    if asset == "pretest_window":
        return prepared
    pools, built = build_pools(prepared, progress)
    store_step(project, "candidate_pools", {week: built})
    if asset == "candidate_pools":
        return pools
    solves = [_solve_or_fail(prepared.pretest.problem, pool) for pool in pools.pools] + pools.failed
    store_step(project, "solved_designs", {week: solves_frame(solves)})
    return Solves(prepared, solves)


def _failed(name: str, error: Exception, seconds: float) -> Solve:
    return Solve(
        StrategyResult(
            name=name, status="failed", loss=None, candidates=0, seconds=seconds, detail=repr(error)
        )
    )
