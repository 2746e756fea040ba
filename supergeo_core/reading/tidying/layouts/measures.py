"""Which columns, or which labels of a stacked table, hold each measure."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.errors import DataError
from supergeo_core.formatting import count, quoted
from supergeo_core.panel import looks_like_rate, unify
from supergeo_core.reading.formats.cells import Coded, Table
from supergeo_core.reading.tidying import labels
from supergeo_core.reading.tidying.columns import (
    PanelRoles,
    mentioned_roles,
    name_key,
    named,
    words,
)

# Each measure's columns. Only spend can have several.
Chosen = dict[str, list[int]]
_NO_MEDIA = re.compile(r"\b(goods|cogs|shipping|unit|cent(er|re)|currency|type|ly|py|time)\b")
_PLAIN_VALUE = re.compile(
    r"(measure|metric|kpi|data)?(values?|val|amount|total|sum|count|number|figure|result|actuals?"
    r"|wert|betrag|valeur|montant|valor)"
)


def is_plain_value(name: str) -> bool:
    """A name that does not say what is measured, so that a label may."""
    return _PLAIN_VALUE.fullmatch(name_key(re.sub(r"\(.*\)", "", name))) is not None


def choose_measures(table: Table, roles: PanelRoles) -> Chosen:
    channels = roles.candidates(table.header, "sum_spend")
    chosen = {}
    for role in roles.measures:
        if role == "spend" and channels:
            chosen[role] = channels
        elif (index := roles.find(table, role)) is not None:
            chosen[role] = [index]
    return chosen


def source_names(header: Sequence[str], chosen: Chosen) -> dict[str, str]:
    return {role: " + ".join(header[i].strip() for i in found) for role, found in chosen.items()}


def unread_spend(header: Sequence[str], chosen: Chosen, roles: PanelRoles) -> list[int]:
    """Names such as search_spend that no role took."""
    if (roles.stated["spend"] or roles.channels) and not roles.stated["sum_spend"]:
        return []
    taken = {index for found in chosen.values() for index in found}
    return [
        index
        for index, name in enumerate(header)
        if index not in taken and mentioned_roles(name) == {"spend"}
        if not (looks_like_rate(name) or _NO_MEDIA.search(words(name)))
    ]


def spend_advice(names: Sequence[str]) -> str:
    return (
        f"Did not read {quoted(names, 8)}, which may be spend. Set spend_column to the one that "
        "is, or set sum_spend to those that add up to it, or set channels to keep them apart."
    )


def warn_of_spend(
    table: Table, header: Sequence[str], unread: Sequence[int], roles: PanelRoles
) -> Table:
    if unread:
        message = spend_advice([header[index] for index in unread])
        table = table.noting("spend_not_read", message, warn=True)
    lacking = [name for name in roles.stated["sum_spend"] if not named(header, [name])]
    if 0 < len(lacking) < len(roles.stated["sum_spend"]):
        message = f"Its spend is without {quoted(lacking)}, which sum_spend lists and it lacks."
        table = table.noting("spend_not_read", message, warn=True)
    return table


def add_columns(table: Table, columns: Sequence[Floats]) -> tuple[Floats, Table]:
    if len(columns) == 1:
        return columns[0], table
    empty = np.isnan(columns)
    if gaps := int((empty.any(axis=0) & ~empty.all(axis=0)).sum()):
        message = f"In {count(gaps, 'row')}, an empty cell counts as zero in the sum of spend."
        table = table.noting("empty_channel", message, warn=True)
    return np.where(empty.all(axis=0), np.nan, np.nansum(columns, axis=0)), table


def measure_column(
    table: Table, columns: Sequence[int], roles: PanelRoles, *, plain: bool, parts: Sequence[str]
) -> int | None:
    """The column, if any, whose labels say what each row of a table of one amount measures.

    `plain` is whether the amount's own name leaves that open. Campaigns may be called 'Sales' and
    'Leads', so under a name such as 'Cost' it takes both a response and spend to show it.
    """
    for index in sorted(columns, key=lambda index: not labels.is_metric(table.header[index])):
        name, cells = table.header[index], table.columns[index]
        if not isinstance(cells, Coded) or len(cells.texts) > 1_000 or not labels.holds_text(cells):
            continue
        texts = list(dict.fromkeys(unify(text for text in cells.texts if text.strip()).values()))
        measures = [text for text in texts if roles.is_measure(text)]
        found = {role for text in measures for role in roles.roles_of(text)}
        spoken = {role for text in measures for role in mentioned_roles(text)}
        if plain and found and (len(measures) > 1 or len(texts) == 1):
            return index
        if plain and labels.is_metric(name) and (len(texts) > 1 or measures):
            return index
        mixes = len(texts) > 1 and (labels.is_metric(name) or {"response", "spend"} <= found)
        if mixes:
            raise DataError(
                f"{table.name}, column {name!r} mixes {quoted(texts)}, which cannot be added up. "
                "Set where to keep one, or name the column of amounts 'value' to read each."
            )
        is_open = (len(spoken) > 1 or not labels.is_plain_part(name)) and not named([name], parts)
        if plain and measures and len(texts) > 1 and is_open:
            raise DataError(
                f"{table.name}, column {name!r} has {quoted(texts)}, which may be different "
                "measures or parts of one. Set where to keep one, or set split_by to "
                f"{name!r} to add them."
            )
    return None


def label_roles(
    table: Table, texts: Sequence[str], roles: PanelRoles
) -> tuple[dict[str, str], dict[str, str], list[str], Table]:
    """The measure of each label that is read, each measure's name, and all labels."""
    spelling = unify(texts)
    header = list(dict.fromkeys(spelling.values()))
    chosen = choose_measures(replace(table, header=header), roles)
    if header and not chosen:
        raise DataError(
            f"{table.name} holds the measures {quoted(header, 12)}. Set response_column to the "
            "one that is the response."
        )
    table = warn_of_spend(table, header, unread_spend(header, chosen, roles), roles)
    role_of = {header[index]: role for role, found in chosen.items() for index in found}
    read = {text: role_of[label] for text, label in spelling.items() if label in role_of}
    return read, source_names(header, chosen), header, table


def unstack(stack: Coded, numbers: Floats, role_of: dict[str, str]) -> dict[str, Floats]:
    roles = np.array([role_of.get(text, "") for text in stack.texts], dtype=object)
    found = sorted(dict.fromkeys(role_of.values()), key=lambda r: (r != "response", r != "spend"))
    return {role: np.where((roles == role)[stack.codes], numbers, np.nan) for role in found}
