"""Reports and hand-off files under outputs/. The warehouse is the record; these are copies."""

import datetime as dt
import shutil
from collections.abc import Sequence
from pathlib import Path

from supergeo_core import report
from supergeo_core.design import Design
from supergeo_core.evaluation import Backtest
from supergeo_core.planning import Plan
from supergeo_core.readout import Readout
from supergeo_dagster.project import Project
from supergeo_dagster.warehouse import read_backtests
from supergeo_dagster.workflow.experiments import Experiment


def design_folder(project: Project, week: dt.date) -> Path:
    return project.outputs / "designs" / str(week)


def experiment_folder(project: Project, name: str) -> Path:
    return project.outputs / "experiments" / report.safe_name(name)


def handed_off(project: Project, name: str) -> Path | None:
    path = experiment_folder(project, name) / "assignment.json"
    return path if path.exists() else None


def write_design(project: Project, week: dt.date, design: Design) -> list[Path]:
    return report.write_design(
        design_folder(project, week), design, backtests=_backtests(project, design), replace=True
    )


def write_handoff(project: Project, experiment: Experiment, plan: Plan | None) -> list[Path]:
    assignment = experiment.assignment
    return report.write_design(
        experiment_folder(project, experiment.name),
        assignment.design,
        assignment,
        plan,
        _backtests(project, assignment.design),
        name=experiment.name,
        replace=True,
    )


def write_readout(project: Project, name: str, readout: Readout) -> list[Path]:
    return report.write_readout(experiment_folder(project, name), readout, name=name)


def keep_copies(paths: Sequence[Path], number: int, *, interim: bool) -> None:
    """A later readout replaces the files at the top of the folder, and these stay."""
    folder = paths[0].parent / "readouts" / f"{number}{'-interim' if interim else ''}"
    folder.mkdir(parents=True, exist_ok=True)
    for path in paths:
        shutil.copyfile(path, folder / path.name)


def _backtests(project: Project, design: Design | None) -> list[Backtest]:
    if design is None:
        return []
    with project.warehouse.read() as connection:
        return read_backtests(connection, design.pretest_end)
