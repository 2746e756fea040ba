"""The ids by which an ad platform knows each geo."""

from collections.abc import Sequence

from supergeo_core.errors import DataError
from supergeo_core.formatting import count, quoted
from supergeo_core.panel import match_geos, unify
from supergeo_core.reading.formats.cells import Coded, Table
from supergeo_core.reading.formats.detect import open_table
from supergeo_core.reading.formats.paths import Source
from supergeo_core.reading.geo_tables import geo_rows
from supergeo_core.reading.geo_targets import is_geo_targets, target_rows
from supergeo_core.reading.tidying.columns import Roles, named

_ID_NAMES = ("location id", "criteria id", "criterion id", "geo target id", "id")
# Google's id of a US media market is its Nielsen code plus this.
_NIELSEN_CODES, _DMA_OFFSET = range(500, 882), 200_000


def read_location_ids(source: Source, geos: Sequence[str]) -> dict[str, list[str]]:
    """The ids of each of `geos`, from Google's list of geo targets or a table of geo and id.

    In the second, a geo that is made of several places has a row for each.
    """
    table = open_table(source, Roles({"geo": (), "id": _ID_NAMES}))
    if is_geo_targets(table):
        [column], rows = named(table.header, ["criteria id"]), target_rows(table, geos)
    else:
        geo, column = _columns(table)
        table = geo_rows(table, geo, [column])
        rows = _own_rows(table.text(geo), geos)
    ids, owners = table.text(column), dict[str, str]()
    for row, own in rows:
        if not (text := ids[row].strip().removesuffix(".0")):
            continue
        if not (text.isascii() and text.isdigit()):
            raise DataError(
                f"{table.place(row, column)}: {text!r} is not a location id. Write one whole "
                "number, and give a geo with several ids a row for each."
            )
        if len(text) < 10 and int(text) in _NIELSEN_CODES:
            raise DataError(
                f"{table.place(row, column)}: {text} is a Nielsen code, which Google Ads does not "
                f"know. Its location id for that market is {_DMA_OFFSET + int(text)}."
            )
        if (other := owners.setdefault(text.lstrip("0") or "0", own)) != own:
            raise DataError(
                f"{table.name} gives the id {text} to both {other!r} and {own!r}, so one could "
                "not be treated without the other. Correct it."
            )
    found: dict[str, list[str]] = {own: [] for own in geos}
    for text, own in owners.items():
        found[own].append(text)
    if lacking := [own for own, texts in found.items() if not texts]:
        raise DataError(
            f"{table.name} has no location id for {count(len(lacking), 'geo')}: "
            f"{quoted(lacking)}. Add a row for each, with its name as in the data."
        )
    return found


def _own_rows(names: Coded, geos: Sequence[str]) -> list[tuple[int, str]]:
    spelling = unify(names.texts)
    wanted = {name: own for own, name in match_geos(geos, [*{*spelling.values()}]).items()}
    rows = ((row, wanted.get(spelling[names[row]])) for row in range(len(names.codes)))
    return [(row, own) for row, own in rows if own is not None]


def _columns(table: Table) -> tuple[int, int]:
    ids = next((found for name in _ID_NAMES if (found := named(table.header, [name]))), [])
    others = [index for index in range(len(table.header)) if index not in ids]
    if len(others) > 1:
        among = Roles({"geo": ()}).candidates([table.header[index] for index in others], "geo")
        others = [others[index] for index in among]
    if len(ids) != 1 or len(others) != 1:
        raise DataError(
            f"{table.name} has the columns {quoted(table.header, 12)}. Name the one with geos "
            "'geo', and the one with their ids 'location_id'."
        )
    return others[0], ids[0]
