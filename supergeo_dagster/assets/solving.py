"""From a week's data to a solve per strategy: pretest_window, candidate_pools, solved_designs."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import dagster as dg
import pandas as pd

from supergeo_core.solver import Pool, Problem, Solve
from supergeo_dagster.assets import metadata
from supergeo_dagster.assets.launchpad import DESIGN
from supergeo_dagster.assets.scope import Scope, week_of
from supergeo_dagster.project import Project
from supergeo_dagster.workflow import (
    NotDue,
    Prepared,
    Solves,
    State,
    build_pools,
    early_design,
    history_weeks,
    prepare_week,
    solve_or_fail,
    solves_frame,
    store_step,
)

SOLVE_QUEUE = "solve"
# A week's result, or `NotDue` in its place. Dagster has no type for a union.
OrNotDue = Any


@dataclass(frozen=True)
class SolveTask:
    """All that a worker needs. It never opens the warehouse."""

    problem: Problem
    pool: Pool


def pretest_window_asset(scope: Scope) -> dg.AssetsDefinition:
    history = dg.TimeWindowPartitionMapping(start_offset=1 - history_weeks(scope.project))

    @dg.asset(
        **scope.describe("pretest_window", "pretest_window"),
        description="Each geo's totals and history up to the end of the week. "
        "Design settings given here in the Launchpad override those in supergeo.yaml.",
        partitions_def=scope.weeks,
        deps=[dg.AssetDep(scope.key("geo_daily"), partition_mapping=history)],
        config_schema=DESIGN.schema(),
        io_manager_key=scope.io_manager_key,
    )
    def pretest_window(context: dg.AssetExecutionContext) -> dg.Output[OrNotDue]:
        with scope.opened() as project:
            overrides = DESIGN.given(context.op_execution_context.op_config)
            if early := early_design(State.read(project), week_of(context), overrides):
                return dg.Output(early, metadata=metadata.empty(early))
            prepared = prepare_week(project, week_of(context), overrides, context.log.info)
            pretest = prepared.pretest
            shown = {
                "pretest": f"{pretest.start} to {pretest.end}",
                "objective": pretest.objective,
                "geos": len(pretest.problem.geos),
                "response": float(pretest.problem.sizes.sum()),
                **metadata.findings(context, pretest.findings),
                **_store(project, "pretest_window", prepared, pretest.to_frame()),
            }
        return dg.Output(prepared, metadata=shown)

    return pretest_window


def candidate_pools_asset(scope: Scope) -> dg.AssetsDefinition:
    @dg.asset(
        **scope.describe("candidate_pools", "candidate_pools"),
        description="Groups of geos that could form a pair: one pool per strategy.",
        partitions_def=scope.weeks,
        ins={"prepared": dg.AssetIn(scope.key("pretest_window"))},
        io_manager_key=scope.io_manager_key,
    )
    def candidate_pools(
        context: dg.AssetExecutionContext, prepared: OrNotDue
    ) -> dg.Output[OrNotDue]:
        if isinstance(prepared, NotDue):
            return dg.Output(prepared, metadata=metadata.empty(prepared))
        with scope.opened() as project:
            result, frame = build_pools(prepared, context.log.warning)
            shown = {
                "candidates": sum(map(len, result.pools)),
                "pools": metadata.table(frame),
                **_store(project, "candidate_pools", prepared, frame),
            }
        return dg.Output(result, metadata=shown)

    return candidate_pools


def solved_designs_asset(scope: Scope) -> dg.AssetsDefinition:
    stored = scope.io_manager_key

    @dg.op(
        name=scope.name("fan_out"),
        out={
            "tasks": dg.DynamicOut(SolveTask, io_manager_key=stored),
            # Passed on within the run, as another run may replace the week's pools meanwhile.
            "settled": dg.Out(io_manager_key=stored),
        },
    )
    def fan_out(pools: OrNotDue) -> Iterator[dg.DynamicOutput[SolveTask] | dg.Output[OrNotDue]]:
        if isinstance(pools, NotDue):
            yield dg.Output(pools, "settled")
            return
        yield dg.Output(Solves(pools.prepared, pools.failed), "settled")
        for pool in pools.pools:
            task = SolveTask(pools.prepared.pretest.problem, pool)
            yield dg.DynamicOutput(task, pool.name, "tasks")

    @dg.op(
        name=scope.name("solve"),
        out=dg.Out(Solve, io_manager_key=stored),
        tags={"dagster-celery/queue": SOLVE_QUEUE},
        # A solve reports its own failure as a value, so this is for a worker that dies.
        retry_policy=dg.RetryPolicy(max_retries=2),
    )
    def solve(task: SolveTask) -> dg.Output[Solve]:
        solved = solve_or_fail(task.problem, task.pool)
        result = solved.result
        shown = metadata.numbers(loss=result.loss, seconds=result.seconds)
        return dg.Output(solved, metadata={"status": result.status, **shown})

    @dg.op(name=scope.name("collect"), out=dg.Out(io_manager_key=stored))
    def collect(settled: OrNotDue, solves: list[Solve]) -> dg.Output[OrNotDue]:
        if isinstance(settled, NotDue):
            return dg.Output(settled, metadata=metadata.empty(settled))
        solves = [*solves, *settled.solves]
        frame = solves_frame(solves)
        losses = [each.result.loss for each in solves if each.result.loss is not None]
        with scope.opened() as project:
            shown = {
                **metadata.numbers(lowest_loss=min(losses, default=None)),
                "failed": len(solves) - len(losses),
                "strategies": metadata.table(frame.sort_values("loss")),
                **_store(project, "solved_designs", settled.prepared, frame),
            }
        return dg.Output(Solves(settled.prepared, solves), metadata=shown)

    @dg.graph_asset(
        **scope.describe("solved_designs", "solved_designs", "scip"),
        description="Each pool's best cover of the geos, solved by parallel ops.",
        partitions_def=scope.weeks,
        ins={"pools": dg.AssetIn(scope.key("candidate_pools"))},
    )
    def solved_designs(pools: OrNotDue) -> OrNotDue:
        tasks, settled = fan_out(pools)
        return collect(settled, tasks.map(solve).collect())

    return solved_designs


def _store(
    project: Project, table: str, prepared: Prepared, frame: pd.DataFrame
) -> metadata.Metadata:
    store_step(project, table, prepared, frame)
    return metadata.row_counts(project, table, len(frame))
