"""supergeo_design and design_backtest."""

import datetime as dt
from collections.abc import Mapping

import dagster as dg

from supergeo_core.design import Design
from supergeo_core.errors import DataError, SupergeoError
from supergeo_core.evaluation import Backtest
from supergeo_core.formatting import count, listing
from supergeo_core.results import Finding
from supergeo_dagster import warehouse, workflow
from supergeo_dagster.assets import metadata
from supergeo_dagster.assets.links import report_links
from supergeo_dagster.assets.scope import Scope
from supergeo_dagster.assets.weekly import Events, Weeks, finish_weeks, weekly_asset, weeks_of
from supergeo_dagster.workflow import (
    NotDue,
    State,
    backtest_weeks,
    stale_designs,
)

UP_TO_DATE = "up_to_date"
_ALL_CURRENT = "Every week's design matches the present data and settings."


def supergeo_design_asset(scope: Scope) -> dg.AssetsDefinition:
    key = scope.key("supergeo_design")

    @weekly_asset(
        scope,
        "supergeo_design",
        "design_geos",
        "The week's supergeo pairs: the solve with the lowest loss.",
        ins={"solved": dg.AssetIn(scope.key("solved_designs"))},
        check_specs=[dg.AssetCheckSpec(UP_TO_DATE, asset=key, description=_ALL_CURRENT)],
    )
    def supergeo_design(context: dg.AssetExecutionContext, solved: Weeks) -> Events:
        with scope.opened(context) as project:
            found = workflow.store_designs(project, solved)
            designs = {week: each for week, each in found.items() if isinstance(each, Design)}
            folders = (workflow.design_folder(project, week) for week in designs)
            workflow.publish(project, project.outputs, *folders)
            state, logged = State.read(project), set[str]()
            total = metadata.row_counts(project, "design_geos", 0)["dagster/row_count"]
            shown: dict[dt.date, metadata.Metadata | NotDue] = {
                week: each
                if isinstance(each, NotDue)
                else _design_metadata(context, state, week, each, logged)
                | metadata.counts(total, len(each.geos))
                # Drawing takes as long as a quick design, and each week's report has the chart.
                | (metadata.chart(each) if week == max(designs) else {})
                for week, each in found.items()
            }
            check = staleness_check(stale_designs(project, state.ledger, state.designs))
            yield from finish_weeks(context, shown, check)

    return supergeo_design


def _design_metadata(
    context: dg.AssetExecutionContext, state: State, week: dt.date, design: Design, logged: set[str]
) -> metadata.Metadata:
    project, pairs_loss = state.project, design.matched_pairs_loss
    report = workflow.design_folder(project, week) / "design_report.html"
    return {
        **report_links(context, project, report),
        "geos": len(design.geos),
        "pairs": design.pairs,
        **metadata.numbers(
            loss=design.loss,
            matched_pairs_loss=pairs_loss,
            share_of_matched_pairs_loss=design.loss / pairs_loss if pairs_loss else None,
            lower_bound=design.lower_bound,
        ),
        "proven_optimal": design.optimal,
        **metadata.findings(context, design.findings, logged),
        "geo_list": metadata.table(design.to_frame()),
    }


def staleness_check(stale: Mapping[dt.date, str]) -> dg.AssetCheckResult:
    weeks = listing((f"{week} ({reason})" for week, reason in sorted(stale.items())), 60)
    message = (
        f"Stale designs in {count(len(stale), 'week')}: {weeks}. Materialize those weeks again "
        "to refresh them. Frozen experiments keep the design that they have."
    )
    found = [Finding(code="stale_designs", message=message)] if stale else []
    return metadata.check(UP_TO_DATE, found, _ALL_CURRENT)


def design_backtest_asset(scope: Scope) -> dg.AssetsDefinition:
    @weekly_asset(
        scope,
        "design_backtest",
        "design_backtests",
        "The design's error on the weeks that followed it, beside matched pairs.",
        deps=[scope.key("supergeo_design")],
    )
    def design_backtest(context: dg.AssetExecutionContext) -> Events:
        def score(week: dt.date) -> metadata.Metadata | NotDue:
            if (result := results.get(week)) is None:
                if early := workflow.early_design(state, week, {}):
                    return early
                raise SupergeoError(
                    f"The week of {week} has no design to score. Materialize supergeo_design first."
                )
            if isinstance(result, DataError):
                # The weeks that follow are still to come, or are excluded. The sensor comes back
                # to this empty partition; skipping it would fail a backfill.
                context.log.warning(str(result))
                return {"not_scored": str(result)}
            ratio = result.error / result.pairs_error if result.pairs_error else None
            return {
                "scored_on": f"{result.start} to {result.end}",
                **metadata.numbers(
                    error=result.error,
                    empirical_error=result.empirical_error,
                    pairs_error=result.pairs_error,
                    share_of_pairs_error=ratio,
                ),
                **metadata.findings(context, result.findings, logged),
            }

        with scope.opened(context) as project:
            state, logged = State.read(project), set[str]()
            results = backtest_weeks(project, weeks_of(context))
            scored = {week: each for week, each in results.items() if isinstance(each, Backtest)}
            shown = workflow.by_week(weeks_of(context), score)
            last = max(scored, default=None)
            with project.warehouse.read() as connection:
                total = warehouse.count_rows(connection, "design_backtests")
                history = warehouse.read_backtests(connection, scored[last].end) if last else []
            for week, each in shown.items():
                if isinstance(each, dict):
                    each.update(metadata.counts(total, int(week in scored)))
                    each.update(metadata.chart(history) if week == last else {})
            yield from finish_weeks(context, shown)

    return design_backtest
