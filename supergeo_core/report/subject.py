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
    if design is not None and not _is_drawn_from(design, assignment.randomized):
        raise DataError(
            "The assignment was drawn from another design. Give the design that it came from."
        )
    treated = {geo for geo, is_in in zip(assignment.geos, assignment.treated, strict=True) if is_in}
    planned = plan.spend_change.keys() - plan.second_side if plan else set()
    # A cell may be left without a budget.
    is_partial = plan and plan.cells
    if planned and (strays := sorted(planned - treated if is_partial else planned ^ treated)):
        raise DataError(
            f"The plan was made for another assignment: they disagree on {quoted(strays)}. "
            "Plan again with this assignment."
        )
    return assignment


def _is_drawn_from(design: Design, assignment: Assignment) -> bool:
    if design.splits or not assignment.pair:
        return assignment.splits == design.splits and assignment.geos == design.geos
    return _sides(design.geos, design.pairing.pair, design.pairing.side) == _sides(
        assignment.geos, assignment.pair, assignment.treated
    )


def _sides(
    geos: tuple[str, ...], pair: tuple[object, ...], side: tuple[object, ...]
) -> set[frozenset[frozenset[str]]]:
    """Who faces whom, whatever the pairs and sides are called."""
    pairs: dict[object, dict[object, set[str]]] = {}
    for geo, label, which in zip(geos, pair, side, strict=True):
        pairs.setdefault(label, {}).setdefault(which, set()).add(geo)
    return {frozenset(map(frozenset, sides.values())) for sides in pairs.values()}
