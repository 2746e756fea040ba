"""What Supergeo's own assignment.csv says beyond arms: cells, and geos that were not randomized.

Earlier releases wrote both without a mark, so such files are told by their layout.
"""

import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import cast, get_args

from supergeo_core.assignment.result import NOT_RANDOMIZED, TREATED, Assignment
from supergeo_core.design import CONTROL, TREATMENT, FixedReason
from supergeo_core.errors import DataError
from supergeo_core.formatting import quoted
from supergeo_core.panel import clean_name
from supergeo_core.reading import Table, is_missing, name_key, one_per_geo
from supergeo_core.results import Finding

_COLUMNS = {"geo", "pair", "arm", "start_date", "zone", NOT_RANDOMIZED, TREATED}
_ARM_OF = {"always_treat": TREATMENT, "never_treat": CONTROL}

# A geo's arm, and its pair's label.
Row = tuple[str, str]


def has_own_columns(table: Table) -> bool:
    return {"geo", "arm"} <= set(table.header) <= _COLUMNS


def marks_cells(table: Table, arms: Sequence[str]) -> bool:
    """Whether a column says that every arm but control is a treatment, whatever its name."""
    if not {"arm", TREATED} <= set(table.header):
        return False
    flags = _texts(table, table.header.index(TREATED))
    return [each.lower() for each in flags] == [str(arm != CONTROL).lower() for arm in arms]


def marked_reasons(table: Table, sides: Sequence[str]) -> list[FixedReason | None] | None:
    """Why each row's geo was not randomized, if it was not. None if the table does not say."""
    keys = [name_key(name) for name in table.header]
    if name_key(NOT_RANDOMIZED) not in keys:
        return None
    column = keys.index(name_key(NOT_RANDOMIZED))
    reasons: list[FixedReason | None] = []
    for row, (text, side) in enumerate(zip(_texts(table, column), sides, strict=True)):
        if is_missing(text) or side == "excluded":
            reasons.append(None)
        elif (reason := text.lower()) not in get_args(FixedReason):
            raise DataError(
                f"{table.place(row, column)} holds {text!r}. Write one of "
                f"{quoted(get_args(FixedReason))}, or leave it empty for a geo that was drawn."
            )
        elif _ARM_OF.get(reason, side) != side:
            raise DataError(
                f"{table.place(row, column)} says {reason}, and the geo's arm is {side}. Correct "
                "one of the two."
            )
        else:
            reasons.append(cast(FixedReason, reason))
    return reasons


def unmarked_reasons(
    table: Table, geo: int, arms: Sequence[str], rows: Sequence[Row], path: Path | None
) -> tuple[list[FixedReason | None], list[Finding]]:
    """Tells the pair 0 that earlier releases gave to fixed geos from a pair that was drawn."""
    drawn: list[FixedReason | None] = [None] * len(rows)
    labels = {label for _, label in rows}
    if not (
        {"geo", "pair", "arm"} <= set(table.header)
        and CONTROL in arms
        and len(set(arms)) == 2
        and len(labels) > 1
        and labels == set(map(str, range(len(labels))))
    ):
        return drawn, []
    fixed: list[FixedReason | None] = [
        None if label != "0" else "never_treat" if side == CONTROL else "always_treat"
        for side, label in rows
    ]
    by_geo = one_per_geo(table, geo, rows, "arms or pairs")
    names = quoted(name for name, (_, label) in by_geo.items() if label == "0")
    if saved := _saved_beside(path, by_geo):
        message = f"assignment.json, beside {table.name}, shows that its pair 0 was not drawn."
        note = Finding(code="pair_zero", level="note", message=message)
        return (fixed, [note]) if saved.fixed else (drawn, [])

    order = [(int(label), side == CONTROL) for side, label in rows]
    looks_own = (path is not None and path.name == "assignment.csv") or (
        has_own_columns(table) and order == sorted(order)
    )
    opening = (
        f"{table.name} has {names} in pair 0, where earlier releases of Supergeo put the geos "
        "under always_treat and never_treat."
    )
    if len(set(fixed) - {None}) == 1:
        message = (
            f"{opening} It has one arm only, so it is read as such geos. If it is a pair that "
            "lost a side, complete or exclude it."
        )
        return (fixed, [Finding(code="pair_zero", message=message)]) if looks_own else (drawn, [])
    message = (
        f"{opening} It is read as a pair that was drawn. If it was not, the result is wrong: use "
        f"assignment.json, or add a column {NOT_RANDOMIZED} with always_treat or never_treat for "
        "these geos. If it was, number the pairs from 1 or add that column empty."
    )
    return drawn, [
        Finding(code="pair_zero", level="warning" if looks_own else "note", message=message)
    ]


def _saved_beside(path: Path | None, by_geo: dict[str, Row]) -> Assignment | None:
    """The assignment.json that was written with the table, if it is still beside it."""
    with contextlib.suppress(OSError, DataError):
        if path is not None:
            saved = Assignment.from_json(path.with_name("assignment.json").read_bytes())
            sides = (TREATMENT if each else CONTROL for each in saved.treated)
            rows = zip(sides, map(str, saved.pair), strict=False)
            if dict(zip(saved.geos, rows, strict=False)) == by_geo:
                return saved
    return None


def _texts(table: Table, column: int) -> list[str]:
    cells = table.text(column)
    return [clean_name(cells.texts[code]) for code in cells.codes.tolist()]
