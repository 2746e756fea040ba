"""`supergeo plan`: what budget and how many weeks a test needs."""

from pathlib import Path
from typing import Any, get_args

import click

from supergeo_core.assignment import Assignment, read_assignment
from supergeo_core.design import Design, DesignConfig, find_design
from supergeo_core.formatting import amount, percent
from supergeo_core.planning import Plan, PlanConfig, Sensitivity
from supergeo_core.planning import plan as make_plan
from supergeo_core.reading import ReadConfig, read_panel
from supergeo_core.readout import TestType
from supergeo_dagster.cli.options import (
    FILE,
    control_code_option,
    exclude_dates_option,
    given,
    out_option,
    treatment_code_option,
)
from supergeo_dagster.cli.reading import reading_options
from supergeo_dagster.cli.terminal import json_option, print_findings, print_table, progress

_BUDGET_MULTIPLES = (0.5, 1, 2)


@click.command()
@click.argument("files", nargs=-1, required=True)
@click.option(
    "--assignment",
    type=FILE,
    help="A saved assignment.json, or a table of geo, pair and arm. Without one, the plan is for "
    "a default design and has no spend per geo.",
)
@click.option("--test-type", type=click.Choice(get_args(TestType)), help="[default: heavy_up]")
@click.option("--test-start", metavar="DATE", help="[default: right after the pretest]")
@click.option("--test-days", type=int, help="The length of the test.  [default: the design's]")
@click.option("--cooldown-days", type=int, help="Days after the test that will count too.")
@exclude_dates_option
@click.option("--budget", type=float, help="The spend to add or cut.  [default: current spend]")
@click.option("--target-iroas", type=float, help="Find the budget that detects this iROAS.")
@click.option("--power", type=float, help="The chance of detecting it.  [default: 0.8]")
@click.option("--confidence", type=float, help="Of the readout.  [default: 0.9]")
@click.option("--seed", type=int, help="Of the simulations.  [default: 0]")
@treatment_code_option
@control_code_option
@out_option("A folder for the report and the spend plan.")
@json_option
@reading_options
def plan(
    files: tuple[str, ...],
    assignment: Path | None,
    treatment_code: str | None,
    control_code: str | None,
    out: Path | None,
    as_json: bool,
    read_config: ReadConfig,
    **settings: Any,
) -> None:
    """Find the budget and length that a test needs."""
    config = PlanConfig(**given(settings))
    with progress() as say:
        say("Reading the data")
        panel = read_panel(list(files), read_config)
        subject: Design | Assignment
        if assignment is None:
            shared = given({"test_days": config.test_days, "exclude_dates": config.exclude_dates})
            end = config.last_day_before(panel.end)
            quick = DesignConfig(pretest_end=end, effort="quick", **shared)
            subject = find_design(panel, quick, progress=say)
        else:
            subject = read_assignment(
                assignment, treatment_code=treatment_code, control_code=control_code
            )
        result = make_plan(panel, subject, config, progress=say)

    print_findings([*panel.findings, *subject.findings, *result.findings])
    if out is not None:
        from supergeo_core.report import write_design

        if isinstance(subject, Design):
            report = write_design(out, subject, None, result)[0]
        else:
            report = write_design(out, subject.design, subject, result)[0]
        click.echo(f"Wrote {report} and its tables.", err=True)
    if as_json:
        click.echo(result.to_json())
    else:
        _print(result)


def _print(result: Plan) -> None:
    config, budget = result.config, result.budget
    spending = f", budget {amount(budget)}" if budget else ""
    kind = config.test_type.replace("_", "-")
    click.echo(f"A {kind} test from {result.test_start} to {result.test_end}{spending}.")
    if not result.by_length:
        return
    click.echo(
        f"What it detects {percent(config.power)} of the time, "
        f"at {100 * config.confidence:g}% confidence:"
    )
    budgets = [budget * multiple for multiple in _BUDGET_MULTIPLES] if budget else []
    header = [
        "Days",
        "Typical error",
        "Lift",
        "Response",
        *(f"iROAS at {amount(b)}" for b in budgets),
    ]
    if config.target_iroas:
        header.append(f"Budget for iROAS {config.target_iroas:g}")
    print_table(header, [_row(row, budgets, config) for row in result.by_length], labels=0)
    if check := result.aa_check:
        click.echo(
            f"A/A check {'passed' if check.passed else 'FAILED'}: of {check.trials:,} made-up "
            f"tests, {check.false_positive_rate:.1%} found an effect that was not there and "
            f"{check.coverage:.1%} of intervals held the truth."
        )


def _row(row: Sensitivity, budgets: list[float], config: PlanConfig) -> list[str]:
    def possible(budget: float) -> bool:
        return config.test_type != "go_dark" or budget <= (row.current_spend or 0) + 0.005

    cells = [str(row.test_days), percent(row.error), percent(row.detectable_lift)]
    cells.append(amount(row.detectable_response))
    cells += [amount(row.detectable_iroas(b)) if possible(b) else "over spend" for b in budgets]
    if config.target_iroas:
        needed = row.budget_for(config.target_iroas)
        cells.append(amount(needed) + ("" if possible(needed) else " (over spend)"))
    return cells
