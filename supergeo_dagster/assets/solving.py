"""From a week's data to a solve per strategy: pretest_window, candidate_pools, solved_designs."""

from collections.abc import Iterator
from dataclasses import dataclass

import dagster as dg
import pandas as pd

from supergeo_core.design import DesignConfig
from supergeo_core.solver import Pool, Problem, Solve
from supergeo_dagster import warehouse
from supergeo_dagster.assets import metadata
from supergeo_dagster.assets.scope import Scope, launchpad, week_of
from supergeo_dagster.project import Project
from supergeo_dagster.workflow import (
    Pools,
    Prepared,
    Solves,
    build_pools,
    history_weeks,
    prepare_week,
    solve_or_fail,
)

SOLVE_QUEUE = "solve"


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
        config_schema=launchpad(*(n for n in DesignConfig.model_fields if n != "pretest_end")),
        io_manager_key=scope.io_manager_key,
    )
    def pretest_window(context: dg.AssetExecutionContext) -> dg.Output[Prepared]:
        with scope.opened() as project:
            overrides = context.op_execution_context.op_config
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
    def candidate_pools(context: dg.AssetExecutionContext, prepared: Prepared) -> dg.Output[Pools]:
        with scope.opened() as project:
            result, built = build_pools(prepared, context.log.warning)
            frame = pd.DataFrame(built, columns=["strategy", "candidates", "seconds"])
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
            "settled": dg.Out(Solves, io_manager_key=stored),
        },
    )
    def fan_out(pools: Pools) -> Iterator[dg.DynamicOutput[SolveTask] | dg.Output[Solves]]:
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

    @dg.op(name=scope.name("collect"), out=dg.Out(Solves, io_manager_key=stored))
    def collect(settled: Solves, solves: list[Solve]) -> dg.Output[Solves]:
        solves = [*solves, *settled.solves]
        frame = pd.DataFrame([each.result.model_dump() for each in solves])
        frame = frame.rename(columns={"name": "strategy"}).astype({"loss": float})
        frame = frame[["strategy", "status", "loss", "candidates", "seconds", "detail"]]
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
    def solved_designs(pools: Pools) -> Solves:
        tasks, settled = fan_out(pools)
        collected: Solves = collect(settled, tasks.map(solve).collect())
        return collected

    return solved_designs


def _store(
    project: Project, table: str, prepared: Prepared, frame: pd.DataFrame
) -> metadata.Metadata:
    with project.warehouse.write() as connection:
        warehouse.replace_rows(connection, table, "week", prepared.inputs.week, frame)
    return metadata.row_counts(project, table, len(frame))
