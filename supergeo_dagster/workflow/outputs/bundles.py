"""The files that the stored state calls for, in bundles that are written together."""

import datetime as dt
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import TypeVar

from supergeo_core import report
from supergeo_core.assignment import Assignment
from supergeo_core.design import Design
from supergeo_core.errors import SupergeoError
from supergeo_core.evaluation import Backtest
from supergeo_core.programme import Pacing
from supergeo_core.readout import Readout
from supergeo_core.results import Finding
from supergeo_dagster import warehouse
from supergeo_dagster.project import Project
from supergeo_dagster.warehouse import Draft, key_of
from supergeo_dagster.workflow.experiments import (
    ProjectExperiment,
    is_cancelled,
    is_removed,
    stored_plan,
)
from supergeo_dagster.workflow.monitoring import current_pacing
from supergeo_dagster.workflow.other_tests import overlaps
from supergeo_dagster.workflow.outputs import index
from supergeo_dagster.workflow.outputs.folders import design_folder, experiment_folder
from supergeo_dagster.workflow.outputs.index import plan_in_force
from supergeo_dagster.workflow.pooling import pooled_on
from supergeo_dagster.workflow.state import State

# A text of None removes its file.
Files = dict[str, str | None]
Result = TypeVar("Result", Assignment, Readout)

# From the folder of an experiment or a week. A copy of a readout lies two folders deeper.
_INDEX = "../../index.html"
_PLAN_FILES = ("experiment.json", "plan.json", "spend_plan.csv", "spend_plan_daily.csv")
_CANCELLED = Finding(
    code="cancelled",
    message="This experiment is cancelled. Do not act on its geo lists, spend plan or result.",
)


@dataclass(frozen=True)
class Bundle:
    """`key` changes when `render` would give other files.

    With `void_on_error`, the old files go if the new ones cannot be made.
    """

    folder: Path
    kind: str
    key: str
    render: Callable[[], Files]
    void_on_error: bool = False


def emptied(folder: Path, kind: str) -> Bundle:
    """Removes the folder's tables."""
    return Bundle(folder, kind, "", lambda: {path.name: None for path in folder.glob("*.csv")})


def bundles(state: State) -> Iterator[Bundle]:
    """Experiments come first, since money is spent on their files."""
    project = state.project
    for experiment in state.experiments():
        yield from _experiment(state, experiment)
    current = state.current_drafts()
    for name, draft in state.drafts.items():
        shown = draft if name in current else None
        folder = experiment_folder(project, name)
        yield Bundle(folder, "handoff", key_of("draft", shown), partial(_draft, project, shown))
    for week, entry in state.designs.items():
        render = partial(_design, project, week)
        # Following the backtests for every week would redo all later reports at each backfill step.
        scored = _scored_before(state, week) if week == max(state.designs) else []
        yield Bundle(design_folder(project, week), "design", key_of(entry.made_at, scored), render)
    if state.ledger.entries or state.frozen or state.quarantine:
        rows = index.rows(state)
        latest = max(state.designs, default=None), state.ledger.dates[-1:], pooled_on(state)
        key = key_of(rows, index.problems(state), latest)
        yield Bundle(project.outputs, "index", key, partial(index.files, state, rows))


def _experiment(state: State, experiment: ProjectExperiment) -> Iterator[Bundle]:
    project, name = state.project, experiment.name
    folder = experiment_folder(project, name)
    cancelled = _CANCELLED if is_cancelled(project, experiment.frozen) else None
    plan = plan_in_force(state, experiment)
    beside = [e for e in overlaps(project, experiment, state.frozen) if e.level == "note"]
    render = partial(_handoff, project, experiment, plan is not None, cancelled, beside)
    scored = _scored_before(state, experiment.frozen.design_week or experiment.config.test_start)
    places = _stamp(_locations(project, experiment))
    key = key_of(experiment.frozen.frozen_at, plan, cancelled, scored, places, beside)
    yield Bundle(folder, "handoff", key, render)
    if (pacing := dict(current_pacing(state)).get(name)) or (folder / "pacing.html").exists():
        yield Bundle(folder, "pacing", key_of(pacing), partial(_pacing, name, pacing))
    yield from _ads_editor(project, experiment, is_void=cancelled is not None)
    for entry in reversed(state.readouts.get(name, [])):
        is_latest = entry == state.latest_readout(name)
        reason = state.why_readout_is_stale(experiment) if is_latest else "a later one replaces it"
        mark = cancelled or _stale(reason)
        key = key_of(entry, mark, _INDEX)
        files = cache(partial(_readout, project, name, entry.number, mark))
        if is_latest:
            yield Bundle(folder, "readout", key, files)
        copy = folder / "readouts" / f"{entry.number}{'-interim' if entry.interim else ''}"
        yield Bundle(copy, "readout", key, partial(_deeper, files))


def _deeper(render: Callable[[], Files]) -> Files:
    """A readout's files for its numbered copy, without drawing the charts again."""
    files = render()
    link = f'<a href="{_INDEX}">', f'<a href="../../{_INDEX}">'
    return files | {"readout_report.html": (files["readout_report.html"] or "").replace(*link, 1)}


