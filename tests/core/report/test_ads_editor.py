import pandas as pd
import pytest

import supergeo_core as sg
from supergeo_core.errors import ConfigError, DataError
from supergeo_core.reading import read_location_ids

GEOS = ["00501", "east", "north", "south"]
IDS = pd.DataFrame({"geo": ["501", "East", "north", "north", "south", "west"]})
IDS["Criteria ID"] = [11, 12, 13, 14, 15, 16]


def arms(*names):
    return sg.read_assignment(pd.DataFrame({"geo": GEOS, "arm": names}))


TWO_ARMS = ("treatment", "control", "treatment", "control")


def written(folder):
    return {path.name: path.read_text("utf-8-sig") for path in folder.glob("ads_editor/*")}


def test_each_list_can_be_targeted_or_excluded(tmp_path):
    sg.write_design(tmp_path, None, arms(*TWO_ARMS), campaign='+Brand, "é"', location_ids=IDS)
    files, name = written(tmp_path), '"+Brand, ""é"""'
    assert len(files) == 4
    assert files["target_treatment.csv"] == (
        f"Campaign,Location ID\n{name},11\n{name},13\n{name},14\n"
    )
    assert files["exclude_control.csv"] == (
        "Campaign,Location ID,Criterion Type\n"
        f"{name},12,Campaign Negative\n{name},15,Campaign Negative\n"
    )


def test_each_cell_has_its_own_campaign_and_control_is_in_all(tmp_path):
    panel = sg.synthetic_panel(geos=16, days=56)
    design = sg.find_design(panel, sg.DesignConfig(effort="quick", cells={"tv": 0.3, "web": 0.3}))
    cells, ids = sg.randomize(design, 1), pd.DataFrame({"geo": panel.geos, "id": range(1, 17)})
    with pytest.raises(ConfigError, match="campaign: give each"):
        sg.write_design(tmp_path, None, cells, campaign="One", location_ids=ids)
    sg.write_design(tmp_path, None, cells, campaign={"tv": "T", "web": "W"}, location_ids=ids)
    files = {name: set(text.splitlines()[1:]) for name, text in written(tmp_path).items()}
    by_arm = cells.to_frame().merge(ids).groupby("arm")["id"].agg(list)
    assert files["target_cell_tv.csv"] == {f"T,{each}" for each in by_arm["tv"]}
    assert files["target_cell_web.csv"] == {f"W,{each}" for each in by_arm["web"]}
    assert files["target_control.csv"] == {f"{c},{i}" for c in "TW" for i in by_arm["control"]}


def test_the_lists_stay_with_their_assignment_and_go_with_it(tmp_path):
    sg.write_design(tmp_path, None, arms(*TWO_ARMS), campaign="A", location_ids=IDS)
    sg.write_design(tmp_path, None, arms(*TWO_ARMS))
    assert len(written(tmp_path)) == 4
    sg.write_design(tmp_path, None, arms(*reversed(TWO_ARMS)), replace=True)
    assert written(tmp_path) == {}


@pytest.mark.parametrize(
    ("ids", "message"),
    [
        (IDS[IDS["geo"] != "south"], "no location id.*1 geo: 'south'"),
        (IDS.assign(**{"Criteria ID": [11, 12, 13, 14, None, 16]}), "no location id.*1 geo"),
        (IDS.assign(**{"Criteria ID": [11, 12, 13, 14, 12, 16]}), "both 'east' and 'south'"),
        (IDS.assign(**{"Criteria ID": [*"1234", "5;6", "7"]}), "'5;6'.*location id"),
        (IDS.assign(**{"Criteria ID": [501, 12, 13, 14, 15, 16]}), "Nielsen code.* is 200501"),
        (IDS.rename(columns={"Criteria ID": "size"}), "'location_id'"),
    ],
)
def test_a_fault_in_the_ids_writes_nothing(tmp_path, ids, message):
    with pytest.raises(DataError, match=message):
        sg.write_design(tmp_path, None, arms(*TWO_ARMS), campaign="A", location_ids=ids)
    assert not any(tmp_path.iterdir())


def test_a_campaign_needs_ids(tmp_path):
    with pytest.raises(ConfigError, match="need campaign, location_ids"):
        sg.write_design(tmp_path, None, arms(*TWO_ARMS), campaign="A")


TARGETS = pd.DataFrame(
    [
        (2268, "Georgia", "Georgia", "GE", "Country"),
        (2051, "Armenia", "Armenia", "AM", "Country"),
        (21143, "Georgia", "Georgia,United States", "US", "State"),
        (21168, "Ohio", "Ohio,United States", "US", "State"),
        (9001, "Ohio", "Ohio,Illinois,United States", "US", "City"),
        (9002, "Salem", "Salem,Oregon,United States", "US", "City"),
        (9003, "Salem", "Salem,Ohio,United States", "US", "City"),
    ],
    columns=["Criteria ID", "Name", "Canonical Name", "Country Code", "Target Type"],
)


@pytest.mark.parametrize(
    "expected",
    [
        {"Georgia": "21143", "Ohio": "21168"},
        {"georgia": "2268", "Armenia": "2051"},
        {"Salem, Oregon, United States": "9002", "Ohio,United States": "21168"},
    ],
)
def test_a_shared_name_is_the_place_of_the_same_type_as_the_other_geos(expected):
    assert read_location_ids(TARGETS, [*expected]) == {geo: [id] for geo, id in expected.items()}


@pytest.mark.parametrize(
    ("targets", "geos"),
    [
        (TARGETS, ["Georgia"]),
        (TARGETS, ["Salem", "Ohio"]),
        (TARGETS.iloc[:, :2], ["Ohio", "Armenia"]),
    ],
)
def test_a_name_that_stays_ambiguous_is_refused(targets, geos):
    with pytest.raises(DataError, match=f"'{geos[0]}' could be"):
        read_location_ids(targets, geos)
