"""Headers that give each column both a geo (or date) and a measure, in two rows or in one name."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from supergeo_core.errors import DataError
from supergeo_core.formatting import quoted
from supergeo_core.reading.formats.cells import Table, is_blank, title_note
from supergeo_core.reading.tidying.columns import PanelRoles, name_key, usual_role, words
from supergeo_core.reading.tidying.dating.date_column import holds_dates, is_calendar
from supergeo_core.reading.tidying.dating.stamps import parse_stamp
from supergeo_core.reading.tidying.filler import is_total
from supergeo_core.reading.tidying.labels import holds_only_words, is_campaign, is_id

# The measure of each column of values. The table's header then has the geo or date alone.
Labels = dict[int, str]
_JOINT = re.compile(r"[\s_.:|/,\-\u2013]+|(?<=[a-z])(?=[A-Z])|(?=[(\[])")
_EDGES = " _.:|/,-\u2013"


def join_header_rows(table: Table, roles: PanelRoles) -> tuple[Table, Labels]:
    """Whichever of two header rows was taken for the header, the other is above or below it."""
    width = len(table.header)
    if width < 3 or not len(table):
        return table, {}
    if table.above and (found := _pair(table.above[-1], table.header, roles)):
        table = title_note(table, table.above[:-1])
    elif not _starts_with_data(table, roles) and (found := _pair(table.header, _row(table), roles)):
        table = table.without(np.arange(len(table)) == 0)
    else:
        return table, {}
    header, labels = found
    if len(table) and not any(map(str.strip, (third := _row(table))[min(labels) :])):
        # Pandas gives the name of its index a row of its own.
        header[: min(labels)] = third[: min(labels)]
        table = table.without(np.arange(len(table)) == 0)
    table = table.noting("two_headers", "Read two rows as the header.")
    return replace(table, header=header), labels


def _starts_with_data(table: Table, roles: PanelRoles) -> bool:
    row = _row(table)
    if dates := roles.candidates(table.header, "date"):
        return any(parse_stamp(row[index]) for index in dates)
    # Numbers may be geos and dates may run across, but a date among amounts is data.
    dated = [cell for cell in row[:50] if not cell.isdigit() and parse_stamp(cell)]
    return 0 < len(dated) < len(row[:50]) / 2


def _row(table: Table) -> list[str]:
    return [table.cell(0, index) for index in range(len(table.header))]


def _filled_right(row: Sequence[str]) -> list[str]:
    """A merged cell has its text in its first column only."""
    filled = [""]
    for cell in row:
        filled.append(cell.strip() or filled[-1])
    return filled[1:]


def _pair(
    upper: Sequence[str], lower: Sequence[str], roles: PanelRoles
) -> tuple[list[str], Labels] | None:
    if parse_stamp(lower[0]):
        return None
    upper = [*upper, *[""] * len(lower)][: len(lower)]

    def is_key(index: int) -> bool:
        top, bottom = upper[index], lower[index]
        names = roles.candidates([bottom], "date") or roles.candidates([bottom], "geo")
        return bool(names or is_blank(top) or is_blank(bottom) or is_calendar(bottom))

    first = next((index for index in range(1, len(lower)) if not is_key(index)), len(lower))
    keys = [
        bottom if (usual_role(bottom) == "date" or usual_role(top) != "date") and bottom else top
        for top, bottom in zip(upper[:first], map(str.strip, lower), strict=False)
    ]
    columns = [index for index in range(first, len(lower)) if not is_blank(lower[index])]
    filled = _filled_right(upper)
    rows = [filled[index] for index in columns], [lower[index].strip() for index in columns]
    measured = [any(map(roles.roles_of, set(row))) for row in rows]
    if sum(measured) == 2:
        # A pivot table's last columns are headed 'Total Revenue', in the row of the geos.
        measured = [2 * sum(map(roles.is_measure, row)) > len(row) for row in rows]
    if sum(measured) != 1 or any(parse_stamp(cell) for cell in lower[:first]):
        return None
    names, heads = rows if measured[0] else rows[::-1]
    is_long = roles.candidates(keys, "date") and roles.candidates(keys, "geo") and first > 1
    is_title = measured[0] and sum(not is_blank(cell) for cell in upper[first:]) < 2
    is_data = not all(any(map(str.isalpha, name)) for name in names)
    if is_long or is_title or is_data or len(set(heads)) < 2 or len(set(names)) == len(names):
        return None
    if any(map(roles.roles_of, lower[:first])) and not measured[0]:
        # The dates must come first, or a column of values would pass for a key.
        return None
    header = [*keys, *filled[first:]]
    for index in range(first, len(lower)):
        is_sum = is_total(words(header[index]).partition(" ")[0])
        header[index] = "Total" if is_sum else ""
    for index, head in zip(columns, heads, strict=True):
        header[index] = head
    if not any(map(parse_stamp, heads)) and roles.candidates(header[:1], "geo"):
        # The corner says what the row of geos is, and the column below holds the dates.
        header[0] = ""
    return header, dict(zip(columns, names, strict=True))


def split_column_names(table: Table, roles: PanelRoles) -> tuple[Table, Labels]:
    """North_Cost, 'Cost - North' and 'Cost (North)'."""
    header = table.header
    if not any(_JOINT.search(name.strip()) for name in header[1:]):
        return table, {}
    sides = [
        {index: found for index, name in enumerate(header) if (found := _split(name, roles, last))}
        for last in (True, False)
    ]
    split = max(sides, key=len)
    heads = {head for head, _ in split.values()}
    if len(heads) < 2:
        return table, {}
    strays = []
    for index, name in enumerate(header):
        if index in split or not index or is_blank(name) or is_calendar(name) or is_total(name):
            continue
        # A measure without a role, such as North_Clicks.
        pieces = [pair for pair in _cuts(name, split is sides[0]) if pair[0] in heads]
        if pieces:
            split[index] = max(pieces, key=lambda pair: len(pair[0]))
        elif not (
            is_id(name)
            or is_campaign(name)
            or holds_dates(table, index)
            or holds_only_words(table.text(index))
        ):
            strays.append(name)
    if len(strays) >= len(split):
        return table, {}
    _refuse_uneven(table, split, strays, roles)
    names = [split[index][0] if index in split else name for index, name in enumerate(header)]
    return replace(table, header=names), {index: label for index, (_, label) in split.items()}


def _cuts(name: str, last: bool) -> list[tuple[str, str]]:
    """Each way to cut a name into a geo and a measure, the longest measure first."""
    name = name.strip()
    cuts = [(name[: joint.start()], name[joint.end() :]) for joint in _JOINT.finditer(name[:200])]
    pairs = cuts if last else [(right, left) for left, right in reversed(cuts)]
    return [
        (re.sub(r"^[(\[](.*)[)\]]$", r"\1", head.strip(_EDGES)), label.strip(_EDGES))
        for head, label in pairs
        if head.strip(_EDGES) and label.strip(_EDGES)
    ]


def _split(name: str, roles: PanelRoles, last: bool) -> tuple[str, str] | None:
    for head, label in _cuts(name, last):
        # 'Sales region 4' and 'Cost centre 4' are geos.
        kind = words(head).partition(" ")[0]
        is_kind = (
            not last
            and name.startswith(f"{label} {head}")
            and (usual_role(kind) == "geo" or kind in ("center", "centre", "district", "zone"))
        )
        if roles.roles_of(label) and len(label) > 1 and not is_kind:
            # With its unit, 'Revenue (USD)' is the measure whole.
            return None if roles.roles_of(name) and not is_total(head) else (head, label)
    return None


def _refuse_uneven(
    table: Table, split: dict[int, tuple[str, str]], strays: list[str], roles: PanelRoles
) -> None:
    """Geos have the same measures. Search_spend and online_sales are not geos'."""
    measures: dict[str, set[str]] = {}
    for head, label in split.values():
        if not is_total(head):
            measures.setdefault(head, set()).update(roles.roles_of(label))
    shared = set.intersection(*measures.values()) if measures else set()
    # North and North_Avg, for every geo: the word belongs to the measure.
    added = Counter(
        name_key(word)
        for head in measures
        for last in (True, False)
        for base, word in _cuts(head, last)
        if base in measures
    )
    if strays or not shared or any(2 * n >= len(measures) > 2 for n in added.values()):
        raise DataError(
            f"{table.name} has no geo column, and its columns are not each a geo with a measure: "
            f"{quoted(strays or (table.header[index] for index in split), 8)}. Export it with a "
            "geo column, or name every column like 'North_revenue'."
        )


def crossed_names(names: Sequence[str]) -> list[str]:
    """The would-be measures, if the names pair every beginning with every ending."""
    pairs = [re.fullmatch(r"(.+)(?:_| - |: | \| )(.+)", name.strip()) for name in names]
    firsts, lasts = ({pair[at] for pair in pairs if pair} for at in (1, 2))
    is_crossed = len(firsts) > 1 and len(lasts) > 1 and len(firsts) * len(lasts) == len(names)
    return (
        sorted(lasts if len(lasts) <= len(firsts) else firsts) if all(pairs) and is_crossed else []
    )
