"""Where geos lie: shapes from GeoJSON, or points from a table of coordinates."""

import json
import os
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
from supergeo_core.reading.geo_tables import read_covariates

Location = str | os.PathLike[str] | pd.DataFrame

_LARGEST_BYTES = 200_000_000
_AXES = (("lon", "lng", "long", "longitude", "x"), ("lat", "latitude", "y"))


@dataclass(frozen=True, eq=False)
class Places:
    """Each geo's outlines, as rows of longitude and latitude. A point is an outline of one row."""

    outlines: dict[str, list[Floats]]

    @property
    def are_points(self) -> bool:
        return any(len(rings[0]) == 1 for rings in self.outlines.values())


def read_places(source: Location, geos: tuple[str, ...]) -> Places:
    """Those of `geos` that the source has. A feature is named by whichever property fits best."""
    name = "The table of coordinates" if isinstance(source, pd.DataFrame) else str(source)
    if not isinstance(source, pd.DataFrame) and Path(source).suffix.lower().endswith("json"):
        namings = _features(Path(source))
    else:
        namings = [_points(source, name)]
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


def _points(source: Location, name: str) -> dict[str, list[Floats]]:
    if isinstance(source, pd.DataFrame):
        source = source.loc[
            :,
            [
                i == 0 or str(c).lower() in ("geo", *_AXES[0], *_AXES[1])
                for i, c in enumerate(source.columns)
            ],
        ]
    columns = {key.strip().lower(): values for key, values in read_covariates(source).items()}
    east, north = (next((columns[key] for key in keys if key in columns), None) for keys in _AXES)
    if east is None or north is None:
        raise DataError(f"{name} needs the columns geo, latitude and longitude. Rename them.")
    return {geo: [np.array([[east[geo], north[geo]]])] for geo in east if geo in north}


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
