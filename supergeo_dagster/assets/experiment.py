"""One partition per experiment: its assignment, its plan and its readout."""

import dagster as dg
import pandas as pd

from supergeo_core.formatting import listing
from supergeo_core.planning import Plan
from supergeo_core.readout import Readout
from supergeo_core.report import design_answer, readout_answer
from supergeo_core.results import Finding
from supergeo_dagster import dagster_internals, workflow
from supergeo_dagster.assets import metadata
from supergeo_dagster.assets.launchpad import EXPERIMENT
from supergeo_dagster.assets.links import report_links
from supergeo_dagster.assets.scope import Materialized, Scope
from supergeo_dagster.warehouse import comparison_columns, interval_columns
from supergeo_dagster.workflow import (
    State,
    design_findings,
    freeze,
    load_experiment,
    make_plan,
    make_readout,
    overlaps,
    predecessors,
)

_PLAN_CHECKS = {
    "held_out_history": "The arms tracked each other on past weeks, with the error predicted.",
    "aa_test": "Read out on past windows with no test, these arms show an effect only by chance.",
}


def experiment_assignment_asset(scope: Scope) -> dg.AssetsDefinition:
    key = scope.key("experiment_assignment")
    description = "No other experiment changes its channel in the same geos at the same time."

    @dg.asset(
        **scope.describe("experiment_assignment", "assignments", has_answer=True),
        description="Who is treated: one week's design plus a random draw, frozen for good. "
        "An experiment that is not in supergeo.yaml takes its settings from the Launchpad, "
        "where 'cancelled: true' also cancels one.",
        partitions_def=scope.experiments,
        deps=[_any_partition(scope, "supergeo_design")],
        config_schema=EXPERIMENT.schema(),
        check_specs=[dg.AssetCheckSpec("no_overlap", asset=key, description=description)],
    )
    def experiment_assignment(context: dg.AssetExecutionContext) -> Materialized:
        name = context.partition_key
        settings = EXPERIMENT.given(dagster_internals.op_context(context).op_config)
        with scope.opened(context) as project:
            if early := workflow.early_freeze(State.read(project), name, settings):
                yield metadata.not_due(context, early)
                return
            if workflow.make_draft(project, name, settings, context.log.info):
                reason = (
                    f"{name!r} is a draft, so nobody has an arm. experiment_plan has its figures."
                )
                yield metadata.not_due(context, workflow.NotDue(reason))
                return
            experiment = freeze(project, name, settings, context.log.info)
            scope.identity_check(context.instance).check(project)
            assignment, frozen = experiment.assignment, experiment.frozen
            folder = workflow.experiment_folder(project, name)
            workflow.publish(project, folder)
            clashes = overlaps(project, experiment, workflow.all_frozen(project))
            found = [*clashes, *design_findings(project, experiment), *assignment.findings]
            found += predecessors(project, experiment)
            shown = {
                **report_links(context, project, folder / "design_report.html"),
                "answer": "This experiment is cancelled."
                if workflow.is_cancelled(project, frozen)
                else str(design_answer(assignment.design, assignment)),
                "test": f"{experiment.config.test_start} to {experiment.config.test_end}",
                "frozen_at": f"{frozen.frozen_at:%Y-%m-%d %H:%M:%S} UTC",
                "pairs": assignment.pairs,
                "treated_geos": sum(assignment.treated),
                "cells": listing(assignment.cells),
                # Text, since the browser would round a large number.
                **({} if assignment.seed is None else {"seed": str(assignment.seed)}),
                **({"design_week": str(frozen.design_week)} if frozen.design_week else {}),
                **metadata.chart(assignment),
                "assignment": metadata.table(assignment.to_frame()),
                **metadata.findings(context, found),
                **metadata.row_counts(project, "assignments", len(assignment.geos)),
            }
        check = metadata.check("no_overlap", clashes, f"{name}: {description}")
        yield dg.MaterializeResult(metadata=shown, check_results=[check])

    return experiment_assignment


def experiment_plan_asset(scope: Scope) -> dg.AssetsDefinition:
    key = scope.key("experiment_plan")

    @dg.asset(
        **scope.describe("experiment_plan", "planned_spend", has_answer=True),
        description="Spend per treated geo and day, and the minimum detectable effect.",
        partitions_def=scope.experiments,
        deps=[scope.key("experiment_assignment")],
        check_specs=[
            dg.AssetCheckSpec(name, asset=key, description=text)
            for name, text in _PLAN_CHECKS.items()
        ],
    )
    def experiment_plan(context: dg.AssetExecutionContext) -> Materialized:
        name = context.partition_key
        with scope.opened(context) as project:
            if early := workflow.early_plan(State.read(project), name):
                yield metadata.not_due(context, early)
                return
            folder = workflow.experiment_folder(project, name)
            if draft := workflow.make_draft(project, name, None, context.log.info):
                design, arms, plan, rows = draft.design, draft.arms, draft.plan, 0
            else:
                experiment = load_experiment(project, name)
                design, arms = None, experiment.assignment
                plan = make_plan(project, experiment, context.log.info)
                rows = len(plan.to_frame())
            shown = {
                **report_links(context, project, folder / "design_report.html"),
                "answer": str(design_answer(design, arms, plan)),
                **metadata.numbers(
                    budget=plan.budget,
                    detectable_iroas=plan.detectable_iroas,
                    detectable_lift=plan.detectable_lift,
                    required_budget=plan.required_budget,
                    budget_to_decide=plan.budget_to_decide,
                    power_to_decide=plan.power_to_decide,
                ),
                **metadata.chart(plan),
                **metadata.findings(context, plan.findings),
                **metadata.row_counts(project, "planned_spend", rows),
            }
        checks = [_history_check(name, plan), _aa_check(name, plan, has_arms=bool(arms))]
        yield dg.MaterializeResult(metadata=shown, check_results=checks)

    return experiment_plan


