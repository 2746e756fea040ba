"""`supergeo plan`: what budget and how many weeks a test needs."""

from pathlib import Path
from typing import Any, get_args

import click

from supergeo_core.assignment import Assignment, read_assignment
from supergeo_core.design import Design, DesignConfig, find_design
from supergeo_core.formatting import amount, finite, percent
from supergeo_core.planning import Plan, PlanConfig, DetectableEffect
from supergeo_core.planning import plan as make_plan
from supergeo_core.reading import ReadConfig, read_panel
from supergeo_core.readout import TestType
from supergeo_core.report import alternatives, share_table
from supergeo_dagster.cli.ads_editor import ads_options, check_ads
from supergeo_dagster.cli.options import (
    FILE,
    control_code_option,
    exclude_dates_option,
    given,
    locations_option,
    method_options,
    named_option,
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
    help="A saved assignment.json, a table of geo and arm, or a list of treated geos. Without "
    "one, the plan is for a default design and has no spend per geo.",
)
@click.option("--test-type", type=click.Choice(get_args(TestType)), help="[default: heavy_up]")
@click.option("--test-start", metavar="DATE", help="[default: right after the pretest]")
@click.option("--test-days", type=int, help="The length of the test.  [default: the design's]")
@click.option("--cooldown-days", type=int, help="Days after the test that will count too.")
@exclude_dates_option
@click.option(
    "--budget",
    type=float,
    help="The spend to add or cut.  [default: what --target-iroas needs, else current spend]",
)
@click.option("--target-iroas", type=float, help="Find the budget that detects this iROAS.")
@click.option("--assumed-iroas", type=float, help="Find the power to tell this from break-even.")
@named_option("--cell-budgets", "AMOUNT", "One cell's budget.")
@click.option("--crossover", is_flag=True, default=None, help="Treat one side, then the other.")
@method_options
@click.option("--power", type=float, help="The chance of detecting it.  [default: 0.8]")
@click.option("--confidence", type=float, help="Of the readout.  [default: 0.9]")
@click.option("--seed", type=int, help="Of the simulations.  [default: 0]")
@treatment_code_option
@control_code_option
@out_option("A folder for the report and the spend plan.")
@locations_option
@ads_options
@json_option
@reading_options
def plan(
    files: tuple[str, ...],
    assignment: Path | None,
    treatment_code: str | None,
    control_code: str | None,
    out: Path | None,
    locations: Path | None,
    ads: dict[str, Any],
    as_json: bool,
    read_config: ReadConfig,
    **settings: Any,
) -> None:
    """Find the budget and length that a test needs."""
    config = PlanConfig(**given(settings))
    if ads and assignment is None:
        raise click.UsageError("Ads Editor's lists need --assignment.")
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
            check_ads(ads, subject.geos, subject.cells)
        result = make_plan(panel, subject, config, progress=say)

    print_findings([*panel.findings, *subject.findings, *result.findings])
    if out is not None:
        from supergeo_core.report import write_design

        if isinstance(subject, Design):
            report = write_design(out, subject, None, result)[0]
        else:
            extras = {"locations": locations, **ads}
            report = write_design(out, subject.design, subject, result, **extras)[0]
        click.echo(f"Wrote {report} and its tables.", err=True)
    if as_json:
        click.echo(result.to_json())
    else:
        for name, own in (result.cells or {"": result}).items():
            _print(own, f"{name}: " * bool(name))
        _print_options(result)


def _print(result: Plan, cell: str) -> None:
    config, budget = result.config, result.budget
    spending = f", budget {amount(budget)}" if budget else ""
    kind = config.test_type.replace("_", "-")
    click.echo(f"{cell}A {kind} test from {result.test_start} to {result.test_end}{spending}.")
    if result.swap_date:
        click.echo(f"It is a crossover: the other side is treated from {result.swap_date}.")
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
    if result.power_to_decide is not None:
        click.echo(
            f"If the iROAS is {config.assumed_iroas:g}, the test tells it from break-even "
            f"{percent(result.power_to_decide)} of the time."
        )
    for check in result.checks:
        click.echo(f"Check {'passed' if check.passed else 'FAILED'}: {check.message}")


def _print_options(result: Plan) -> None:
    if result.by_share:
        drawn = "Drawn at random" if result.modelled else "With another share treated"
        click.echo(f"\n{drawn}, roughly, to detect an iROAS of {finite(result.compared_iroas)}:")
        print_table(*share_table(result), labels=0)
    for text in alternatives(result):
        click.echo(text)


def _row(row: DetectableEffect, budgets: list[float], config: PlanConfig) -> list[str]:
    def possible(budget: float) -> bool:
        return config.test_type != "go_dark" or budget <= (row.current_spend or 0) + 0.005

    cells = [str(row.test_days), percent(row.error), percent(row.detectable_lift)]
    cells.append(amount(row.detectable_response))
    cells += [amount(row.detectable_iroas(b)) if possible(b) else "over spend" for b in budgets]
    if config.target_iroas:
        needed = row.budget_for(config.target_iroas)
        cells.append(amount(needed) + ("" if possible(needed) else " (over spend)"))
    return cells
