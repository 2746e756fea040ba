"""Finds geos in Google's list of geo targets, in which many places share a name."""

import re
from collections.abc import Sequence

from supergeo_core.errors import DataError
from supergeo_core.formatting import count, listing
from supergeo_core.panel import geo_key, match_geos
from supergeo_core.reading.formats.cells import Table
from supergeo_core.reading.tidying.columns import named

_NAMES = ("canonical name", "name")


def is_geo_targets(table: Table) -> bool:
    """A column called geo says that its user has already chosen the rows."""
    has_names = named(table.header, _NAMES) and not named(table.header, ["geo"])
    return bool(has_names and len(named(table.header, ["criteria id"])) == 1)


def target_rows(table: Table, geos: Sequence[str]) -> list[tuple[int, str]]:
    """The row of each geo that is given by its canonical name or its name.

    A shared name means the place of the one target type, and country, that all the geos can be of.
    """
    rows_of: dict[str, list[int]] = {}
    for title in _NAMES:
        for row, text in enumerate(_column(table, title)):
            rows_of.setdefault(_key(text), []).append(row)
    matches = match_geos([_key(geo) for geo in geos], [*rows_of])
    found = {geo: sorted({*rows_of[matches[_key(geo)]]}) for geo in geos if _key(geo) in matches}
    status = _column(table, "status")
    for geo, rows in found.items() if status else ():
        found[geo] = [row for row in rows if status[row] == "Active"] or rows
    for kinds in filter(None, (_column(table, "target type"), _column(table, "country code"))):
        each = [{kinds[row] for row in rows} for rows in found.values()]
        if each and len(shared := set.intersection(*each)) == 1:
            found = {g: [row for row in rows if kinds[row] in shared] for g, rows in found.items()}
    if ambiguous := [geo for geo, rows in found.items() if len(rows) > 1]:
        parts = [_column(table, title) for title in ("criteria id", _NAMES[0], "target type")]
        places = (" ".join(p[row] for p in parts if p) for row in found[ambiguous[0]])
        raise DataError(
            f"{table.name} has several places for {count(len(ambiguous), 'geo')}. "
            f"{ambiguous[0]!r} could be {listing(places)}. Keep only the rows that you mean, or "
            "give a table of 'geo' and 'location_id'."
        )
    return [(rows[0], geo) for geo, rows in found.items()]


def _column(table: Table, title: str) -> list[str]:
    for index in named(table.header, [title])[:1]:
        cells = table.text(index)
        return [cells.texts[code].strip() for code in cells.codes.tolist()]
    return []


def _key(name: str) -> str:
    return re.sub(r" ?, ?", ",", geo_key(name))
