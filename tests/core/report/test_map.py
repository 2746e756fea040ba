import json

import numpy as np
import pandas as pd
import pytest

import supergeo_core as sg
from supergeo_core.report.html import design_report
from tests.core.report.cases import Parsed

# A row of six squares, of which the second is treated.
ARMS = sg.Assignment(
    geos=("01", "02", "03", "04", "05", "06", "07"), treated=(False, True, *[False] * 5)
)


def square(column):
    # Neighbours share an edge but no corner.
    low = 40 + 0.3 * (column % 2)
    ring = [
        [column, low],
        [column + 1, low],
        [column + 1, low + 1],
        [column, low + 1],
        [column, low],
    ]
    properties = {"name": f"<b>{column}", "code": column + 1}
    return {"properties": properties, "geometry": {"type": "Polygon", "coordinates": [ring]}}


def test_shapes_and_points_give_the_same_neighbours(write):
    shapes = write(json.dumps({"features": [square(column) for column in range(6)]}), "a.geojson")
    points = pd.DataFrame({"geo": range(1, 7), "Latitude": 40.0, "Longitude": range(6)})
    for source in (shapes, points, write(points.to_csv(index=False))):
        page = design_report(None, ARMS, locations=source)
        assert "2 of the 5 control geos on the map border on a treated geo" in Parsed(page).text
        assert "The map lacks 1 geo: '07'" in Parsed(page).text
        assert "://" not in page


@pytest.mark.parametrize(
    ("text", "name", "told"),
    [
        ("[1, 2]", "a.json", "not a GeoJSON"),
        (json.dumps({"features": [square(50)]}), "a.json", "has none.*geos"),
        ("geo,size\n01,3\n02,4\n", "a.csv", "latitude and longitude"),
    ],
)
def test_a_wrong_file_is_named(write, text, name, told):
    with pytest.raises(sg.SupergeoError, match=told):
        design_report(None, ARMS, locations=write(text, name))


@pytest.mark.slow
@pytest.mark.parametrize(("remote", "views"), [(0, 1), (20, 2)])
def test_thousands_of_geos_are_a_picture_per_arm_and_their_names_are_folded(remote, views):
    number = np.arange(4900)
    geos, pair = tuple(f"z{n}" for n in number), (1 + number // 100).tolist()
    arms = sg.Assignment(geos=geos, pair=pair, treated=(number % 2 == 0).tolist())
    points = pd.DataFrame({"geo": arms.geos, "lat": 30 + number // 70 / 9, "lon": number % 70 / 9})
    points.loc[: remote - 1, ["lat", "lon"]] += 30
    page = design_report(None, arms, locations=points)
    assert page.count("<image") == 2 * views
    assert "40 more" in Parsed(page).text
    assert "z4899" in Parsed(page).text
