"""`supergeo monitor`: is a running test's spend on plan?"""

from pathlib import Path

import click

from supergeo_core.experiment import read_experiment
from supergeo_core.programme import monitor as compare
from supergeo_core.reading import ReadConfig
from supergeo_dagster.cli.options import FILE, out_option
from supergeo_dagster.cli.reading import (
    data_findings,
    earlier_tests_option,
    read_as_planned,
    reading_options,
    without_earlier_tests,
)
from supergeo_dagster.cli.terminal import json_option, print_findings


@click.command()
@click.argument("files", nargs=-1, required=True)
@click.option("--experiment", type=FILE, required=True, help="The test's experiment.json.")
@earlier_tests_option
@out_option("A folder for the pacing page and its table.")
@json_option
@reading_options
def monitor(
    files: tuple[str, ...],
    experiment: Path,
    earlier_test: tuple[Path, ...],
    out: Path | None,
    as_json: bool,
    read_config: ReadConfig,
) -> None:
    """Compare a running test's spend with its plan.

    It shows nothing of the effect. The exit code is 3 if something needs attention.
    """
    planned = read_experiment(experiment)
    panel, found = read_as_planned(files, planned.reading, read_config)
    panel, notes = without_earlier_tests(panel, earlier_test, planned.config.test_start)
    pacing = compare(panel, planned)
    found += data_findings(panel, planned.config.exclude_dates)
    print_findings([*found, *notes, *pacing.findings])
    if out is not None:
        from supergeo_core.report import write_pacing

        click.echo(f"Wrote {write_pacing(out, pacing)[0]} and its table.", err=True)
    state = "It needs attention." if pacing.warnings else "Nothing stands out."
    click.echo(pacing.to_json() if as_json else f"{pacing.headline} {state * bool(pacing.dates)}")
    if pacing.warnings:
        raise SystemExit(3)
