"""From a week's data to a solve per strategy: pretest_window, candidate_pools, solved_designs."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import dagster as dg

from supergeo_core.solver import Pool, Problem, Solve
from supergeo_dagster import dagster_internals
from supergeo_dagster.assets import metadata
from supergeo_dagster.assets.launchpad import DESIGN
from supergeo_dagster.assets.scope import Scope
from supergeo_dagster.assets.weekly import Outcome, Weeks, step_weeks, weekly_asset, weeks_of
from supergeo_dagster.workflow import (
    Pools,
    Solves,
    State,
    build_pools,
    early_design,
    history_weeks,
    load_history,
    prepare_week,
    solve_weeks,
    solves_frame,
)

SOLVE_QUEUE = "solve"


@dataclass(frozen=True)
class SolveTask:
    """One strategy's work for each week. It is all that a worker needs, with no warehouse."""

    weeks: dict[dt.date, tuple[Problem, Pool]]


def pretest_window_asset(scope: Scope) -> dg.AssetsDefinition:
    history = dg.TimeWindowPartitionMapping(start_offset=1 - history_weeks(scope.project))

    @weekly_asset(
        scope,
        "pretest_window",
        "pretest_window",
        "Each geo's totals and history up to the end of the week. "
        "Design settings given here in the Launchpad override those in supergeo.yaml.",
        hands_on=True,
        deps=[dg.AssetDep(scope.key("geo_daily"), partition_mapping=history)],
        config_schema=DESIGN.schema(),
    )
    def pretest_window(context: dg.AssetExecutionContext) -> dg.Output[Any]:
        logged: set[str] = set()

        def make(week: dt.date) -> Outcome:
            prepared = prepare_week(loaded, week, overrides, context.log.info)
            pretest = prepared.pretest
            shown = {
                "pretest": f"{pretest.start} to {pretest.end}",
                "objective": pretest.objective,
                "geos": len(pretest.problem.geos),
                "response": float(pretest.problem.sizes.sum()),
                **metadata.findings(context, pretest.findings, logged),
            }
            return prepared, pretest.to_frame(), shown

        with scope.opened(context) as project:
            overrides = DESIGN.given(dagster_internals.op_context(context).op_config)
            state = State.read(project)
            early = {week: early_design(state, week, overrides) for week in weeks_of(context)}
            loaded = load_history(project, early, overrides)
            return step_weeks(context, project, "pretest_window", early, make)

    return pretest_window


def candidate_pools_asset(scope: Scope) -> dg.AssetsDefinition:
    @weekly_asset(
        scope,
        "candidate_pools",
        "candidate_pools",
        "Groups of geos that could form a pair: one pool per strategy.",
        hands_on=True,
        ins={"prepared": dg.AssetIn(scope.key("pretest_window"))},
    )
    def candidate_pools(context: dg.AssetExecutionContext, prepared: Weeks) -> dg.Output[Any]:
        def make(week: dt.date) -> Outcome:
            result, frame = build_pools(prepared[week], context.log.warning)
            shown = {"candidates": sum(map(len, result.pools)), "pools": metadata.table(frame)}
            return result, frame, shown

        with scope.opened(context) as project:
            return step_weeks(context, project, "candidate_pools", prepared, make)

    return candidate_pools


def solved_designs_asset(scope: Scope) -> dg.AssetsDefinition:
    stored = scope.io_manager_key

    @dg.op(
        name=scope.name("fan_out"),
        out={
            "tasks": dg.DynamicOut(SolveTask, io_manager_key=stored),
            # Passed on within the run, as another run may replace a week's pools meanwhile.
            "settled": dg.Out(io_manager_key=stored),
        },
    )
    def fan_out(pools: Weeks) -> Iterator[dg.DynamicOutput[SolveTask] | dg.Output[Weeks]]:
        built = {week: each for week, each in pools.items() if isinstance(each, Pools)}
        settled = {week: Solves(each.prepared, each.failed) for week, each in built.items()}
        yield dg.Output(pools | settled, "settled")
        tasks: dict[str, SolveTask] = {}
        for week, each in built.items():
            for pool in each.pools:
                task = tasks.setdefault(pool.name, SolveTask({}))
                task.weeks[week] = (each.prepared.pretest.problem, pool)
        for name, task in tasks.items():
            yield dg.DynamicOutput(task, name, "tasks")

    @dg.op(
        name=scope.name("solve"),
        out=dg.Out(io_manager_key=stored),
        tags={"dagster-celery/queue": SOLVE_QUEUE},
        # A solve reports its own failure as a value, so this is for a process that dies.
        retry_policy=dg.RetryPolicy(max_retries=2),
    )
    def solve(task: SolveTask) -> dg.Output[dict[dt.date, Solve]]:
        solved = solve_weeks(task.weeks)
        last = solved[max(solved)].result
        seconds = sum(each.result.seconds for each in solved.values())
        shown = metadata.numbers(loss=last.loss, seconds=seconds)
        return dg.Output(solved, metadata={"status": last.status, **shown})

    @dg.op(name=scope.name("collect"), out=dg.Out(io_manager_key=stored))
    def collect(
        context: dg.AssetExecutionContext, settled: Weeks, solves: list[dict[dt.date, Solve]]
    ) -> dg.Output[Any]:
        def make(week: dt.date) -> Outcome:
            own = [*(each[week] for each in solves if week in each), *settled[week].solves]
            frame = solves_frame(own)
            losses = [each.result.loss for each in own if each.result.loss is not None]
            shown = {
                **metadata.numbers(lowest_loss=min(losses, default=None)),
                "failed": len(own) - len(losses),
                "strategies": metadata.table(frame.sort_values("loss")),
            }
            return Solves(settled[week].prepared, own), frame, shown

        with scope.opened(context) as project:
            return step_weeks(context, project, "solved_designs", settled, make)

    @dg.graph_asset(
        **scope.describe("solved_designs", "solved_designs", "scip"),
        description="Each pool's best cover of the geos, solved by parallel ops.",
        partitions_def=scope.weeks,
        backfill_policy=scope.weeks_per_run,
        ins={"pools": dg.AssetIn(scope.key("candidate_pools"))},
    )
    def solved_designs(pools: Weeks) -> Any:
        tasks, settled = fan_out(pools)
        return collect(settled, tasks.map(solve).collect())

    return solved_designs
