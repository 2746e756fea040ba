import pandas as pd
import pytest

from supergeo_core.assignment.imported import read_assignment
from supergeo_core.errors import DataError
from supergeo_core.reading.geo_tables import read_covariates, read_geo_map, read_regions
from tests.core.reading.samples import said

PLAIN = "geo,pair,arm\n007,1,treatment\nNA,1,control\nÉvora,2,control\nd,2,treatment\n"
EXPECTED = [
    ["007", 1, "treatment"],
    ["NA", 1, "control"],
    ["d", 2, "treatment"],
    ["Évora", 2, "control"],
]


def coded(treatment, control):
    return PLAIN.replace("treatment", str(treatment)).replace("control", str(control))


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        "My test\n\n" + PLAIN.replace(",", ";") + ";;\nTotal;6;\n",
        PLAIN.replace("geo,pair,arm", "DMA,Pair ID,Group"),
        PLAIN.replace(",1,", ",1.0,", 1).replace(",2,", ",2E+00,"),
        PLAIN.replace(",1,", ",\uff11,", 1),
        PLAIN + "na,1,Control\n",
        coded("Test group", " Control."),
        coded("TRUE", "FALSE").replace("arm", "is_treated"),
    ],
)
def test_assignment_spellings(write, text):
    assert read_assignment(write(text, encoding="utf-16")).to_frame().values.tolist() == EXPECTED


@pytest.mark.parametrize(("treatment", "control"), [(1, 2), (2, 1), (1, 0), ("B", "A")])
def test_arm_codes_are_never_guessed(write, treatment, control):
    path = write(coded(treatment, control) + "out,,-1\n")
    with pytest.raises(DataError, match="Set treatment_code"):
        read_assignment(path)
    assignment = read_assignment(path, treatment_code=treatment)
    assert assignment.to_frame().values.tolist() == EXPECTED
    assert "'out'" in said(assignment, "geos_excluded")


def test_a_third_code(write):
    assert read_assignment(write(coded(2, 1) + "out,3,0\n"), treatment_code=2).pairs == 2
    path = write(coded(1, 2) + "other,1,3\n")
    with pytest.raises(DataError, match="Set control_code"):
        read_assignment(path, treatment_code=1)
    assert "'other'" in said(
        read_assignment(path, treatment_code=1, control_code=2), "geos_excluded"
    )
    with pytest.raises(DataError, match="no 5"):
        read_assignment(path, treatment_code=5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN + "na,1,treatment\n", "lines 3 and 6 give 'NA' different"),
        (PLAIN + "e,3,control\n", "no treatment geo.*'3', with 'e'"),
        (PLAIN + "e,2,contrl\n", "line 6, column 'arm': 'contrl'"),
        (PLAIN + "e,2,\n", "line 6, column 'arm' is empty"),
        (PLAIN + "e,,control\n", "line 6, column 'pair' is empty"),
        (PLAIN.replace(",2,", ",#N/A,"), "line 4, column 'pair' holds '#N/A'"),
    ],
)
def test_a_faulty_assignment_is_refused(write, text, message):
    with pytest.raises(DataError, match=message):
        read_assignment(write(text))


def test_assignments_from_json_dataframes_and_workbooks(write, workbook):
    saved = read_assignment(pd.DataFrame(EXPECTED, columns=["geo", "pair", "arm"]))
    assert read_assignment(write(saved.to_json(), "a.json", "utf-16")) == saved
    path = workbook(Arms=[["geo", "pair", "arm"], *EXPECTED])
    assert read_assignment(path).to_frame().values.tolist() == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        "geo,region\n007,West\nNA,west\n",
        "Region;Notes;Market\nWest;x;007\nWest;;NA\n",
        "town\tzone\n007\tWest\nNA\tWest\n",
    ],
)
def test_regions(write, text):
    assert read_regions(write(text)) == {"007": "West", "NA": "West"}


def test_covariates(write):
    text = "Geo;Homes;Income\n007;1.200;3,5\nNA;900;4\nTotal;2.100;\n"
    assert read_covariates(write(text)) == {
        "Homes": {"007": 1200, "NA": 900},
        "Income": {"007": 3.5, "NA": 4},
    }
    with pytest.raises(DataError, match="line 3, column 'Homes' is empty"):
        read_covariates(write(text.replace("900", "")))


def test_geo_maps(write):
    assert read_geo_map(write("dma,zip\nx,001\nx,002\n")) == {"001": "x", "002": "x"}
    with pytest.raises(DataError, match="lines 2 and 3"):
        read_geo_map(write("zip,dma\n001,x\n001,y\n002,y\n003,y\n"))
    with pytest.raises(DataError, match="Add a header"):
        read_geo_map(write("001,x\n002,x\n"))


def test_a_list_of_geos_is_not_split_at_its_spaces(write):
    listed = read_assignment(write("geo\nAlbany\nLas Vegas\nNorthern New England\nSan Diego\n"))
    assert listed.geos == ("Albany", "Las Vegas", "Northern New England", "San Diego")
