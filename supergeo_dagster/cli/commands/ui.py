"""supergeo ui"""

import contextlib
import signal
import sys
import time
import webbrowser
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from supergeo_dagster.project import Project

port_option = click.option(
    "--port", type=click.IntRange(1, 65535), help="The default is the first free one from 3000."
)


@click.command()
@click.argument("directory", metavar="[DIR]", default=".", type=click.Path(path_type=Path))
@port_option
def ui(directory: Path, port: int | None) -> None:
    """Serve a project's Dagster UI, schedule and sensors."""
    from supergeo_dagster.project import Project

    serve_until_stopped(Project.load(directory), port)


def serve_until_stopped(project: "Project", port: int | None) -> None:
    from supergeo_dagster import local
    from supergeo_dagster.runner import end_dead_runs, has_live_runs

    # A shell starts background jobs with interrupts ignored, and Dagster would inherit that.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    # Closing the terminal stops the server too, unless nohup has said otherwise.
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
        signal.signal(signal.SIGHUP, signal.default_int_handler)
    port = local.choose_port(port)
    click.echo("Starting Dagster", err=True)
    linked = project.local_reports_url()
    tidy, is_busy = partial(end_dead_runs, project), partial(has_live_runs, project)
    server = local.serve(project, port, tidy, is_busy, partial(click.echo, err=True))
    with contextlib.suppress(KeyboardInterrupt), server as process:
        address = f"http://{local.HOST}:{port}/asset-groups"
        click.echo(f"The Dagster UI is at {address}. Press Ctrl-C to stop it.", err=True)
        click.echo(f"The reports are at {project.local_reports_url()}/.", err=True)
        if linked not in (None, project.local_reports_url()):
            click.echo(
                f"Another program has {linked}, so earlier runs' links do not open.", err=True
            )
        if sys.stdout.isatty():
            webbrowser.open(address)
        # A wait without end would miss a signal that another thread receives.
        while True:
            time.sleep(1)
            local.check_alive(project, process)
