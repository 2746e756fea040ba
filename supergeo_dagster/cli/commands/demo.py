"""supergeo demo"""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from supergeo_dagster.cli import terminal
from supergeo_dagster.cli.commands.run import report
from supergeo_dagster.cli.commands.ui import port_option, serve_until_stopped

if TYPE_CHECKING:
    from supergeo_dagster.runner import Runner


@click.command()
@click.argument(
    "directory", metavar="[DIR]", required=False, type=click.Path(file_okay=False, path_type=Path)
)
@click.option("--no-ui", is_flag=True, help="Stop after printing the result.")
@port_option
@terminal.json_option
def demo(directory: Path | None, no_ui: bool, port: int | None, as_json: bool) -> None:
    """Run two sample experiments, one to its end, then serve the UI."""
    from supergeo_dagster import demo as sample
    from supergeo_dagster.runner import open_runner

    project = sample.create((directory or Path(sample.DEFAULT_FOLDER)).resolve())
    with terminal.progress() as progress, open_runner(project, progress) as runner:
        _play(runner)
    summary = report(runner, as_json, true_iroas=sample.TRUE_IROAS)
    readout = summary["experiments"].get(sample.EXPERIMENT, {}).get("readout")
    if readout and not as_json:
        click.echo(f"\nEstimate: {readout['headline']}")
        click.echo(f"Truth:    iROAS {sample.TRUE_IROAS:.2f}, injected into synthetic data")
        if not float(readout["low"]) <= sample.TRUE_IROAS <= float(readout["high"]):
            click.echo("The interval misses the truth here, as one 90% interval in ten does.")
    if not no_ui:
        serve_until_stopped(project, port)


def _play(runner: "Runner") -> None:
    """Each step skips what an earlier demo in this folder has done."""
    from supergeo_dagster import demo as sample
    from supergeo_dagster.workflow import State, stored_plan

    project = runner.scope.project
    runner.open_warehouse()
    runner.update()
    tests = {
        each.name: each.as_planned(stored_plan(project, each))
        for each in State.read(project).experiments()
    }
    if sample.EXPERIMENT in tests:
        runner.progress("Simulating the campaigns in the treated geos")
        sample.simulate_tests(project.directory, tests)
        runner.update()
    # These were about the test's weeks, which have since been delivered.
    over = ("waiting", "late_data")
    runner.findings[:] = [finding for finding in runner.findings if finding.code not in over]
