"""Where a project stands, for `supergeo run` and `supergeo demo` to print."""

import json
from typing import Any

from supergeo_core.assignment import Randomization
from supergeo_core.formatting import count, percent
from supergeo_core.report import channel_sentences, design_answer, readout_answer
from supergeo_dagster import warehouse, workflow
from supergeo_dagster.project import Project
from supergeo_dagster.workflow import (
    ProjectExperiment,
    State,
    active_experiments,
    current_plan,
    stale_designs,
)

Summary = dict[str, Any]

_READOUT_FIELDS = {
    "iroas",
    "low",
    "high",
    "p_value",
    "incremental",
    "lift",
    "interim",
    "estimator",
    "cell",
    "versus",
}


def summarize(project: Project) -> Summary:
    """Strict JSON values only."""
    state = State.read(project)
    dates, pooled = (
        state.ledger.dates,
        workflow.pool_project(state, workflow.standing_readouts(state)),
    )
    return {
        "data": {"first": str(dates[0]), "last": str(dates[-1])} if dates else None,
        "design": _design(state) if state.designs else None,
        "stale_weeks": [str(week) for week in stale_designs(project, state.ledger, state.designs)],
        "experiments": {
            each.name: _experiment(state, each)
            for each in active_experiments(project, state.frozen)
        },
        "drafts": {name: _draft(project, each) for name, each in state.current_drafts().items()},
        "channels": {name: channel_sentences(pooled, name) for name in pooled.channels},
        "cancelled": [
            n for n, each in state.frozen.items() if workflow.is_cancelled(project, each)
        ],
        "held_files": [quarantined.source for quarantined in state.quarantine],
        "index": str(index) if (index := workflow.index_page(project)).exists() else None,
    }


def _design(state: State) -> Summary | None:
    week = max(state.designs)
    with state.project.warehouse.read() as connection:
        design = warehouse.read_design(connection, week)
    if design is None:
        return None
    return {
        "week": str(week),
        "geos": len(design.geos),
        "pairs": design.pairs,
        "size": Randomization.of(design).size,
        "loss": design.loss,
        "matched_pairs_loss": design.matched_pairs_loss,
        "lower_bound": design.lower_bound,
        "folder": str(workflow.design_folder(state.project, week)),
    }


def _draft(project: Project, draft: warehouse.Draft) -> Summary:
    plan = draft.plan
    return {
        "answer": str(design_answer(draft.design, draft.arms, plan)),
        **json.loads(plan.model_dump_json(include={"budget", "budget_to_decide"})),
        "folder": str(workflow.experiment_folder(project, draft.name)),
    }


def _experiment(state: State, experiment: ProjectExperiment) -> Summary:
    project, assignment = state.project, experiment.assignment
    plan = current_plan(state, experiment)
    latest = state.latest_readout(experiment.name)
    pacing = dict(workflow.current_pacing(state)).get(experiment.name)
    # An imported test that states no amount has a plan, but nobody is to spend by it.
    plan = plan if experiment.follows_plan else None
    with project.warehouse.read() as connection:
        readout = latest and warehouse.read_readout(connection, experiment.name, latest.number)
    beside = [e for e in workflow.overlaps(project, experiment, state.frozen) if e.level == "note"]
    assignment = assignment.model_copy(update={"findings": tuple(beside)})
    return {
        "answer": str(design_answer(assignment.design, assignment, plan)),
        "amendments": [each.finding().message for each in plan.protocol.amendments] if plan else [],
        "pacing": pacing
        and {"answer": pacing.headline, "warnings": [e.message for e in pacing.warnings]},
        "seed": assignment.seed,
        "pairs": assignment.pairs,
        "readout": readout
        and {
            "answer": str(readout_answer(readout)),
            "headline": readout.headline,
            "decision": readout.decision,
            "withheld": readout.withheld_because,
            "stale": state.why_readout_is_stale(experiment) is not None,
            **json.loads(readout.model_dump_json(include=_READOUT_FIELDS)),
        },
        "folder": str(workflow.experiment_folder(project, experiment.name)),
    }


def summary_lines(summary: Summary) -> list[str]:
    lines = []
    if data := summary["data"]:
        lines.append(f"Data: {data['first']} to {data['last']}")
    if design := summary["design"]:
        lines += ["", f"Design, week of {design['week']}"]
        size = design["size"]
        if design["matched_pairs_loss"]:
            share = percent(design["loss"] / design["matched_pairs_loss"])
            size += f". Their mismatch in the history is {share} of that of plain matched pairs"
        lines += [f"  {size}.", f"  Files: {design['folder']}"]
    if stale := summary["stale_weeks"]:
        lines.append(f"  Stale designs: {count(len(stale), 'week')}, the latest {stale[-1]}.")
    for name, experiment in summary["experiments"].items():
        lines += ["", f"Experiment {name}"]
        readout = experiment["readout"]
        # Once a test is over, what to spend on it is no longer an instruction.
        if not readout or readout["interim"] or readout["stale"]:
            lines.append(f"  {experiment['answer']}")
        lines += [f"  {each}" for each in experiment["amendments"]]
        if pacing := experiment["pacing"]:
            state = "Needs attention" if pacing["warnings"] else "Running"
            lines += [f"  {state}. {pacing['answer']}", *(f"  {e}" for e in pacing["warnings"])]
        if readout:
            label = "Stale readout, of earlier data or settings: " if readout["stale"] else ""
            lines.append(f"  {label}{readout['answer']}")
        lines.append(f"  Files: {experiment['folder']}")
    for name, draft in summary["drafts"].items():
        lines += ["", f"Draft {name}", f"  {draft['answer']}", f"  Files: {draft['folder']}"]
    for name in summary["cancelled"]:
        lines += ["", f"Experiment {name} is cancelled."]
    # With one test, its own answer says it all.
    for name, sentences in summary["channels"].items() if len(summary["experiments"]) > 1 else ():
        lines += ["", f"Channel {name}", *(f"  {each}" for each in sentences)]
    if summary["index"] and (summary["experiments"] or summary["drafts"] or summary["cancelled"]):
        lines += ["", "All experiments", f"  Files: {summary['index']}"]
    return lines
