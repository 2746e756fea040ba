"""`supergeo analyze`: read out a test from files."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from supergeo_core.assignment import Assignment, Randomization, read_assignment
from supergeo_core.errors import DataError
from supergeo_core.experiment import AnalysisConfig, Experiment, read_experiment
from supergeo_core.formatting import amount, count, percent
from supergeo_core.planning import Plan
from supergeo_core.reading import ReadConfig
from supergeo_core.readout import Effect, Interval, Readout
from supergeo_core.readout import analyze as read_out
from supergeo_core.report import Method, exposure_sentences, readout_answer, record_shown
from supergeo_core.results import Finding
from supergeo_dagster.cli.options import (
    FILE,
    control_code_option,
    flag,
    given,
    named,
    out_option,
    setting_options,
    treatment_code_option,
)
from supergeo_dagster.cli.reading import (
    data_findings,
    earlier_tests_option,
    read_as_planned,
    reading_options,
    without_earlier_tests,
)
from supergeo_dagster.cli.terminal import json_option, print_findings, print_table, progress


@click.command()
@click.argument("files", nargs=-1, required=True)
@click.option(
    "--experiment",
    type=FILE,
    help="A saved experiment.json, which has the arms, the dates and every setting. An option "
    "that you give as well is listed as a departure from the plan.",
)
@click.option(
    "--assignment",
    type=FILE,
    help="In its place, a saved assignment.json, a table of geo and arm (and pair), or a list of "
    "treated geos.",
)
@click.option("--plan", type=FILE, help="That assignment's plan.json, for its dates and settings.")
@setting_options(
    AnalysisConfig,
    ratios=named("NUMERATOR/DENOMINATOR", re.compile(r"\s*[/,]\s*").split),
    regions={"type": FILE},
)
@earlier_tests_option
@treatment_code_option
@control_code_option
@out_option("A folder for the report, the readout as JSON and its tables.")
@json_option
@reading_options
def analyze(
    files: tuple[str, ...],
    experiment: Path | None,
    assignment: Path | None,
    plan: Path | None,
    earlier_test: tuple[Path, ...],
    treatment_code: str | None,
    control_code: str | None,
    out: Path | None,
    as_json: bool,
    read_config: ReadConfig,
    **settings: Any,
) -> None:
    """Estimate iROAS and lift from a test's data."""
    settings = given(settings)
    if experiment and not (assignment or plan):
        planned = read_experiment(experiment)
    elif assignment and not experiment:
        arms = read_assignment(assignment, treatment_code=treatment_code, control_code=control_code)
        planned = _experiment(arms, plan, settings)
    else:
        raise click.UsageError("Give either --experiment, or --assignment and its --plan or dates.")
    config, arms = planned.with_settings(**settings).config, planned.assignment
    with progress() as say:
        say("Reading the data")
        panel, found = read_as_planned(files, planned.reading, read_config)
        panel, notes = without_earlier_tests(panel, earlier_test, config.test_start)
        found += [*data_findings(panel, config.exclude_dates), *notes]
        say("Testing the arms")
        readout = read_out(panel, planned, config, earlier=_saved(out))

    if saved := experiment or plan:
        found += record_shown(saved.resolve().parent, arms, readout)
    elif assignment:
        found += _suggestions(assignment, arms)
    print_findings([*found, *arms.findings, *readout.findings])
    if out is not None:
        from supergeo_core.report import write_readout

        click.echo(f"Wrote {write_readout(out, readout)[0]} and its tables.", err=True)
    if as_json:
        click.echo(readout.to_json())
    else:
        _print(readout)


def _experiment(arms: Assignment, plan: Path | None, settings: dict[str, Any]) -> Experiment:
    if plan is not None:
        return Plan.from_json(plan.read_bytes()).experiment(arms)
    if missing := [flag(name) for name in ("test_start", "test_end") if name not in settings]:
        raise click.UsageError(f"Missing option {' and '.join(missing)}, or else --plan.")
    return Experiment.of(arms, AnalysisConfig(**settings))


def _saved(folder: Path | None) -> Readout | None:
    """The readout that this one is about to replace."""
    with contextlib.suppress(OSError, DataError):
        if folder is not None:
            return Readout.from_json((folder / "readout.json").read_bytes())
    return None


def _suggestions(path: Path, arms: Assignment) -> Iterator[Finding]:
    """Files beside the assignment that would give a better readout."""
    with contextlib.suppress(DataError):
        if arms.gives(read_experiment(path.parent).assignment):
            message = (
                f"This test has a plan, whose settings are not used here. Pass "
                f"{path.parent / 'experiment.json'} as --experiment to read it as it was planned."
            )
            yield Finding(code="plan_not_used", message=message)
    with contextlib.suppress(OSError, DataError):
        if arms.baseline is None and path.name == "assignment.csv":
            saved = path.with_suffix(".json")
            if lost := Randomization.of(Assignment.from_json(saved.read_bytes())).lost_in_table:
                message = (
                    f"A plain table lacks {lost}. If {saved} is this test's, pass that instead."
                )
                yield Finding(code="plain_table", message=message)


def _print(readout: Readout) -> None:
    click.echo(readout.headline)
    click.echo(
        f"{readout.size}, {readout.start} to {readout.last_day_covered}; "
        f"{readout.estimator} estimator, {Method.of(readout).interval} interval"
    )
    answer = readout_answer(readout)
    click.echo(f"{answer.label}. {answer}")
    for sentence in exposure_sentences(readout):
        click.echo(sentence)
    main = readout.estimates[readout.estimator]
    rows = [
        (name, text)
        for name, text in zip(("iROAS", "Incremental response", "Lift"), _cells(main), strict=True)
        if text
    ]
    print_table(["Measure", "Estimate (interval)"], rows)
    print_table(["Assumption", "Check"], [[c.assumption, c.outcome] for c in readout.checks])
    print_table(
        ["Estimator", "iROAS" if main.per_spend else "Incremental response", "p"],
        [
            [name, _span(effect.per_spend if main.per_spend else effect.incremental), _p(effect)]
            for name, effect in readout.estimates.items()
        ],
    )
    if (found := readout.robustness) and found.lowest is not None and found.highest is not None:
        show, unit = amount if main.per_spend else percent, readout.unit.noun
        if main.per_spend or main.lift:
            click.echo(
                f"With any one {unit} left out: {show(found.lowest)} to {show(found.highest)}."
            )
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
    print_table(
        ["Region", "iROAS", "Incremental", "Lift", "p"],
        [[name, *_cells(effect), _p(effect)] for name, effect in readout.regions.items()],
    )
    if readout.regions_p_value is not None:
        click.echo(f"That the regions do not differ: p = {readout.regions_p_value:.3g}, roughly.")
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
