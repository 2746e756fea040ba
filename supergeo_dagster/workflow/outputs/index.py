"""One page of the whole programme: what needs attention, what was learnt, and every test."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2
import pandas as pd

from supergeo_core.design import CONTROL, TREATMENT
from supergeo_core.experiment import AnalysisConfig
from supergeo_core.formatting import listing
from supergeo_core.planning import Plan
from supergeo_core.readout import Readout
from supergeo_core.report import (
    calibration_rows,
    channel_figures,
    channel_sentences,
    geo_lists,
    readout_answer,
    to_csv,
)
from supergeo_dagster import warehouse
from supergeo_dagster.loading import describe_quarantined, lateness
from supergeo_dagster.warehouse import PlanEntry, ReadoutEntry
from supergeo_dagster.workflow.experiments import (
    ProjectExperiment,
    is_cancelled,
    is_edited,
    is_removed,
    stored_plan,
)
from supergeo_dagster.workflow.monitoring import current_pacing, running
from supergeo_dagster.workflow.other_tests import overlaps
from supergeo_dagster.workflow.outputs.calendar import Calendar
from supergeo_dagster.workflow.outputs.folders import design_folder, experiment_folder
from supergeo_dagster.workflow.pooling import pool_project, standing_readouts
from supergeo_dagster.workflow.state import State

_NEEDS_ACTION = ("Stale", "Edit refused", "Amendment pending")
# A test without a verdict needs attention for this long, and is then only listed.
_RECENT = dt.timedelta(weeks=8)


@dataclass(frozen=True)
class Attention:
    name: str
    text: str
    link: str = ""


@dataclass(frozen=True)
class Row:
    name: str
    start: dt.date
    end: dt.date
    last_day: dt.date
    channel: str
    state: str
    detail: str = ""
    readout: ReadoutEntry | None = None
    # The main files by label, and all by name.
    links: dict[str, str] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)
    attention: tuple[Attention, ...] = ()

    @classmethod
    def of(cls, name: str, config: AnalysisConfig, state: str, *more: Any) -> "Row":
        channels = dict.fromkeys(filter(None, (config.channel, *config.cell_channels.values())))
        dates = config.test_start, config.test_end, config.last_day
        return cls(name, *dates, listing(channels), state, *more)

    @property
    def test(self) -> str:
        return f"{self.start} to {self.end}"

    @property
    def is_void(self) -> bool:
        return self.state in ("Cancelled", "Stale")


def rows(state: State) -> list[Row]:
    """The latest test first."""
    found, drafts = [_row(state, each) for each in state.experiments()], state.current_drafts()
    found += [
        Row.of(name, config, "Cancelled" if config.cancelled else "Not frozen yet")
        for name, config in state.project.config.experiments.items()
        if name not in (*state.frozen, *drafts)
    ]
    for name, draft in drafts.items():
        link = _link(state, experiment_folder(state.project, name) / "design_report.html")
        config, links = draft.plan.protocol.config, {"Design and plan": link}
        found.append(Row.of(name, config, "Draft", "Nothing is drawn.", None, links))
    return sorted(found, key=lambda row: (row.test, row.name), reverse=True)


def problems(state: State) -> list[str]:
    """Those of the data, which concern every test."""
    late = lateness(state.project, state.ledger)
    return [*map(describe_quarantined, state.quarantine), *(each.message for each in late)]


def files(state: State, shown: list[Row]) -> dict[str, str | None]:
    """The page, and one calibration file for all the tests that it pools."""
    project, standing = state.project, standing_readouts(state)
    with project.warehouse.read() as connection:
        readouts = standing | {
            row.name: warehouse.read_readout(connection, row.name, row.readout.number)
            for row in shown
            if row.readout and row.name not in standing
        }
    pooled, week = pool_project(state, standing), max(state.designs, default=None)
    dates, rest = state.ledger.dates, dt.timedelta(days=state.ledger.period_days - 1)
    through = dates[-1] + rest if dates else None
    text = Path(__file__).with_suffix(".html").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(text)
    page = template.render(
        rows=shown,
        through=through,
        attention=[
            *(Attention("", each) for each in problems(state)),
            *(each for row in shown for each in row.attention),
            *(each for row in shown for each in _no_verdict(row, standing.get(row.name), through)),
        ],
        channels={
            name: (channel_sentences(pooled, name), channel_figures(pooled, name))
            for name in pooled.channels
        },
        left_out=[each.message for each in pooled.findings],
        calendar=Calendar.around([(row.start, row.last_day) for row in shown]) if shown else None,
        tones={row.name: _tone(row, readouts.get(row.name)) for row in shown},
        results={name: (readout_answer(each), each.headline) for name, each in readouts.items()},
        week=week,
        design=week and _link(state, design_folder(project, week) / "design_report.html"),
    )
    tables = [
        table.assign(experiment=name)
        for name, each in standing.items()
        if (table := calibration_rows(each, name)) is not None
    ]
    return {"index.html": page, "calibration.csv": to_csv(pd.concat(tables)) if tables else None}


def _tone(row: Row, readout: Readout | None) -> str:
    if row.state in ("Running", "Interim", "Awaiting data"):
        return "running"
    if readout is None:
        return ""
    tone = readout_answer(readout).tone
    return "open" if row.is_void or tone == "neutral" else tone


def _no_verdict(row: Row, readout: Readout | None, through: dt.date | None) -> Iterator[Attention]:
    if readout and readout.went_astray and through and through - row.last_day <= _RECENT:
        yield Attention(row.name, readout_answer(readout).headline, row.links["Readout"])


def _row(state: State, experiment: ProjectExperiment) -> Row:
    name, pacing = experiment.name, dict(current_pacing(state)).get(experiment.name)
    folder, readout = experiment_folder(state.project, name), state.latest_readout(name)
    main = {"Readout": "readout_report.html"} if readout else {}
    main |= {"Pacing": "pacing.html"} if pacing else {}
    main["Design and plan"] = "design_report.html"
    if [*geo_lists(experiment.assignment, experiment.schedule)] == [CONTROL, TREATMENT]:
        main |= {"Treatment geos": "treatment_geos.csv", "Control geos": "control_geos.csv"}
    else:
        main["Geos and arms"] = "assignment.csv"
    links = {label: _link(state, folder / file) for label, file in main.items()}
    paths = sorted(p for p in folder.rglob("*.*") if p.is_file() and not p.name.startswith("."))
    every = {path.relative_to(folder).as_posix(): _link(state, path) for path in paths}
    label, detail = standing(state, experiment)
    attention = [Attention(name, f"{label}. {detail}")] * (label in _NEEDS_ACTION)
    attention += (
        [Attention(name, e.message, links["Pacing"]) for e in pacing.warnings] if pacing else []
    )
    if readout and (readout.decision or "").startswith("can stop") and label == "Interim":
        attention.append(Attention(name, f"The test {readout.decision}.", links["Readout"]))
    if label in ("Frozen", "Planned", "Running"):
        clashes = overlaps(state.project, experiment, state.frozen)
        attention += [Attention(name, e.message) for e in clashes if e.level == "warning"]
    detail = detail or (pacing.headline if pacing else "")
    return Row.of(name, experiment.config, label, detail, readout, links, every, tuple(attention))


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
    if today <= config.last_day or (experiment.frozen.replay and experiment in running(state)):
        return "Running", ""
    return "Awaiting data", f"The readout needs data up to {config.last_day}."


def _link(state: State, path: Path) -> str:
    return quote(path.relative_to(state.project.outputs).as_posix())
