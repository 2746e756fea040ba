"""experiment.json carries the plan to the readout, and a readout says where it departs from it."""

import json
from dataclasses import replace
from functools import cache

import pytest

import supergeo_core as sg
from supergeo_core.report import readout_answer
from tests.core.design.panels import codes
from tests.core.readout.trials import END, START, arms, panel
from tests.core.report.cases import Parsed

STRICT = {"margin": 0.3, "cooldown_days": 7, "confidence": 0.95}


@cache
def plan():
    return sg.plan(panel(), arms(), sg.PlanConfig(budget=2e6, **STRICT))


@cache
def ran():
    return sg.inject(panel(), plan().experiment(arms()), iroas=2)


@pytest.fixture
def file(tmp_path):
    sg.write_design(tmp_path, None, arms(), plan())
    return tmp_path / "experiment.json"


@pytest.mark.slow
def test_a_test_that_did_not_pay_back_at_its_margin_is_not_said_to_have(file):
    retyped = sg.analyze(ran(), arms(), sg.AnalysisConfig(test_start=START, test_end=END))
    readout = sg.analyze(ran(), sg.read_experiment(file))
    assert (retyped.verdict, readout.verdict) == ("above_break_even", "below_break_even")
    assert (readout.confidence, readout.days, readout.departures) == (0.95, 35, ())
    assert readout.spend.planned_change == pytest.approx(2e6)
    stated = sg.AnalysisConfig(test_start=START, test_end=END, test_type="heavy_up", **STRICT)
    assert readout == sg.analyze(ran(), arms(), stated, planned_spend=plan().spend_change)


def test_the_file_gives_the_experiment_back(file):
    assert sg.read_experiment(file) == sg.read_experiment(file.parent) == plan().experiment(arms())
    file.write_text(json.dumps(json.loads(file.read_bytes()), indent=2), encoding="utf-16")
    assert sg.read_experiment(file).config.margin == 0.3


def test_each_departure_is_listed(file):
    changes = sg.AnalysisConfig(test_start=START, test_end=END, break_even=1.5, confidence=0.8)
    readout = sg.analyze(ran(), sg.read_experiment(file), changes)
    assert {(each.setting, each.before, each.after) for each in readout.departures} == {
        ("break_even", "1", "1.5"),
        ("margin", "0.3", "unset"),
        ("confidence", "0.95", "0.8"),
    }
    assert readout.config.cooldown_days == 7
    told = "departs from the plan in break_even, margin and confidence."
    assert told in str(readout_answer(readout))
    assert "Departures from the plan" in Parsed(readout.to_html()).within("h2")
    assert "departs_from_plan" in sg.calibration_row(readout).warnings[0]
    assert sg.Readout.from_json(readout.to_json()) == readout


def test_another_response_is_a_departure():
    planned = plan().with_protocol(response_name="Revenue").experiment(arms())
    assert not sg.analyze(replace(ran(), response_name="revenue"), planned).departures
    other = sg.analyze(replace(ran(), response_name="profit"), planned)
    assert "departs_from_plan" in codes(other)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[: len(text) // 2], "invalid JSON"),
        (lambda text: "", "invalid JSON"),
        (
            lambda text: text.replace('"margin": 0.3', '"margin": 0.8'),
            "changed since.*supergeo amend",
        ),
        (lambda text: text.replace('"checksum"', '"sum"'), "damaged"),
        (lambda text: text.replace('"format_version": 3', '"format_version": 9'), "Upgrade"),
        (lambda text: plan().to_json(), "its format is 'supergeo.plan'"),
    ],
)
def test_a_damaged_file_is_refused_by_name(file, damage, message):
    file.write_text(damage(file.read_text()))
    with pytest.raises(sg.SupergeoError, match=rf"experiment\.json: .*{message}"):
        sg.read_experiment(file)


def test_a_missing_file_says_where_one_comes_from(tmp_path):
    sg.write_design(tmp_path, None, arms())
    with pytest.raises(sg.SupergeoError, match=r"experiment\.json.*with a plan"):
        sg.read_experiment(tmp_path)


@pytest.mark.slow
def test_new_arms_take_the_old_experiment_away(file):
    sg.write_design(file.parent, None, arms())
    assert file.exists()
    sg.write_design(file.parent, None, arms(seed=1), replace=True)
    assert not file.exists()


@pytest.mark.parametrize(
    "config", [sg.AnalysisConfig, sg.PlanConfig, sg.DesignConfig, sg.ReadConfig, sg.EvaluateConfig]
)
def test_every_setting_has_its_description(config):
    assert [name for name, field in config.model_fields.items() if not field.description] == []
