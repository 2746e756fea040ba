"""Links to the files in outputs/. The UI opens a URL, and only copies a path."""

from pathlib import Path
from typing import Any
from urllib.parse import quote

import dagster as dg

from supergeo_dagster import dagster_internals
from supergeo_dagster.project import Project

# The daemon cannot relaunch the runs of `supergeo run`, so it should not try.
COMMAND_TAGS = {"supergeo/launched_by": "command", "dagster/max_retries": "0"}


def link(project: Project, path: Path, *, by_command: bool = False) -> dg.MetadataValue[Any]:
    base = project.config.execution.reports_url
    # Only in the project's own Dagster instance is `supergeo ui` there to serve the files.
    if base is None and (by_command or project.is_in_own_home):
        base = project.local_reports_url()
    if base is None:
        return dg.MetadataValue.path(path)
    relative = quote(path.relative_to(project.outputs).as_posix())
    return dg.MetadataValue.url(f"{base.rstrip('/')}/{relative}")


def report_links(
    context: dg.AssetExecutionContext, project: Project, report: Path
) -> dict[str, dg.MetadataValue[Any]]:
    by_command = COMMAND_TAGS.items() <= dagster_internals.op_context(context).run.tags.items()
    return {
        "report": link(project, report, by_command=by_command),
        "files": dg.MetadataValue.path(report.parent),
    }
