"""`supergeo analyze`: read out a test from files."""

import contextlib
import re
from pathlib import Path
from typing import Any, get_args

import click

from supergeo_core.assignment import Assignment, read_assignment
from supergeo_core.errors import DataError
from supergeo_core.formatting import amount, count, percent
from supergeo_core.planning import Plan
from supergeo_core.reading import ReadConfig, read_panel
from supergeo_core.readout import (
    AnalysisConfig,
    Effect,
    Estimator,
    Interval,
    IntervalMethod,
    Readout,
    TestType,
)
from supergeo_core.readout import analyze as read_out
from supergeo_core.report import readout_answer
from supergeo_core.results import Finding
from supergeo_dagster.cli.options import (
    FILE,
    control_code_option,
    exclude_dates_option,
    exclude_geos_option,
    given,
    method_options,
    named_option,
    out_option,
    treatment_code_option,
)
from supergeo_dagster.cli.reading import reading_options
from supergeo_dagster.cli.terminal import json_option, print_findings, print_table, progress


@click.command()
@click.argument("files", nargs=-1, required=True)
@click.option(
    "--assignment",
    type=FILE,
    required=True,
    help="A saved assignment.json, a table of geo and arm (and pair), or a list of treated geos.",
)
@click.option("--test-start", required=True, metavar="DATE", help="The test's first day.")
@click.option("--test-end", required=True, metavar="DATE", help="The test's last day.")
@click.option("--cooldown-days", type=int, help="Days after the test that count too.")
@exclude_dates_option
@click.option("--confidence", type=float, help="Of the intervals.  [default: 0.9]")
@click.option(
    "--estimator",
    type=click.Choice(["auto", *get_args(Estimator)]),
    help="auto is adjusted if there is a baseline, and synthetic if there are no pairs.",
)
@click.option(
    "--interval", type=click.Choice(get_args(IntervalMethod)), help="[default: permutation]"
)
@method_options
@exclude_geos_option
@named_option("--ratios", "NUMERATOR/DENOMINATOR", "A rate to read out.")
@click.option("--cell", metavar="NAME", help="The treatment to lead with.  [default: the first]")
@click.option("--versus", metavar="NAME", help="The arm to compare it with.  [default: control]")
@click.option(
    "--test-type", type=click.Choice(get_args(TestType)), help="To check which way spend moved."
)
@click.option(
    "--plan",
    type=FILE,
    help="A saved plan.json. It gives the settings that are left out here, such as a crossover's "
    "swap date, and spend is checked against it.",
)
@click.option("--interim", is_flag=True, help="Read a running test up to its last complete date.")
@click.option("--draws", type=int, help="Assignments that the permutation test tries.")
@click.option("--seed", type=int, help="Of those draws.  [default: 0]")
@treatment_code_option
@control_code_option
@out_option("A folder for the report, the readout as JSON and its tables.")
@json_option
@reading_options
def analyze(
    files: tuple[str, ...],
    assignment: Path,
    plan: Path | None,
    treatment_code: str | None,
    control_code: str | None,
    out: Path | None,
    as_json: bool,
    read_config: ReadConfig,
    **settings: Any,
) -> None:
    """Estimate iROAS and lift from a test's data."""
    if ratios := settings.pop("ratios"):
        settings["ratios"] = {
            name: re.split(r"\s*[/,]\s*", parts) for name, parts in ratios.items()
        }
    planned = None if plan is None else Plan.from_json(plan.read_bytes())
    config = AnalysisConfig(**(planned.readout_settings() if planned else {}) | given(settings))
    arms = read_assignment(assignment, treatment_code=treatment_code, control_code=control_code)
    with progress() as say:
        say("Reading the data")
        panel = read_panel(list(files), read_config)
        say(f"Testing {count(arms.pairs, 'pair')}" if arms.pair else "Testing the arms")
        planned_spend = planned.spend_change if planned and planned.spend_change else None
        readout = read_out(panel, arms, config, planned_spend=planned_spend, earlier=_saved(out))

    print_findings([*panel.findings, *arms.findings, *readout.findings])
    if arms.baseline is None and assignment.name == "assignment.csv":
        _suggest_saved(assignment.with_suffix(".json"), readout)
    if out is not None:
        from supergeo_core.report import write_readout

        click.echo(f"Wrote {write_readout(out, readout)[0]} and its tables.", err=True)
    if as_json:
        click.echo(readout.to_json())
    else:
        _print(readout)


