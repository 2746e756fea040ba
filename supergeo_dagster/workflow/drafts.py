"""A draft: an experiment's design and plan as the freeze would give them, with nothing drawn."""

from collections.abc import Mapping
from typing import Any

from supergeo_core.assignment import Assignment, Randomization
from supergeo_core.design import Design
from supergeo_core.progress import Progress, silent
from supergeo_core.results import Finding
from supergeo_dagster import warehouse
from supergeo_dagster.project import Project
from supergeo_dagster.warehouse import Draft
from supergeo_dagster.workflow import outputs
from supergeo_dagster.workflow.freezing import (
    design_for,
    imported_arms,
    require_channel,
    settings_given,
)
from supergeo_dagster.workflow.other_tests import refuse_overlap
from supergeo_dagster.workflow.plans import first_plan
from supergeo_dagster.workflow.state import State
from supergeo_dagster.workflow.timing import refuse_late

_NOTE = Finding(
    code="draft",
    message="This is a draft, and nothing is frozen. Remove 'draft: true' to freeze it. The freeze "
    "gives the same figures unless newer data arrives first. The treated geos' current spend "
    "is not known until they are drawn, so a draft uses its average.",
)


def make_draft(
    project: Project,
    name: str,
    launchpad: Mapping[str, Any] | None = None,
    progress: Progress = silent,
) -> Draft | None:
    """The experiment's draft, made now unless the stored one is current. None if it is no draft."""
    state = State.read(project)
    if name in state.frozen or (launchpad or {}).get("cancelled") is not None:
        return None
    if not launchpad and (name in state.current_drafts() or name not in project.config.experiments):
        return state.current_drafts().get(name)
    config = settings_given(project, name, launchpad, None)
    if not config.draft:
        return None
    refuse_late(project.calendar, name, config)
    require_channel(project, name, config)
    subject: Design | Assignment
    if config.assignment:
        subject, design_key = imported_arms(project, config, config.assignment), ""
    else:
        _, subject, design_key = design_for(project, name, config, progress)
    refuse_overlap(project, state.frozen, name, config, Randomization.of(subject).geos)
    made = first_plan(project, subject, config, progress)
    design, arms = Randomization.of(subject).design, Randomization.of(subject).assignment
    draft = Draft(
        name=name,
        made_at=warehouse.now(),
        from_launchpad=bool(launchpad),
        key=state.draft_key(config),
        design_key=design_key,
        design_json=design.to_json() if design else None,
        arms_json=arms.to_json() if arms else None,
        plan_json=made.model_copy(update={"findings": (_NOTE, *made.findings)}).to_json(),
    )
    with project.warehouse.write() as connection:
        warehouse.write_draft(connection, draft)
    outputs.publish(project, outputs.experiment_folder(project, name))
    return draft
