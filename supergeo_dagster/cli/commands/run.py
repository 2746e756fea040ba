"""supergeo run"""

import json
import shutil
import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from supergeo_core.errors import SupergeoError
from supergeo_dagster.cli import terminal

if TYPE_CHECKING:
    from supergeo_dagster.runner import Runner


@click.command()
@click.argument("directory", metavar="[DIR]", default=".", type=click.Path(path_type=Path))
@click.option("--adopt", is_flag=True, help="Accept a restored or new warehouse first.")
@terminal.json_option
def run(directory: Path, adopt: bool, as_json: bool) -> None:
    """Bring a project up to date, without a server."""
    from supergeo_dagster.project import Project

    project = Project.load(directory)

    from supergeo_dagster.runner import open_runner

    with terminal.progress() as progress, open_runner(project, progress) as runner:
        runner.open_warehouse(adopt=adopt)
        runner.update()
    report(runner, as_json)


def report(runner: "Runner", as_json: bool, **extra: Any) -> dict[str, Any]:
    """Prints where the project stands, then raises whatever went wrong."""
    from supergeo_dagster.local import summarize, summary_lines

    terminal.print_findings(runner.findings)
    summary = summarize(runner.scope.project) | extra
    if as_json:
        click.echo(json.dumps(summary, indent=2, allow_nan=False))
    else:
        for line in summary_lines(summary):
            click.echo(_wrapped(line))
    if runner.crashes:
        raise click.ClickException("\n".join(["A run crashed.", *runner.crashes, *runner.problems]))
    if runner.problems:
        raise SupergeoError("\n".join(dict.fromkeys(runner.problems)))
    return summary


def _wrapped(line: str) -> str:
    if not sys.stdout.isatty() or line.startswith("  Files:"):
        return line
    width = min(shutil.get_terminal_size().columns, 100)
    return textwrap.fill(line, width, subsequent_indent="  ", break_on_hyphens=False)