def _saved(folder: Path | None) -> Readout | None:
    """The readout that this one is about to replace."""
    with contextlib.suppress(OSError, DataError):
        if folder is not None:
            return Readout.from_json((folder / "readout.json").read_bytes())
    return None


def _suggest_saved(saved: Path, readout: Readout) -> None:
    with contextlib.suppress(OSError, DataError):
        if Assignment.from_json(saved.read_bytes()).baseline is not None:
            message = (
                "A plain table has no baseline or balance rule, so this interval is likely wider "
                "than planned."
                if readout.paired
                else "A plain table does not say how its arms were drawn, so this rests on a model."
            )
            message += f" If {saved} is this test's, pass it as --assignment."
            if readout.paired and readout.config.baseline != "fresh":
                message += " Otherwise --baseline fresh narrows it."
            print_findings([Finding(code="plain_table", message=message)])


def _print(readout: Readout) -> None:
    click.echo(readout.headline)
    paired = f" in {count(readout.pairs, 'pair')}" * readout.paired
    interval = "placebo" if readout.model else readout.config.interval
    click.echo(
        f"{count(readout.geos, 'geo')}{paired}, {readout.start} to {readout.end}; "
        f"{readout.estimator} estimator, {interval} interval"
    )
    answer = readout_answer(readout)
    click.echo(f"{answer.label}. {answer}")
    main = readout.estimates[readout.estimator]
    rows = [
        (name, text)
        for name, text in zip(("iROAS", "Incremental response", "Lift"), _cells(main), strict=True)
        if text
    ]
    print_table(["Measure", "Estimate (interval)"], rows)
    print_table(
        ["Estimator", "iROAS" if main.per_spend else "Incremental response", "p"],
        [
            [name, _span(effect.per_spend if main.per_spend else effect.incremental), _p(effect)]
            for name, effect in readout.estimates.items()
        ],
    )
    if (found := readout.robustness) and found.lowest is not None and found.highest is not None:
        show, unit = amount if main.per_spend else percent, "pair" if readout.paired else "geo"
        if main.per_spend or main.lift:
            click.echo(
                f"With any one {unit} left out: {show(found.lowest)} to {show(found.highest)}."
            )
    if readout.comparisons:
        print_table(
            ["Comparison", "iROAS or marginal return", "Incremental", "Lift", "Adjusted p"],
            [
                [
                    f"{each.cell} against {each.versus}",
                    *_cells(each.effect),
                    f"{each.adjusted_p_value:.3g}",
                ]
                for each in readout.comparisons
            ],
        )
    if forced := readout.forced:
        row = [count(len(forced.geos), "geo"), *_cells(forced.effect)]
        print_table(["Always treated, by a model", "iROAS", "Incremental", "Lift"], [row])
    if readout.kpis:
        print_table(
            ["KPI", "Per unit of spend", "Incremental", "Lift", "p"],
            [[name, *_cells(effect), _p(effect)] for name, effect in readout.kpis.items()],
        )


def _cells(effect: Effect) -> list[str]:
    return [_span(effect.per_spend), _span(effect.incremental), _span(effect.lift, share=True)]


def _span(interval: Interval | None, share: bool = False) -> str:
    if interval is None:
        return ""
    show = percent if share else amount
    return f"{show(interval.estimate)} ({show(interval.low)} to {show(interval.high)})"


def _p(effect: Effect) -> str:
    return "< 0.0001" if effect.p_value < 1e-4 else f"{effect.p_value:.3g}"
