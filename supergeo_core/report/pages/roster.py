"""Who is in which arm."""

from supergeo_core.assignment import Assignment
from supergeo_core.design import Design
from supergeo_core.formatting import amount, signed
from supergeo_core.planning import Plan
from supergeo_core.report.pages.layout import Names, Section, Table


def roster(design: Design | None, assignment: Assignment | None, plan: Plan | None) -> Section:
    sizes = dict(zip(design.geos, design.pretest_response, strict=True)) if design else {}
    change = plan.spend_change if plan and assignment else {}
    members: list[tuple[str, int | str, bool]] = []
    if assignment is not None:
        members += zip(assignment.geos, assignment.pair, assignment.treated, strict=True)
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
            cells.append(signed(sum(change[geo] for geo in sides[pair][0])))
        rows.append(cells)
    names = ("Treatment", "Control") if assignment else ("Plus side", "Minus side")
    header = ["Pair", *names]
    header += [f"{name} response" for name in names if sizes]
    header += ["Change in spend"] * bool(change)
    table = Table(header, rows, 3, "Response is the total over the pretest." if sizes else "")
    if assignment is None:
        return Section("Who is paired with whom", "Neither side is treated yet.", tables=[table])

    text = "Make the change in every treatment geo and in no control geo. Do not move a geo"
    text += " or draw again: the readout relies on the random draw." if design else "."
    files = [
        ("treatment_geos.csv", "The geos to change."),
        ("control_geos.csv", "The geos to leave as they are."),
    ]
    if change:
        files.append(
            ("spend_plan.csv", "Each geo's planned spend. spend_plan_daily.csv has it by day.")
        )
    record = "Keep this, and use it for the readout."
    if assignment.baseline is not None or assignment.balance is not None:
        record += (
            " assignment.csv lists the same arms, but lacks the baseline and the balance rule "
            "that make the readout more precise."
        )
    files.append(("assignment.json", record))
    return Section("Who is in which arm", text, tables=[table], facts=files)
