"""Results go to standard output; progress and warnings to standard error."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

import click
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from supergeo_core.progress import Progress, silent
from supergeo_core.results import Finding

json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")


@contextmanager
def progress(*, logged: bool = True) -> Iterator[Progress]:
    """A spinner on a terminal; in a log plain lines, if they are `logged`."""
    if not sys.stderr.isatty():
        yield partial(click.echo, err=True) if logged else silent
        return
    with Console(stderr=True).status("Working") as status:
        yield lambda message: status.update(Text(message))


def print_findings(findings: Iterable[Finding]) -> None:
    for finding in dict.fromkeys(findings):
        colour = "yellow" if finding.level == "warning" else None
        label = click.style(f"{finding.level.capitalize()}:", fg=colour)
        click.echo(f"{label} {finding.message}", err=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], *, labels: int = 1) -> None:
    """The first `labels` columns are text and the rest numbers. Cells are never markup.

    A table without rows is not printed.
    """
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for index, title in enumerate(header):
        table.add_column(
            Text(title), justify="left" if index < labels else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*map(Text, row))
    if table.rows:
        Console(width=None if sys.stdout.isatty() else 160).print(table)
