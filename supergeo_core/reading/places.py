"""Where geos lie: shapes from GeoJSON, or points from a table of coordinates."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from supergeo_core.arrays import Floats
from supergeo_core.errors import DataError
from supergeo_core.formatting import quoted
from supergeo_core.panel import match_geos
from supergeo_core.reading.formats.decoding import decode_text
from supergeo_core.reading.formats.detect import open_table
from supergeo_core.reading.formats.paths import Source
from supergeo_core.reading.geo_tables import (
    filled_numbers,
    geo_column,
    geo_rows,
    named_columns,
    one_per_geo,
)
from supergeo_core.reading.tidying.columns import Roles, named

Location = str | os.PathLike[str] | pd.DataFrame

_LARGEST_BYTES = 200_000_000
_AXES = (("lon", "lng", "long", "longitude", "x"), ("lat", "latitude", "y"))
_SIZES = ("population", "size", "households", "pop")


@dataclass(frozen=True, eq=False)
class Places:
    """Each geo's outlines, as rows of longitude and latitude. A point is an outline of one row."""

    outlines: dict[str, list[Floats]]

    @property
    def are_points(self) -> bool:
        return any(len(rings[0]) == 1 for rings in self.outlines.values())


@dataclass(frozen=True, eq=False)
class Points:
    """The geos of the table `name`, with a row of `coordinates` each: east, then north."""

    name: str
    geos: list[str]
    coordinates: Floats
    sizes: Floats

    def degrees(self) -> Floats:
        """Longitudes and latitudes. Raises `DataError` for other coordinates."""
        if (strays := (np.abs(self.coordinates) > (360, 90)).any(axis=1)).any():
            raise DataError(
                f"{self.name} puts {quoted(np.array(self.geos)[strays])} off the globe. Give "
                "latitude and longitude in degrees, and check that they are not swapped."
            )
        return self.coordinates.T

    def values_of(self, values: Mapping[str, float], setting: str) -> Floats:
        by_name = {str(geo): value for geo, value in dict(values).items()}
        matches = match_geos(self.geos, list(by_name))
        if missing := [geo for geo in self.geos if geo not in matches]:
            raise DataError(
                f"{setting} lacks {quoted(missing)}. Give every geo of {self.name} one."
            )
        return np.array([by_name[matches[geo]] for geo in self.geos], dtype=np.float64)


def read_places(source: Location, geos: tuple[str, ...]) -> Places:
    """Those of `geos` that the source has. A feature is named by whichever property fits best."""
    name = "The table of coordinates" if isinstance(source, pd.DataFrame) else str(source)
    if not isinstance(source, pd.DataFrame) and Path(source).suffix.lower().endswith("json"):
        namings = _features(Path(source))
    else:
        points = read_points(source)
        namings = [{g: [at[None]] for g, at in zip(points.geos, points.coordinates, strict=True)}]
    matched = [
        {geo: found[key] for geo, key in match_geos(geos, list(found)).items()} for found in namings
    ]
    if not (best := max(matched, key=len, default={})):
        raise DataError(
            f"{name} has none of the geos, such as {quoted(geos, 3)}. Name each place as the "
            "data does."
        )
    if not all(np.isfinite(ring).all() for rings in best.values() for ring in rings):
        raise DataError(f"{name} has a coordinate that is not a number. Correct it.")
    return Places(best)


def read_points(source: Source, *, with_sizes: bool = False) -> Points:
    """A table of geo, latitude and longitude. Sizes are 1 unless asked for, and in the table."""
    table = open_table(source, Roles({"geo": (), "east": _AXES[0], "north": _AXES[1]}))

    def column(names: tuple[str, ...]) -> list[int]:
        return [index for name in names for index in named(table.header, [name])][:1]

    columns = [index for names in _AXES for index in column(names)]
    if len(columns) < 2:
        raise DataError(f"{table.name} needs the columns geo, latitude and longitude. Rename them.")
    columns += column(_SIZES) * with_sizes
    geo = geo_column(table, [index for index in named_columns(table) if index not in columns])
    numbers, table = filled_numbers(geo_rows(table, geo, columns), columns)
    by_geo = one_per_geo(table, geo, np.transpose(numbers).tolist(), "coordinates or sizes")
    rows = np.array([*by_geo.values()])
    sizes = rows[:, 2] if len(columns) > 2 else np.ones(len(rows))
    return Points(table.name, [*by_geo], rows[:, :2], sizes)


def _features(path: Path) -> list[dict[str, list[Floats]]]:
    """One mapping from names to outlines for each property, and for the features' ids."""
    namings: dict[str, dict[str, list[Floats]]] = {}
    try:
        if path.stat().st_size > _LARGEST_BYTES:
            raise DataError(f"{path} is above the limit of 200 MB. Simplify its shapes.")
        for feature in json.loads(decode_text(path.read_bytes(), str(path)))["features"]:
            rings = _rings(feature.get("geometry") or {})
            for key, value in {"": feature.get("id"), **(feature.get("properties") or {})}.items():
                if rings and isinstance(value, str | int):
                    namings.setdefault(key, {}).setdefault(str(value), []).extend(rings)
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}.") from None
    except (ValueError, KeyError, TypeError, AttributeError, IndexError, RecursionError):
        raise DataError(
            f"{path} is not a GeoJSON FeatureCollection of polygons or points. Export it as one."
        ) from None
    return list(namings.values())


def _rings(geometry: dict[str, Any]) -> list[Floats]:
    found = geometry.get("coordinates")
    polygons = {"Point": [[[found]]], "Polygon": [found], "MultiPolygon": found}
    rings = (
        ring for polygon in polygons.get(geometry.get("type", "")) or () for ring in polygon or ()
    )
    return [np.array(ring, dtype=np.float64)[:, :2] for ring in rings]
