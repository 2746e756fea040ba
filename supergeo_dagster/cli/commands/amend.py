"""`supergeo amend`: extend a test, stop it early or change its budget."""

from pathlib import Path
from typing import Any

import click

from supergeo_core.errors import ConfigError
from supergeo_core.experiment import AMENDABLE, AnalysisConfig, PlanConfig, read_experiment
from supergeo_core.planning import amend as amend_experiment
from supergeo_core.reading import ReadConfig
from supergeo_dagster.cli.options import FILE, given, locations_option, setting_options
from supergeo_dagster.cli.reading import data_findings, read_as_planned, reading_options
from supergeo_dagster.cli.terminal import json_option, print_findings, progress


@click.command()
@click.argument("files", nargs=-1, required=True)
@click.option("--experiment", "path", type=FILE, required=True, help="A saved experiment.json.")
@setting_options(AnalysisConfig, ["test_end"])
@setting_options(PlanConfig, AMENDABLE, without=["test_end"], show_defaults=False)
@click.option("--on", metavar="DATE", help="The day of the amendment.  [default: today]")
@click.option(
    "--after-result",
    is_flag=True,
    help="Someone has seen a result of this test. Those that analyze showed are known already.",
)
@locations_option
@json_option
@reading_options
def amend(
    files: tuple[str, ...],
    path: Path,
    on: str | None,
    after_result: bool,
    locations: Path | None,
    as_json: bool,
    read_config: ReadConfig,
    **changes: Any,
) -> None:
    """Extend a test, stop it early or change its budget.

    FILES hold the history and the test's data so far. Days that have passed or have data keep
    their plan, and the rest are planned again from what was really spent. The experiment's folder
    gets the new files, and keeps the earlier plans. A setting that is left out stays as planned.
    --budget is the new total for the whole test.
    """
    from supergeo_core.report import design_answer, was_shown, write_design

    experiment, folder = read_experiment(path), path.resolve().parent
    if folder.parent.name == "experiments" and (folder.parents[1] / "index.html").exists():
        raise ConfigError(
            f"{path} is a project's copy, which its next run would write again. Change the "
            "experiment in supergeo.yaml."
        )
    arms = experiment.assignment
    with progress() as say:
        say("Reading the data")
        panel, found = read_as_planned(files, experiment.reading, read_config)
        is_after = after_result or was_shown(folder, arms)
        plan = amend_experiment(
            panel, experiment, on=on, after_result=is_after, progress=say, **given(changes)
        )

    found += data_findings(panel, experiment.config.exclude_dates)
    print_findings([*found, *plan.findings])
    write_design(folder, None, arms, plan, locations=locations)
    click.echo(f"Wrote {folder / 'experiment.json'}, the report and the spend plan.", err=True)
    click.echo(plan.to_json() if as_json else str(design_answer(None, arms, plan)))
