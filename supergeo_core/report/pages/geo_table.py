"""Who is in which arm."""

from supergeo_core.assignment import Assignment
from supergeo_core.design import CONTROL, Design
from supergeo_core.formatting import amount, count, signed
from supergeo_core.planning import Plan
from supergeo_core.report.exports import geo_lists
from supergeo_core.report.pages.layout import Names, Section, Table

_DO = {CONTROL: "leave as they are", "first_side": "change first", "second_side": "change second"}


def geo_table(design: Design | None, assignment: Assignment | None, plan: Plan | None) -> Section:
    sizes = dict(zip(design.geos, design.pretest_response, strict=True)) if design else {}
    change = plan.spend_change if plan and assignment else {}
    if not (assignment.pair if assignment else design and not design.splits):
        return _by_geo(design, assignment, plan)
    members: list[tuple[str, int | str, bool]] = []
    if assignment is not None:
        free = assignment.randomized
        members += zip(free.geos, free.pair, free.treated, strict=True)
    elif design is not None:
        plus = [side > 0 for side in design.pairing.side]
        members += zip(design.geos, design.pairing.pair, plus, strict=True)
    sides: dict[int | str, tuple[list[str], list[str]]] = {}
    for geo, pair, is_first in sorted(members, key=lambda member: -sizes.get(member[0], 0.0)):
        sides.setdefault(pair, ([], []))[not is_first].append(geo)

    rows = []
    for pair in sorted(sides):
        cells: list[str | Names] = [str(pair), *map(Names, sides[pair])]
        if sizes:
            cells += [amount(sum(sizes[geo] for geo in side)) for side in sides[pair]]
        if change:
            cells.append(signed(sum(change.get(geo, 0.0) for side in sides[pair] for geo in side)))
        rows.append(cells)
    names = ("Treatment", "Control") if assignment else ("Plus side", "Minus side")
    names = ("First side", "Second side") if plan and plan.swap_date and assignment else names
    header = ["Pair", *names]
    header += [f"{name} response" for name in names if sizes]
    header += ["Change in spend"] * bool(change)
    table = Table(header, rows, 3, "Response is the total over the pretest." if sizes else "")
    if assignment is None:
        return Section("Who is paired with whom", "Neither side is treated yet.", tables=[table])

    return _hand_off(assignment, plan, table)


def _by_geo(design: Design | None, assignment: Assignment | None, plan: Plan | None) -> Section:
    if assignment is None:
        return Section("Who is in which arm", "No geo has an arm yet.")
    sizes = dict(zip(design.geos, design.pretest_response, strict=True)) if design else {}
    sizes |= {each.geo: each.response for each in design.fixed} if design else {}
    change = plan.spend_change if plan else {}
    members = sorted(
        zip(assignment.geos, assignment.arms, strict=True),
        key=lambda each: (each[1] == CONTROL, each[1], -sizes.get(each[0], 0.0)),
    )
    rows: list[list[str | Names]] = [
        [
            Names([geo]),
            arm,
            *([amount(sizes[geo])] if sizes else []),
            *([signed(change.get(geo, 0.0))] if change else []),
        ]
        for geo, arm in members
    ]
    header = [
        "Geo",
        "Arm",
        *["Pretest response"] * bool(sizes),
        *["Change in spend"] * bool(change),
    ]
    return _hand_off(assignment, plan, Table(header, rows, 2))


def _hand_off(assignment: Assignment, plan: Plan | None, table: Table) -> Section:
    text = "Make the change in every treatment geo and in no control geo. Do not move a geo"
    if plan and plan.swap_date:
        text = "Make the change in one side at a time. Do not move a geo"
    text += " or draw again: the readout relies on the random draw." if assignment.design else "."
    files = [
        (f"{name}_geos.csv", f"The {count(len(geos), 'geo')} to {_DO.get(name, 'change')}.")
        for name, geos in geo_lists(assignment, plan).items()
    ]
    if plan and plan.spend_change:
        files.append(
            ("spend_plan.csv", "Each geo's planned spend. spend_plan_daily.csv has it by day.")
        )
    record = "Keep this, and use it for the readout."
    if plan and plan.swap_date:
        record += " Pass plan.json with it, since only the plan holds the swap date."
    if assignment.splits:
        record += " assignment.csv lists the same arms, but lacks what makes the test exact."
    elif assignment.baseline is not None or assignment.balance is not None:
        record += (
            " assignment.csv lists the same arms, but lacks the baseline and the balance rule "
            "that make the readout more precise."
        )
    files.append(("assignment.json", record))
    return Section("Who is in which arm", text, tables=[table], facts=files)
