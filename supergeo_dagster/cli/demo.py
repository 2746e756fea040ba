"""supergeo demo"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from supergeo_dagster.cli import terminal
from supergeo_dagster.cli.run import report
from supergeo_dagster.cli.ui import port_option, serve_until_stopped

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
    """Run a sample experiment from start to finish, then serve the UI."""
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
    from supergeo_dagster.workflow import State, Task

    project = runner.scope.project
    runner.open_warehouse()
    if not (designs := State.read(project).designs):
        _pass_over_other_weeks(runner)
    # The earlier week comes first, so that the experiment's report has a backtest to show.
    if is_loaded := sample.EARLIER_WEEK not in designs and runner.load():
        runner.run(Task("design", str(sample.EARLIER_WEEK), settings={"effort": "quick"}))
    runner.update(is_loaded=is_loaded)
    if frozen := State.read(project).frozen.get(sample.EXPERIMENT):
        runner.progress("Simulating the campaign in the treated geos")
        sample.simulate_test(project.directory, frozen.assignment)
        runner.update()
    # These were about the test's weeks, which have since been delivered.
    over = ("waiting", "late_data")
    runner.findings[:] = [finding for finding in runner.findings if finding.code not in over]


def _pass_over_other_weeks(runner: "Runner") -> None:
    """Dagster greys out an asset that lacks any partition, so the other weeks are recorded empty.

    The two real designs then replace theirs.
    """
    import dagster as dg

    from supergeo_dagster.automation import asset_names
    from supergeo_dagster.project import history_kept_open

    shown: dict[str, Any] = {
        "not_made": "The demo designs only two weeks. Materialize this one to fill it in.",
        "dagster/partition_row_count": 0,
    }
    first, *others = (
        dg.AssetMaterialization(runner.scope.key(asset), metadata=shown, partition=week)
        for asset in asset_names("design", "backtest")
        for week in runner.scope.weeks.get_partition_keys()
    )
    # This makes the file that holds such events, which can then be kept open.
    runner.instance.report_runless_asset_event(first)
    with history_kept_open(runner.scope.project.dagster_home):
        for empty in others:
            runner.instance.report_runless_asset_event(empty)
