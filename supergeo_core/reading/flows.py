"""Flows between geos, read from a table or made from coordinates."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, PositiveFloat

from supergeo_core.arrays import Floats, Ints
from supergeo_core.errors import DataError
from supergeo_core.formatting import count, quoted
from supergeo_core.panel import Flows, unify
from supergeo_core.reading.formats.cells import Coded, Table
from supergeo_core.reading.formats.detect import open_table
from supergeo_core.reading.formats.paths import Source
from supergeo_core.reading.geo_tables import TABLES, filled_numbers, geo_rows, named_columns
from supergeo_core.reading.places import read_points
from supergeo_core.reading.tidying.columns import Roles, words
from supergeo_core.settings import Settings

# A column has the first role that a word of its name points to.
_WORDS = {
    "weight": "weight weights flow flows share fraction count workers commuters trips visits n",
    "destination": "destination dest to target work workplace dst",
    "origin": "origin orig from source home residence src",
}
_EARTH_RADIUS_KM = 6371.0
# A geo's weights add up to this, so that they are short whole numbers in a stored experiment.
_PARTS = 1_000_000


def read_flows(source: Source, *, encoding: str | None = None, decimal: str = "auto") -> Flows:
    """Read where the effect of each geo's spend lands, from a table of flows such as commuting.

    Each origin's weights, its own included, are scaled to sum to one. A geo that is no origin keeps
    all of its effect, and places that the data lacks are left out.

    Args:
        source: A path or a DataFrame with the columns origin, destination and weight. Names such
            as from and to, or home and work, serve too.
        encoding, decimal: As in `ReadConfig`.

    Returns:
        The flows, for the `flows` setting of a design, a plan or a readout.

    Example:
        >>> import pandas as pd
        >>> import supergeo_core as sg
        >>> commuters = pd.DataFrame({"home": [*"aab"], "work": [*"abb"], "weight": [90, 10, 50]})
        >>> sg.read_flows(commuters).geos
        ('a', 'b')
    """
    roles = Roles({role: tuple(names.split()) for role, names in _WORDS.items()})
    table = open_table(source, roles, encoding)
    origin, destination, weight = _columns(table)
    table = geo_rows(geo_rows(table, origin, [weight]), destination, [weight])
    [weights], table = filled_numbers(_without_percent(table, weight), [weight], decimal)
    if (weights < 0).any():
        row = int(np.argmax(weights < 0))
        raise DataError(
            f"{table.place(row, weight)}: a flow cannot be negative ({weights[row]:g}). Correct "
            "it, or remove the row."
        )
    if not weights.any():
        raise DataError(f"{table.name} has no weight above zero. Supply the flows' weights.")
    geos, (origins, destinations) = _ends(table, (origin, destination))
    table = _refuse_conflicts(table, origins * len(geos) + destinations, weights, origin)
    first = np.unique(origins * len(geos) + destinations, return_index=True)[1]
    warnings = [each for each in table.findings if each.level == "warning"]
    return Flows.of(geos, origins[first], destinations[first], weights[first], warnings)


def _columns(table: Table) -> tuple[int, int, int]:
    columns = named_columns(table)
    found: dict[str, list[int]] = {role: [] for role in _WORDS}
    for index in columns:
        own = set(words(table.header[index]).split())
        for role in [role for role, names in _WORDS.items() if own & set(names.split())][:1]:
            found[role].append(index)
    for role in _WORDS:
        exact = [index for index in columns if words(table.header[index]) == role]
        found[role] = exact or found[role]
    # The direction is never guessed, but the one column that is left can only be the weight.
    ends = [*found["origin"], *found["destination"]]
    found["weight"] = found["weight"] or [index for index in columns if index not in ends]
    if any(len(each) != 1 for each in found.values()):
        raise DataError(
            f"{table.name} has the columns {quoted(table.header, 12)}. Name three of them origin "
            "(where the spend is), destination (where its effect lands) and weight."
        )
    return found["origin"][0], found["destination"][0], found["weight"][0]


def _without_percent(table: Table, column: int) -> Table:
    """Only the weights' ratios count, so a sign that all of them have makes no difference."""
    cells = table.text(column) if isinstance(table.columns[column], Coded) else None
    if cells is None or not cells.where(lambda text: text.strip().endswith("%")).all():
        return table
    bare = Coded(cells.codes, [text.strip().removesuffix("%") for text in cells.texts])
    return replace(table, columns=[*table.columns[:column], bare, *table.columns[column + 1 :]])


