"""`supergeo plan`: what budget and how many weeks a test needs."""

import contextlib
import datetime as dt
from pathlib import Path
from typing import Any

import click

from supergeo_core.assignment import Assignment, read_assignment
from supergeo_core.design import Design, DesignConfig, find_design
from supergeo_core.errors import ConfigError, DataError
from supergeo_core.experiment import Experiment, PlanConfig, read_experiment
from supergeo_core.formatting import amount, finite, percent
from supergeo_core.panel import Panel
from supergeo_core.planning import DetectableEffect, Plan
from supergeo_core.planning import plan as make_plan
from supergeo_core.reading import ReadConfig, read_panel
from supergeo_core.report import alternatives, prospects, schedule_table, share_table, was_shown
from supergeo_dagster.cli.ads_editor import ads_options, check_ads
from supergeo_dagster.cli.options import (
    FILE,
    control_code_option,
    given,
    locations_option,
    out_option,
    setting_options,
    treatment_code_option,
)
from supergeo_dagster.cli.reading import (
    data_findings,
    earlier_tests_option,
    reading_options,
    without_earlier_tests,
)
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
@setting_options(PlanConfig)
@earlier_tests_option
@treatment_code_option
@control_code_option
@out_option("A folder for the report, the spend plan and experiment.json.")
@click.option("--replace", is_flag=True, help="Overwrite the plan of a test that has begun.")
@locations_option
@ads_options
@json_option
@reading_options
def plan(
    files: tuple[str, ...],
    assignment: Path | None,
    earlier_test: tuple[Path, ...],
    treatment_code: str | None,
    control_code: str | None,
    out: Path | None,
    replace: bool,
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
        panel, notes = without_earlier_tests(panel, earlier_test, config.test_start)
        subject: Design | Assignment
        if assignment is None:
            shared = given({n: getattr(config, n) for n in ("test_days", "exclude_dates", "flows")})
            end = config.last_day_before(panel.end)
            quick = DesignConfig(pretest_end=end, effort="quick", **shared)
            subject = find_design(panel, quick, progress=say)
        else:
            subject = read_assignment(
                assignment, treatment_code=treatment_code, control_code=control_code
            )
            check_ads(ads, subject.geos, subject.cells)
        result = make_plan(panel, subject, config, progress=say)
    result = result.with_protocol(**dict(result.protocol.read_with(read_config)))

    read = data_findings(panel, result.protocol.config.exclude_dates)
    print_findings([*read, *notes, *subject.findings, *result.findings])
    if out is not None:
        from supergeo_core.report import write_design

        if isinstance(subject, Design):
            report = write_design(out, subject, None, result)[0]
        else:
            if not replace:
                _refuse_running(out, subject, result, panel)
            # write_design's own `replace` would overwrite another assignment too.
            is_same = replace and _saved(out, subject) is not None
            extras = {"locations": locations, "replace": is_same, **ads}
            report = write_design(out, subject.design, subject, result, **extras)[0]
        click.echo(f"Wrote {report} and the files beside it.", err=True)
    if as_json:
        click.echo(result.to_json())
    else:
        for name, own in result.by_cell.items():
            _print(own, f"{name}: " if name else "")
        _print_options(result)


def _saved(folder: Path, arms: Assignment) -> Experiment | None:
    """The experiment in the folder, if it has these arms."""
    with contextlib.suppress(DataError):
        saved = read_experiment(folder)
        if arms.gives(saved.assignment):
            return saved
    return None


def _refuse_running(folder: Path, arms: Assignment, new: Plan, panel: Panel) -> None:
    """A new plan would give the days that are already spent other amounts."""
    saved = _saved(folder, arms)
    if saved is None or (saved.config, saved.spend_plan) == (
        new.protocol.config,
        new.protocol.spend_plan,
    ):
        return
    first, last = saved.config.test_start, saved.config.test_end
    if first <= dt.date.today() <= last or first <= panel.end < last:
        raise ConfigError(
            f"{folder} holds the plan of a test that began on {first}. To extend it, stop it or "
            "change its budget, use 'supergeo amend'. If it never began, pass --replace."
        )
    if was_shown(folder, arms):
        raise ConfigError(
            f"{folder} holds the plan of a test that has been read out, and a new plan would hide "
            "what was planned. Give other settings to 'supergeo analyze', which lists them as "
            "departures, or use 'supergeo amend'. If the test never ran, pass --replace."
        )


def _print(result: Plan, cell: str) -> None:
    config, budget = result.config, result.budget
    spending = f" The budget is {amount(budget)}." if budget else ""
    click.echo(
        f"{cell}A {config.intervention().name} test from {result.schedule.description}.{spending}"
    )
    click.echo("\n".join(prospects(result)))
    if not result.by_length:
        return
    click.echo(
        f"\nThe minimum detectable effect (MDE), at {percent(config.power)} power and "
        f"{100 * config.confidence:g}% confidence:"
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
        header.append(f"Budget to detect iROAS {config.target_iroas:g}")
    print_table(header, [_row(row, budgets, config) for row in result.by_length], labels=0)
    for check in result.checks:
        click.echo(f"Check {'passed' if check.passed else 'FAILED'}: {check.message}")


def _print_options(result: Plan) -> None:
    if result.by_schedule:
        click.echo("\nSchedules for this half-life:")
        print_table(*schedule_table(result))
    if result.by_share:
        iroas = finite(result.compared_iroas)
        click.echo(f"\nOther randomized tests, roughly, to detect an iROAS of {iroas}:")
        print_table(*share_table(result), labels=0)
    for text in alternatives(result):
        click.echo(text)


def _row(row: DetectableEffect, budgets: list[float], config: PlanConfig) -> list[str]:
    def possible(budget: float) -> bool:
        return budget <= config.intervention().cap(row.current_spend) + 0.005

    cells = [str(row.test_days), percent(row.error), percent(row.detectable_lift)]
    cells.append(amount(row.detectable_response))
    cells += [amount(row.detectable_iroas(b)) if possible(b) else "over spend" for b in budgets]
    if config.target_iroas:
        needed = row.budget_for(config.target_iroas)
        cells.append(amount(needed) + ("" if possible(needed) else " (over spend)"))
    return cells
