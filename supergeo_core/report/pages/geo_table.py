"""Who is in which arm."""

from supergeo_core.assignment import PAIR, Assignment, Randomization
from supergeo_core.design import CONTROL, Design
from supergeo_core.experiment import Schedule
from supergeo_core.formatting import amount, count, signed
from supergeo_core.planning import Plan
from supergeo_core.report.handoff.exports import geo_lists
from supergeo_core.report.pages.layout import Names, Section, Table

_DO = {CONTROL: "leave as they are", "first_side": "change first", "second_side": "change second"}


def geo_table(randomization: Randomization, plan: Plan | None) -> Section:
    design, assignment = randomization.design, randomization.assignment
    sizes = dict(zip(design.geos, design.pretest_response, strict=True)) if design else {}
    sizes |= {each.geo: each.response for each in randomization.fixed if design}
    change = plan.spend_change if plan and assignment else {}
    if randomization.unit is PAIR:
        table = _by_pair(randomization, (plan.schedule if plan else Schedule).sides, sizes, change)
    elif assignment:
        table = _by_geo(assignment, sizes, change)
    else:
        return Section("Who is in which arm", "No geo has an arm yet.")
    if assignment is None:
        return Section("Who is paired with whom", "Neither side is treated yet.", tables=[table])
    text = f"{(plan.schedule if plan else Schedule).rule} Do not move a geo"
    text += " or draw again: the readout relies on the random draw." if design else "."
    files = _files(assignment, plan, randomization.lost_in_table)
    return Section("Who is in which arm", text, tables=[table], facts=files)


def zone_table(design: Design, assignment: Assignment | None) -> Section:
    """Each zone's geos, the largest first."""
    sizes = dict(zip(design.geos, design.pretest_response, strict=True))
    arm = dict(zip(assignment.geos, assignment.arms, strict=True)) if assignment else {}
    members: dict[str, list[str]] = {}
    for geo in sorted(design.zones, key=lambda geo: -abs(sizes[geo])):
        members.setdefault(design.zones[geo], []).append(geo)
    rows: list[list[str | Names]] = [
        [
            Names([zone]),
            Names(geos),
            *([arm[geos[0]]] if arm else []),
            amount(sum(sizes[geo] for geo in geos)),
        ]
        for zone, geos in members.items()
    ]
    header = ["Zone", "Geos", *["Arm"] * bool(arm), "Pretest response"]
    text = (
        "A zone's geos get their arm together, so less of the effect leaks between the arms. The "
        "geo lists name every geo, and assignment.csv has each one's zone."
    )
    return Section("Zones", text, tables=[Table(header, rows, len(header) - 1)])


def _by_pair(
    randomization: Randomization,
    names: tuple[str, str],
    sizes: dict[str, float],
    change: dict[str, float],
) -> Table:
    members: list[tuple[str, int | str, bool]] = []
    if assignment := randomization.assignment:
        free = assignment.randomized
        members += zip(free.geos, free.pair, free.treated, strict=True)
    elif design := randomization.design:
        names, plus = ("Side A", "Side B"), [side > 0 for side in design.pairing.side]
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
    header = ["Pair", *names, *(f"{name} response" for name in names if sizes)]
    header += ["Change in spend"] * bool(change)
    return Table(header, rows, 3, "Response is the total over the pretest." if sizes else "")


def _by_geo(assignment: Assignment, sizes: dict[str, float], change: dict[str, float]) -> Table:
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
    header = ["Geo", "Arm", *["Pretest response"] * bool(sizes)]
    return Table(header + ["Change in spend"] * bool(change), rows, 2)


def _files(assignment: Assignment, plan: Plan | None, lost: str) -> list[tuple[str, str]]:
    files = [
        (f"{name}_geos.csv", f"The {count(len(geos), 'geo')} to {_DO.get(name, 'change')}.")
        for name, geos in geo_lists(assignment, plan.schedule if plan else None).items()
    ]
    if plan and plan.spend_change:
        files.append(
            ("spend_plan.csv", "Each geo's planned spend. spend_plan_daily.csv has it by day.")
        )
    record = "Keep this, and use it for the readout."
    record += " It has the arms, the dates and every setting." * bool(plan)
    record += f" assignment.csv lists the same arms, but lacks {lost}." * bool(lost)
    return [*files, ("experiment.json" if plan else "assignment.json", record)]
