"""One page of all experiments, with their state and result."""

from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote

import jinja2

from supergeo_core.design import CONTROL, TREATMENT
from supergeo_core.experiment import AnalysisConfig
from supergeo_core.planning import Plan
from supergeo_core.report import geo_lists, readout_answer
from supergeo_dagster import warehouse
from supergeo_dagster.loading import describe_quarantined
from supergeo_dagster.warehouse import PlanEntry, ReadoutEntry
from supergeo_dagster.workflow.experiments import (
    ProjectExperiment,
    is_cancelled,
    is_edited,
    is_removed,
    stored_plan,
)
from supergeo_dagster.workflow.outputs.folders import design_folder, experiment_folder
from supergeo_dagster.workflow.state import State


@dataclass(frozen=True)
class Row:
    name: str
    test: str
    state: str
    detail: str = ""
    readout: ReadoutEntry | None = None
    links: dict[str, str] = field(default_factory=dict)

    @property
    def is_void(self) -> bool:
        return self.state in ("Cancelled", "Stale")


def rows(state: State) -> list[Row]:
    """The latest test first."""
    found, drafts = [_row(state, each) for each in state.experiments()], state.current_drafts()
    found += [
        Row(name, _dates(config), "Cancelled" if config.cancelled else "Not frozen yet")
        for name, config in state.project.config.experiments.items()
        if name not in (*state.frozen, *drafts)
    ]
    for name, draft in drafts.items():
        link = _link(state, experiment_folder(state.project, name) / "design_report.html")
        dates = _dates(draft.plan.protocol.config)
        found.append(
            Row(name, dates, "Draft", "Nothing is drawn.", None, {"Design and plan": link})
        )
    return sorted(found, key=lambda row: (row.test, row.name), reverse=True)


def page(state: State, shown: list[Row]) -> str:
    project = state.project
    with project.warehouse.read() as connection:
        readouts = {
            row.name: warehouse.read_readout(connection, row.name, row.readout.number)
            for row in shown
            if row.readout
        }
    week = max(state.designs, default=None)
    text = Path(__file__).with_suffix(".html").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(text)
    return template.render(
        rows=shown,
        results={name: (readout_answer(each), each.headline) for name, each in readouts.items()},
        problems=[describe_quarantined(quarantined) for quarantined in state.quarantine],
        week=week,
        design=week and _link(state, design_folder(project, week) / "design_report.html"),
    )


def _row(state: State, experiment: ProjectExperiment) -> Row:
    name = experiment.name
    folder, readout = experiment_folder(state.project, name), state.latest_readout(name)
    files = {"Readout": "readout_report.html"} if readout else {}
    files["Design and plan"] = "design_report.html"
    if [*geo_lists(experiment.assignment, experiment.schedule)] == [CONTROL, TREATMENT]:
        files |= {"Treatment geos": "treatment_geos.csv", "Control geos": "control_geos.csv"}
    else:
        files["Geos and arms"] = "assignment.csv"
    links = {label: _link(state, folder / file) for label, file in files.items()}
    return Row(name, _dates(experiment.config), *standing(state, experiment), readout, links)


def current_plan(state: State, experiment: ProjectExperiment) -> Plan | None:
    return stored_plan(state.project, experiment) if plan_in_force(state, experiment) else None


def plan_in_force(state: State, experiment: ProjectExperiment) -> PlanEntry | None:
    """None while the stored plan is for other settings, so that nobody sets a campaign up by it.

    Once the test has begun, its plan holds until an amendment is accepted.
    """
    project, frozen = state.project, experiment.frozen
    # The settings that a removed experiment was last planned with are no longer known.
    is_kept = is_cancelled(project, frozen) or is_removed(project, frozen)
    holds = is_kept or state.is_planned(experiment) or state.has_begun(experiment)
    return state.plans.get(experiment.name) if holds else None


def standing(state: State, experiment: ProjectExperiment) -> tuple[str, str]:
    project, config = state.project, experiment.config
    if is_cancelled(project, experiment.frozen):
        return "Cancelled", ""
    if reason := state.why_readout_is_stale(experiment):
        return "Stale", f"Not to be relied on: {reason}."
    if is_removed(project, experiment.frozen):
        return "Removed", "It is no longer in supergeo.yaml, and nothing runs for it."
    if is_edited(project, experiment):
        return "Edit refused", "A setting that is fixed by the freeze has changed."
    if state.has_begun(experiment) and not state.is_planned(experiment):
        return "Amendment pending", "The earlier plan holds until a run accepts the change."
    if readout := state.latest_readout(experiment.name):
        return "Interim" if readout.interim else "Read out", (readout.decision or "").capitalize()
    if (today := project.calendar.today()) < config.test_start:
        return "Planned" if state.is_planned(experiment) else "Frozen", ""
    if today <= config.last_day:
        return "Running", ""
    return "Awaiting data", f"The readout needs data up to {config.last_day}."


def _dates(config: AnalysisConfig) -> str:
    return f"{config.test_start} to {config.test_end}"


def _link(state: State, path: Path) -> str:
    return quote(path.relative_to(state.project.outputs).as_posix())