def experiment_readout_asset(scope: Scope) -> dg.AssetsDefinition:
    key = scope.key("experiment_readout")
    description = "Spend moved as planned, no geo had an outage, and no pair dominates the result."

    @dg.asset(
        **scope.describe("experiment_readout", "readouts", has_answer=True),
        description="iROAS, incremental response and lift, with intervals.",
        partitions_def=scope.experiments,
        deps=[
            scope.key("experiment_assignment"),
            scope.key("experiment_plan"),
            _any_partition(scope, "geo_daily"),
        ],
        config_schema={
            "interim": dg.Field(
                bool, default_value=False, description="Read out the days that are in so far."
            )
        },
        check_specs=[dg.AssetCheckSpec("diagnostics", asset=key, description=description)],
    )
    def experiment_readout(context: dg.AssetExecutionContext) -> Materialized:
        name, interim = (
            context.partition_key,
            dagster_internals.op_context(context).op_config["interim"],
        )
        with scope.opened(context) as project:
            if early := workflow.early_readout(State.read(project), name, interim=interim):
                yield metadata.not_due(context, early)
                return
            made = make_readout(project, load_experiment(project, name), interim=interim)
            readout = made.readout
            shown = {
                **report_links(context, project, made.report),
                "result": readout.headline,
                "answer": str(readout_answer(readout)),
                **metadata.numbers(
                    iroas=readout.iroas,
                    iroas_low=readout.low,
                    iroas_high=readout.high,
                    p_value=readout.p_value,
                    **interval_columns("incremental_response", readout.incremental),
                    **interval_columns("lift", readout.lift),
                    **interval_columns("cost_per_conversion", readout.cost_per_conversion),
                ),
                **({"decision": readout.decision} if readout.decision else {}),
                **_comparisons(readout),
                "interim": readout.interim,
                "readout_number": made.number,
                **metadata.chart(readout),
                **metadata.findings(context, readout.findings),
                **metadata.row_counts(project, "readouts", made.number),
            }
        # A check shows its latest result for any partition, so it says which.
        found = [finding.about(name) for finding in readout.findings]
        check = metadata.check("diagnostics", found, f"{name}: {description}")
        yield dg.MaterializeResult(metadata=shown, check_results=[check])

    return experiment_readout


def _any_partition(scope: Scope, asset: str) -> dg.AssetDep:
    """An experiment's dates are in its settings, which no partition mapping can see."""
    return dg.AssetDep(scope.key(asset), partition_mapping=dg.AllPartitionMapping())


def _comparisons(readout: Readout) -> metadata.Metadata:
    rows = [comparison_columns(each) for each in readout.comparisons]
    return {"comparisons": metadata.table(pd.DataFrame(rows))} if rows else {}


def _history_check(name: str, plan: Plan) -> dg.AssetCheckResult:
    made = dict.fromkeys(each for own in plan.by_cell.values() for each in own.checks)
    failed = [Finding(code=c.name, message=f"{name}: {c.message}") for c in made if not c.passed]
    if not made:
        message = f"{name}: The history is too short to check the plan on."
        failed = [Finding(code="history_too_short", message=message)]
    told = " ".join(each.message for each in made)
    return metadata.check("held_out_history", failed, f"{name}: {told}")


def _aa_check(name: str, plan: Plan, *, has_arms: bool) -> dg.AssetCheckResult:
    if not has_arms:
        return metadata.check("aa_test", [], f"{name}: No arms are drawn yet, so none is run.")
    results = {cell: own.aa_check for cell, own in plan.by_cell.items()}
    found = [
        Finding(
            code="aa_test",
            level="note" if each and each.windows and each.passed else "warning",
            message=each.message
            if each and each.windows
            else "The history is too short for an A/A test.",
        ).about(f"{name}, cell {cell}" if cell else name)
        for cell, each in results.items()
    ]
    figures = plan.aa_check.model_dump(exclude={"passed", "message"}) if plan.aa_check else {}
    return metadata.check("aa_test", found, " ".join(each.message for each in found), **figures)