def _pacing(name: str, pacing: Pacing | None) -> Files:
    if pacing is None:
        return dict.fromkeys(("pacing.html", "pacing.csv"))
    return _rendered(lambda folder: report.write_pacing(folder, pacing, name=name, index=_INDEX))


def _ads_editor(
    project: Project, experiment: ProjectExperiment, *, is_void: bool
) -> Iterator[Bundle]:
    """In a folder of their own, so that a missing id holds up no plan or readout."""
    config, name = experiment.config, experiment.name
    folder, campaign = experiment_folder(project, name) / report.ADS_FOLDER, config.campaign
    is_void |= is_removed(project, experiment.frozen)
    if campaign is None or config.location_ids is None or is_void:
        if folder.exists():
            yield emptied(folder, "ads")
        return
    ids = project.resolve(config.location_ids)

    def render() -> Files:
        try:
            files = report.ads_editor_files(experiment.assignment, config.schedule, campaign, ids)
        except SupergeoError as error:
            raise SupergeoError(f"{name!r} has no lists for Ads Editor. {error}") from None
        return {**emptied(folder, "ads").render(), **files}

    key = key_of(experiment.frozen.frozen_at, config.schedule.swaps, campaign, _stamp(ids))
    yield Bundle(folder, "ads", key, render, void_on_error=True)


def _stamp(path: Path | None) -> object:
    return path and (path, path.is_file() and path.stat().st_mtime_ns)


def _locations(project: Project, experiment: ProjectExperiment) -> Path | None:
    path = experiment.config.locations
    return project.resolve(path) if path else None


def _scored_before(state: State, week: dt.date) -> list[str]:
    """A design's report shows the backtests of earlier weeks, which may come after it."""
    earlier = (entry.backtest_key for other, entry in state.designs.items() if other < week)
    return [key for key in earlier if key]


def _stale(reason: str | None) -> Finding | None:
    message = f"This readout is stale: {reason}. Do not rely on its numbers."
    return Finding(code="stale", message=message) if reason else None


def _design(project: Project, week: dt.date) -> Files:
    with project.warehouse.read() as connection:
        design = warehouse.read_design(connection, week)
        backtests = _backtests(connection, design)
    return _rendered(
        lambda folder: report.write_design(folder, design, backtests=backtests, index=_INDEX)
    )


def _draft(project: Project, draft: Draft | None) -> Files:
    """No geo list or spend plan, which someone might set a campaign up by."""
    if draft is None:
        return {}
    design = draft.design
    with project.warehouse.read() as connection:
        backtests = _backtests(connection, design)
    page = report.design_report(
        design, draft.arms, draft.plan, backtests, name=draft.name, index=_INDEX
    )
    return {
        "design_report.html": page,
        "design.json": draft.design_json,
        "plan.json": draft.plan_json,
    }


def _handoff(
    project: Project,
    experiment: ProjectExperiment,
    planned: bool,
    mark: Finding | None,
    beside: Sequence[Finding],
) -> Files:
    assignment, design = _marked(experiment.assignment, mark, *beside), experiment.assignment.design
    plan = stored_plan(project, experiment) if planned else None
    with project.warehouse.read() as connection:
        backtests = _backtests(connection, design)
    write = partial(
        report.write_design,
        name=experiment.name,
        locations=_locations(project, experiment),
        index=_INDEX,
    )
    files = _rendered(lambda folder: write(folder, design, assignment, plan, backtests))
    # These files can restore a lost warehouse, so they are the record and carry no mark.
    files["assignment.json"] = experiment.assignment.to_json()
    files["experiment.json"] = experiment.as_planned(plan).to_json() if plan else None
    return {"CANCELLED.txt": _marker(mark, "cancelled"), **dict.fromkeys(_PLAN_FILES), **files}


def _readout(project: Project, name: str, number: int, mark: Finding | None) -> Files:
    with project.warehouse.read() as connection:
        readout = _marked(warehouse.read_readout(connection, name, number), mark)
    files = _rendered(lambda folder: report.write_readout(folder, readout, name=name, index=_INDEX))
    calibration = None if mark else files.get("calibration.csv")
    return {"STALE.txt": _marker(mark, "stale"), **files, "calibration.csv": calibration}


def _marked(result: Result, *marks: Finding | None) -> Result:
    return result.model_copy(update={"findings": (*filter(None, marks), *result.findings)})


def _marker(mark: Finding | None, code: str) -> str | None:
    return f"{mark.message}\n" if mark and mark.code == code else None


def _rendered(write: Callable[[Path], list[Path]]) -> Files:
    with tempfile.TemporaryDirectory() as folder:
        paths = write(Path(folder))
        return {path.relative_to(folder).as_posix(): path.read_bytes().decode() for path in paths}


def _backtests(connection: warehouse.Connection, design: Design | None) -> list[Backtest]:
    return warehouse.read_backtests(connection, design.pretest_end) if design else []
