"""supergeo_design and design_backtest."""

import datetime as dt
from collections.abc import Mapping

import dagster as dg

from supergeo_core import solver
from supergeo_core.design import finish_design
from supergeo_core.errors import DataError
from supergeo_core.formatting import count, listing
from supergeo_core.results import Finding
from supergeo_dagster import warehouse, workflow
from supergeo_dagster.assets import metadata
from supergeo_dagster.assets.links import report_links
from supergeo_dagster.assets.scope import Materialized, Scope, week_of
from supergeo_dagster.assets.solving import OrNotDue
from supergeo_dagster.workflow import (
    NotDue,
    State,
    backtest_week,
    distortions_within,
    stale_designs,
)

UP_TO_DATE = "up_to_date"
_ALL_CURRENT = "Every week's design matches the present data and settings."


def supergeo_design_asset(scope: Scope) -> dg.AssetsDefinition:
    key = scope.key("supergeo_design")

    @dg.asset(
        **scope.describe("supergeo_design", "design_geos"),
        description="The week's supergeo pairs: the solve with the lowest loss.",
        partitions_def=scope.weeks,
        ins={"solved": dg.AssetIn(scope.key("solved_designs"))},
        check_specs=[dg.AssetCheckSpec(UP_TO_DATE, asset=key, description=_ALL_CURRENT)],
    )
    def supergeo_design(context: dg.AssetExecutionContext, solved: OrNotDue) -> Materialized:
        if isinstance(solved, NotDue):
            yield metadata.not_due(context, solved)
            return
        inputs, pretest = solved.prepared.inputs, solved.prepared.pretest
        with scope.opened() as project:
            design = finish_design(pretest, solver.select(pretest.problem, solved.solves))
            with project.warehouse.write() as connection:
                warehouse.write_design(connection, inputs, design)
                ledger, entries = (
                    warehouse.read_ledger(connection),
                    warehouse.list_designs(connection),
                )
            folder = workflow.design_folder(project, inputs.week)
            workflow.publish(project, folder)
            distortions = distortions_within(project, design.pretest_start, design.pretest_end)
            pairs_loss = design.matched_pairs_loss
            shown = {
                **report_links(context, project, folder / "design_report.html"),
                "geos": len(design.geos),
                "pairs": design.pairs,
                **metadata.numbers(
                    loss=design.loss,
                    matched_pairs_loss=pairs_loss,
                    share_of_matched_pairs_loss=design.loss / pairs_loss if pairs_loss else None,
                    lower_bound=design.lower_bound,
                ),
                "proven_optimal": design.optimal,
                **metadata.chart(design),
                **metadata.findings(context, [*design.findings, *distortions]),
                "geo_list": metadata.table(design.to_frame()),
                **metadata.row_counts(project, "design_geos", len(design.geos)),
            }
            check = staleness_check(stale_designs(project, ledger, entries))
        yield dg.MaterializeResult(metadata=shown, check_results=[check])

    return supergeo_design


def staleness_check(stale: Mapping[dt.date, str]) -> dg.AssetCheckResult:
    weeks = listing((f"{week} ({reason})" for week, reason in sorted(stale.items())), 60)
    message = (
        f"Stale designs in {count(len(stale), 'week')}: {weeks}. Materialize those weeks again "
        "to refresh them. Frozen experiments keep the design that they have."
    )
    found = [Finding(code="stale_designs", message=message)] if stale else []
    return metadata.check(UP_TO_DATE, found, _ALL_CURRENT)


def design_backtest_asset(scope: Scope) -> dg.AssetsDefinition:
    @dg.asset(
        **scope.describe("design_backtest", "design_backtests"),
        description="The design's error on the weeks that followed it, beside matched pairs.",
        partitions_def=scope.weeks,
        deps=[scope.key("supergeo_design")],
    )
    def design_backtest(context: dg.AssetExecutionContext) -> Materialized:
        week = week_of(context)
        with scope.opened() as project:
            state = State.read(project)
            if week not in state.designs and (early := workflow.early_design(state, week, {})):
                yield metadata.not_due(context, early)
                return
            try:
                result = backtest_week(project, week)
            except DataError as error:
                # The weeks that follow are still to come, or are excluded. The sensor comes back
                # to this empty partition; skipping it would fail a backfill.
                context.log.warning(str(error))
                empty = metadata.row_counts(project, "design_backtests", 0)
                yield dg.MaterializeResult(metadata={"not_scored": str(error), **empty})
                return
            with project.warehouse.read() as connection:
                history = warehouse.read_backtests(connection, result.end)
            distortions = distortions_within(project, result.start, result.end)
            ratio = result.error / result.pairs_error if result.pairs_error else None
            shown = {
                "scored_on": f"{result.start} to {result.end}",
                **metadata.numbers(
                    error=result.error,
                    empirical_error=result.empirical_error,
                    pairs_error=result.pairs_error,
                    share_of_pairs_error=ratio,
                ),
                **metadata.chart(history),
                **metadata.findings(context, [*result.findings, *distortions]),
                **metadata.row_counts(project, "design_backtests", 1),
            }
        yield dg.MaterializeResult(metadata=shown)

    return design_backtest
