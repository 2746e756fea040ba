"""Checks that a design, an assignment and a plan belong together before they are handed off."""

from supergeo_core.assignment import Assignment
from supergeo_core.design import Design
from supergeo_core.errors import DataError
from supergeo_core.formatting import quoted
from supergeo_core.planning import Plan


def subject_of(
    design: Design | None, assignment: Assignment | None, plan: Plan | None
) -> Design | Assignment:
    """The assignment if there is one, or else the design."""
    if assignment is None:
        if design is None:
            raise DataError("There is nothing to report. Give a design or an assignment.")
        return design
    if design is not None and not assignment.comes_from(design):
        raise DataError(
            "The assignment was drawn from another design. Give the design that it came from."
        )
    if plan and (strays := plan.experiment(assignment).misplanned_geos()):
        raise DataError(
            f"The plan was made for another assignment: they disagree on {quoted(strays)}. "
            "Plan again with this assignment."
        )
    return assignment
