import datetime as dt
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import supergeo_core as sg

TEST = sg.AnalysisConfig(test_start="2024-04-01", test_end="2024-04-09")
WINDOW = {"start": TEST.test_start, "end": TEST.test_end}


@pytest.fixture(scope="module")
def panel():
    return sg.synthetic_panel(24, 100)


@pytest.fixture(scope="module")
def arms(panel):
    config = sg.DesignConfig(pretest_end="2024-03-31", max_size=2, effort="quick")
    return sg.randomize(sg.find_design(panel, config), seed=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p, a: sg.find_design(p.to_frame()), "Panel, not DataFrame.*read_panel"),
        (lambda p, a: sg.find_design(p, {"seed": 1}), "DesignConfig, not dict"),
        (lambda p, a: sg.read_panel(p.to_frame(), TEST), "ReadConfig, not AnalysisConfig"),
        (lambda p, a: sg.randomize(a), "Design, not Assignment"),
        (lambda p, a: sg.analyze(p, a.design, TEST), "Assignment, not Design.*randomize"),
        (lambda p, a: sg.analyze(p, a.to_frame(), TEST), "read_assignment"),
        (lambda p, a: sg.analyze(p, a, None), "AnalysisConfig, not NoneType"),
        (lambda p, a: sg.analyze(p, a, TEST, planned_spend=5), "planned_spend should map"),
        (lambda p, a: sg.plan(p, "assignment.json"), "Design.*Assignment.*not str"),
        (lambda p, a: sg.backtest(p, a), "Design, not Assignment"),
        (lambda p, a: sg.evaluate(sg.EvaluateConfig()), "Panel, not EvaluateConfig"),
        (lambda p, a: sg.write_design("unused", a), "Design, not Assignment"),
        (lambda p, a: sg.Assignment.from_json(Path("assignment.json")), "read_bytes"),
        (lambda p, a: sg.inject(p, a, iroas=np.nan, **WINDOW), "iroas"),
        (lambda p, a: sg.inject(p, a, iroas={"market_01": 2}, **WINDOW), "iroas"),
        (lambda p, a: sg.inject(sg.synthetic_panel(20, 100), a, iroas=2, **WINDOW), "market_21"),
        (lambda p, a: sg.synthetic_panel(start="soon"), "start: 'soon'.* date"),
        (lambda p, a: sg.synthetic_panel(seed=-1), "seed"),
        (lambda p, a: sg.DesignConfig(pretest_end=pd.NaT), "not a date"),
        (lambda p, a: sg.DesignConfig(regions=pd.Series(["N", "S"], ["a", "a"])), "regions"),
        (lambda p, a: sg.Assignment(geos=("a", "b"), pair=(1,), treated=(1, 0)), "each geo once"),
    ],
)
def test_a_wrong_argument_is_explained(panel, arms, call, message):
    with pytest.raises(sg.SupergeoError, match=message):
        call(panel, arms)


def test_settings_take_numpy_and_pandas_values():
    config = sg.DesignConfig(
        exclude_geos=pd.Series([501, 502]).unique(),
        same_arm=[np.array([1, 2]), {"d", "c"}],
        regions=pd.Series(["N", "S"], index=[1, 2]),
        covariates={"stores": pd.Series([3, 4], index=[1, 2])},
        exclude_dates=np.array(["2024-01-05"], dtype="datetime64[ns]"),
    )
    assert config == sg.DesignConfig(
        exclude_geos=pd.Series(["501", "502"]),
        same_arm=[["1", "2"], ["c", "d"]],
        regions={"1": "N", "2": "S"},
        covariates={"stores": {"1": 3, "2": 4}},
        exclude_dates=["2024-01-05"],
    )


def test_one_item_stands_for_a_list():
    config = sg.DesignConfig(exclude_geos="Paris", exclude_dates="2024-01-01..2024-01-04")
    assert config.exclude_geos == ("Paris",)
    assert [span.end for span in config.exclude_dates] == [dt.date(2024, 1, 4)]


def test_inject_matches_spellings_as_the_readout_does(panel, arms):
    table = arms.to_frame()
    table.loc[:9, "geo"] = table.geo[:10].str.upper()
    respelled = sg.inject(panel, sg.read_assignment(table), iroas=2, **WINDOW)
    assert np.array_equal(respelled.response, sg.inject(panel, arms, iroas=2, **WINDOW).response)


@pytest.mark.parametrize("geos_swapped", [1, 2])
def test_a_saved_assignment_with_edited_arms_is_refused(arms, geos_swapped):
    saved = json.loads(arms.to_json())
    for row in np.flatnonzero(np.array(arms.pair) == 1)[:geos_swapped]:
        saved["treated"][row] ^= True
    with pytest.raises(sg.SupergeoError, match=r"arms .*not .*drawn"):
        sg.Assignment.from_json(json.dumps(saved))


def test_the_public_functions_pickle():
    for name in sg.__all__:
        assert pickle.loads(pickle.dumps(getattr(sg, name))) is getattr(sg, name)