def _ends(table: Table, columns: Sequence[int]) -> tuple[list[str], list[Ints]]:
    """The geos, and each row's position among them in each column."""
    cells = [table.text(column) for column in columns]
    spelling = unify(each.texts[code] for each in cells for code in np.unique(each.codes).tolist())
    place = {geo: row for row, geo in enumerate(dict.fromkeys(spelling.values()))}
    lookups = ([place.get(spelling.get(text, ""), -1) for text in each.texts] for each in cells)
    return [*place], [np.array(own)[each.codes] for own, each in zip(lookups, cells, strict=True)]


def _refuse_conflicts(table: Table, keys: Ints, weights: Floats, origin: int) -> Table:
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    if (differs := weights != weights[first][inverse]).any():
        row = int(differs.argmax())
        raise DataError(
            f"{table.name}, {table.unit}s {table.line(first[inverse[row]])} and {table.line(row)} "
            f"give the same flow from {table.cell(row, origin)!r} different weights. Keep one, or "
            "add them up."
        )
    if repeats := len(keys) - len(first):
        message = f"Left out {count(repeats, 'repeated row')}. If they add up, give their sum."
        return table.noting("repeated_flows", message, warn=True)
    return table


class _Decay(Settings):
    leak: float = Field(ge=0, lt=1)
    distance_km: PositiveFloat
    neighbors: int = Field(ge=1, le=200)


def flows_by_distance(
    locations: Source,
    leak: float,
    *,
    sizes: Mapping[str, float] | None = None,
    distance_km: float = 15.0,
    neighbors: int = 12,
) -> Flows:
    """Make flows from coordinates, for when only the size of the leak is known.

    Each geo keeps 1 - `leak` of its effect. The rest goes to its nearest neighbours, in proportion
    to their size times exp(-km / `distance_km`).

    Args:
        locations: A path or a DataFrame with the columns geo, latitude and longitude, and
            optionally population or size.
        leak: The share of the effect of a geo's spend that lands in other geos.
        sizes: Each geo's size, in place of that column. With neither, all count alike.
        distance_km: The distance over which a flow falls to 37%.
        neighbors: The most geos that one geo leaks to.

    Returns:
        The flows, in parts per million of each origin's effect.

    Example:
        >>> import pandas as pd
        >>> import supergeo_core as sg
        >>> places = pd.DataFrame({"geo": ["a", "b"], "latitude": [42.0, 42.1], "longitude": -93.0})
        >>> sg.flows_by_distance(places, leak=0.2).to_frame().to_numpy().tolist()[:2]
        [['a', 'a', 800000.0], ['a', 'b', 200000.0]]
    """
    from scipy.spatial import KDTree

    decay = _Decay(leak=leak, distance_km=distance_km, neighbors=neighbors)
    points = read_points(locations, with_sizes=sizes is None)
    geos, (east, north) = points.geos, np.radians(points.degrees())
    size = points.sizes if sizes is None else points.values_of(sizes, "sizes")
    if not (len(reached := np.flatnonzero(size > 0)) > 1 and (size >= 0).all()):
        raise DataError(f"{points.name} needs two geos with a size above zero, and none below.")
    on_globe = _EARTH_RADIUS_KM * np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )
    found = KDTree(on_globe[reached]).query(on_globe, min(decay.neighbors + 1, len(reached)))
    km, nearest = map(np.asarray, found)
    own = np.arange(len(geos))[:, None]
    is_other = reached[nearest] != own
    km[~is_other | (is_other.cumsum(axis=1) > decay.neighbors)] = math.inf
    pull = size[reached[nearest]] * np.exp((km.min(axis=1, keepdims=True) - km) / decay.distance_km)
    leaked = np.round(decay.leak * _PARTS * pull / pull.sum(axis=1, keepdims=True))
    weights = np.hstack([_PARTS - leaked.sum(axis=1, keepdims=True), leaked])
    destinations = np.hstack([own, reached[nearest]])
    return Flows.of(geos, np.repeat(own, weights.shape[1]), destinations.ravel(), weights.ravel())


def _flows(value: Any) -> Any:
    if isinstance(value, dict) and "counts" not in value:
        raise ValueError("give a table of origin, destination and weight, or the path of one.")
    return read_flows(value) if isinstance(value, TABLES) else value


# A config keeps the table's values, so that nothing that is frozen depends on a file.
FlowsTable = Annotated[Flows, BeforeValidator(_flows)]
