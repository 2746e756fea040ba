"""supergeo init"""

import shlex
from pathlib import Path

import click

from supergeo_core.reading import ReadConfig
from supergeo_dagster.cli import terminal
from supergeo_dagster.cli.reading import reading_options
from supergeo_dagster.cli.sources import Sql, opened, sql_options
from supergeo_dagster.cli.understood import abridged, print_understood


@click.command()
@click.argument("directory", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@click.option("--data", multiple=True, metavar="FILE...", help="Files, folders, globs or URLs.")
# Click gives an option one value, so those that follow it arrive as arguments.
@click.argument("more_data", nargs=-1, metavar="")
@sql_options
@reading_options
def init(
    directory: Path,
    data: tuple[str, ...],
    more_data: tuple[str, ...],
    sql: Sql,
    read_config: ReadConfig,
) -> None:
    """Make a project for your own data."""
    from supergeo_core.formatting import count
    from supergeo_dagster.project import CONFIG_FILE, create_project, refuse_existing

    refuse_existing(directory)
    sources = [*data, *more_data]
    with opened(sources, sql, read_config) as found:
        reading = found.read(found.files, read_config)
    panel = reading.panel
    print_understood(reading)
    terminal.print_findings(abridged(panel.findings))
    create_project(directory, sources, reading.pinned(read_config), panel, sql)
    period = "daily" if panel.period_days == 1 else "weekly"
    folder = shlex.quote(str(directory))
    click.echo(
        f"Made {directory / CONFIG_FILE} for {count(len(panel.geos), 'geo')}, {period} from "
        f"{panel.start} to {panel.end}.\n"
        "It keeps the choices above, so that a later export cannot change them.\n"
        f"  supergeo run {folder}   loads the data and designs on its last week\n"
        f"  supergeo ui {folder}    serves the Dagster UI and keeps the project up to date"
    )
