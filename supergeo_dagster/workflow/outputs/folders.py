"""Where each result's files go."""

import datetime as dt
from pathlib import Path

from supergeo_core.report import safe_name
from supergeo_dagster.project import Project


def design_folder(project: Project, week: dt.date) -> Path:
    return project.outputs / "designs" / str(week)


def experiment_folder(project: Project, name: str) -> Path:
    return project.outputs / "experiments" / safe_name(name)


def index_page(project: Project) -> Path:
    return project.outputs / "index.html"


def handed_off(project: Project, name: str) -> Path | None:
    path = experiment_folder(project, name) / "assignment.json"
    return path if path.exists() else None
