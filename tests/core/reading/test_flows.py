"""Tables of flows, and flows from coordinates."""

import math

import numpy as np
import pandas as pd
import pytest

import supergeo_core as sg
from supergeo_core.errors import DataError
from tests.core.design.panels import codes

GEOS = ("a", "b", "c")
SHARES = [[0.75, 0.25, 0], [0.1, 0.9, 0], [0, 0, 1]]
ROWS = "a,a,3\na,b,1\nb,a,0.5\nb,b,4.5\n"


def shares(flows, geos=GEOS):
    return flows.among(geos).shares.toarray()


@pytest.mark.parametrize(
    "text",
    [
        "origin,destination,weight\n" + ROWS,
        "From,To,Trips\n" + ROWS.upper(),
        "home_fips,work_fips,workers\n" + ROWS,
        "origin,destination,anything\n" + ROWS + "a,c,0\n",
        "Commuting in 2024\n\nto;from;share\na;a;3\nb;a;1\na;b;0,5\nb;b;4,5\nTotal;;9\n",
        "origin,destination,weight,note\na,a,75%,x\na,b,25%,\nb,a,10%,\nb,b,90%,y\n",
    ],
)
def test_each_origins_weights_sum_to_one(write, text):
    flows = sg.read_flows(write(text))
    assert shares(flows) == pytest.approx(np.array(SHARES))
    assert sg.read_flows(flows.to_frame()) == flows


def test_the_order_of_rows_makes_no_difference(write):
    rows = ROWS.splitlines(keepends=True)
    one, other = (
        sg.read_flows(write("from,to,weight\n" + "".join(each))) for each in (rows, rows[::-1])
    )
    assert (one, str(one)) == (other, str(other))


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("origin,destination,weight\na,a,1\na,b,-2\n", "line 3.*cannot be negative"),
        ("origin,destination,weight\na,a,1\na,b,\n", "line 3.*empty"),
        ("origin,destination,weight\na,a,1\na,b,many\n", "line 3"),
        ("origin,destination,weight\na,a,1\nb,,2\nb,b,1\n", "line 3.*Name the geo"),
        ("origin,destination,weight\na,b,1\nA,b,2\n", "lines 2 and 3.*add them up"),
        ("origin,destination,weight\na,b,0\n", "no weight"),
        ("one,other,weight\na,b,1\n", "Name three.*origin"),
        ("origin,destination\na,b\n", "Name three.*origin"),
    ],
)
def test_a_bad_table_is_refused(write, text, told):
    with pytest.raises(DataError, match=told):
        sg.read_flows(write(text))


def test_a_repeated_row_counts_once_and_is_warned_of(write):
    with pytest.warns(sg.SupergeoWarning, match="1 repeated row"):
        flows = sg.read_flows(write(f"from,to,weight\n{ROWS}a,b,1\n"))
    assert shares(flows) == pytest.approx(np.array(SHARES))
    assert codes(flows.among(GEOS)) == {"repeated_flows"}


def test_names_are_matched_with_the_datas():
    flows = sg.read_flows(pd.DataFrame({"from": [501, 501], "to": [501, 803], "weight": [1, 1]}))
    assert shares(flows, ("00501", "00803")) == pytest.approx(np.array([[0.5, 0.5], [0, 1]]))
    with pytest.raises(DataError, match="flows: none runs"):
        flows.among(GEOS)


def test_a_misspelt_geo_is_refused(write):
    flows = sg.read_flows(write("from,to,weight\na,a,1\na,St Paul,1\n"))
    with pytest.raises(DataError, match=r"no 'St Paul'.*'St\. Paul'"):
        flows.among(("a", "St. Paul"))


def test_flows_that_leave_the_data_are_left_out_and_reported(write):
    spill = sg.read_flows(write(f"from,to,weight\n{ROWS}a,abroad,1\nabroad,a,7\n")).among(GEOS[:2])
    assert spill.shares.toarray() == pytest.approx(np.array(SHARES)[:2, :2])
    assert spill.left_out == pytest.approx([0.2, 0])
    [note] = spill.findings
    assert (note.level, "10% of those" in note.message) == ("note", True)


def test_a_table_of_leaks_alone_is_warned_of(write):
    flows = sg.read_flows(write("from,to,weight\na,b,0.1\n"))
    assert codes(flows.among(GEOS)) == {"flows_keep_nothing"}


def test_a_scaled_leak_keeps_its_pattern(write):
    spill = sg.read_flows(write("from,to,weight\n" + ROWS)).among(GEOS)
    expected = [[0, 1, 0], [0.5, 0.5, 0], [0, 0, 1]]
    assert spill.scaled(5).shares.toarray() == pytest.approx(np.array(expected))


def test_flows_by_distance_by_hand():
    # A tenth of a degree along the equator is 11.12 km.
    places = pd.DataFrame(
        {"geo": GEOS, "lat": 0, "lon": [0, 0.1, 0.3], "state": "x", "population": [5, 1, 2]}
    )
    near, far = 1 * math.exp(-11.12 / 15), 2 * math.exp(-33.36 / 15)
    expected = [0.8, 0.2 * near / (near + far), 0.2 * far / (near + far)]
    assert shares(sg.flows_by_distance(places, leak=0.2))[0] == pytest.approx(expected, abs=1e-4)
    nearest = sg.flows_by_distance(places, 0.2, neighbors=1)
    assert shares(nearest)[0] == pytest.approx([0.8, 0.2, 0])
    empty = sg.flows_by_distance(places, 0.2, sizes={"a": 1, "b": 0, "c": 1})
    assert shares(empty)[0] == pytest.approx([0.8, 0, 0.2])
    assert shares(sg.flows_by_distance(places, 0)) == pytest.approx(np.eye(3))
    with pytest.raises(sg.SupergeoError, match=r"leak: .*less than 1"):
        sg.flows_by_distance(places, 20)
    with pytest.raises(DataError, match="off the globe"):
        sg.flows_by_distance(places.assign(lat=120), 0.2)


def test_every_zip_code_stays_sparse():
    rng = np.random.default_rng(0)
    geos = [f"{number:05d}" for number in range(33_000)]
    # Some share their coordinates, as post office boxes do.
    at = rng.uniform((25, -120), (48, -70), (32_000, 2))[rng.integers(32_000, size=33_000)]
    places = pd.DataFrame({"zip": geos, "latitude": at[:, 0], "longitude": at[:, 1]})
    spill = sg.flows_by_distance(places, 0.2).among(geos)
    assert spill.shares.nnz <= 13 * 33_000
    assert np.abs(spill.leak - 0.2).max() < 1e-4


def test_iowas_commuters_take_17_percent_out_of_their_county(shared):
    panel = sg.read_panel(shared / "data" / "iowa_liquor_county_weekly.csv")
    counties = pd.read_csv(shared / "geography" / "us_counties.csv", dtype=str)
    fips = counties[counties.state == "IA"].set_index("name").fips[list(panel.geos)]
    spill = sg.read_flows(shared / "geography" / "commuting_us_county.csv").among(fips.tolist())
    sizes = np.nansum(panel.response, axis=1)
    assert spill.leak @ sizes / sizes.sum() == pytest.approx(0.17, abs=0.005)
