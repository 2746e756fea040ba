"""What a person does in the UI: the Launchpad, and materializing what is not due."""

import datetime as dt
from typing import Literal

import dagster as dg
import pandas as pd
import pytest

from supergeo_core.settings import Day, Settings
from supergeo_dagster import build_definitions
from supergeo_dagster.assets.launchpad import DESIGN, EXPERIMENT, Form
from supergeo_dagster.assets.metadata import table
from supergeo_dagster.workflow.freezing import freeze
from tests.plugin.projects import HISTORY, WEEK, assert_same_rows, shown

pytestmark = pytest.mark.slow

TODAY = dt.datetime.now(dt.UTC).date()
FUTURE = {"test_start": TODAY + dt.timedelta(days=60), "test_end": TODAY + dt.timedelta(days=73)}


def test_what_is_not_due_is_no_failure(designed):
    designed.configure(
        experiments={"frozen": FUTURE, "later": FUTURE | {"design_week": TODAY + dt.timedelta(30)}},
        schedule={"late_after_days": 10},
    )
    freeze(designed.project, "frozen")
    readout = shown(designed.run("readout", "frozen"), "experiment_readout")
    assert f"up to {FUTURE['test_end']} is in" in readout["not_due"]
    week = str(designed.project.calendar.last_week)
    for job, partition, asset in [
        ("freeze", "later", "experiment_plan"),
        ("readout", "later", "experiment_readout"),
        ("design", week, "supergeo_design"),
        ("backtest", week, "design_backtest"),
    ]:
        result = designed.run(job, partition)
        assert result.success
        assert "not due" in shown(result, asset)["not_due"]
    counts = [
        len(designed.sql(f"FROM {table}")) for table in ("designs", "experiments", "readouts")
    ]
    assert counts == [1, 1, 0]


def test_the_latest_day_brings_all_of_the_data_up_to_date(folder):
    folder.drop("a.csv", HISTORY)
    assert folder.run("ingest", str(folder.project.calendar.last_day)).success
    assert_same_rows(folder.daily(), HISTORY)


def test_the_launchpad_has_a_type_a_default_and_a_description_for_each_field():
    schema = EXPERIMENT.schema()
    assert schema["washout_days"].description.endswith("The default is 0.")
    assert schema["confidence"].description.endswith("does not set it, 0.9.")
    assert schema["test_start"].config_type.given_name == "date"
    assert DESIGN.schema()["max_size"].config_type.given_name == "integer | auto"
    for form in (DESIGN, EXPERIMENT):
        assert all(field.description for field in form.fields.values())
        assert form.given(opening(form)) == {}


def opening(form):
    return {n: field.default_value for n, field in form.schema().items() if field.default_provided}


def test_the_launchpad_opens_with_the_required_dates_and_takes_a_released_form():
    assert {*opening(EXPERIMENT)} == {"test_start", "test_end"}
    assert {*opening(DESIGN)} == {*DESIGN.fields}
    saved = {"confidence": "as in supergeo.yaml", "budget": "not set", "washout_days": 0}
    assert EXPERIMENT.given(saved | {"seed": 1}) == {"seed": 1}


def test_a_field_of_any_kind_can_be_added():
    class Later(Settings):
        days: list[Day] = [dt.date(2031, 1, 1)]  # noqa: RUF012
        shares: dict[str, float] | None = None
        mode: Literal["a", "b"] = "a"
        odd: complex = 1j

    schema = Form(Later.model_fields, {}).schema()
    names = [field.config_type.given_name for field in schema.values()]
    assert names == ["[date]", "{text: number}", "a | b", "anything"]
    assert schema["days"].default_value == ["2031-01-01"]
    assert all(field.description for field in schema.values())


@pytest.mark.parametrize(
    ("job", "op", "config"),
    [
        ("design", "pretest_window", {"max_size": "6", "exclude_geos": 501, "time_limit": None}),
        ("design", "pretest_window", {"regions": "regions.csv", "effort": "Quick"}),
        ("freeze", "experiment_assignment", FUTURE | {"budget": "5000", "treatment_code": 2}),
    ],
)
def test_run_config_is_as_lenient_as_the_file(folder, job, op, config):
    definition = build_definitions(folder.path).resolve_job_def(f"supergeo_{job}_job")
    checked = dg.validate_run_config(definition, {"ops": {op: {"config": config}}})
    assert config.items() <= checked["ops"][op]["config"].items()


def test_reports_link_to_the_configured_address_and_the_geo_list_is_whole(designed):
    designed.configure(execution={"reports_url": "https://files.example/geo/"})
    metadata = shown(designed.run("design", WEEK), "supergeo_design")
    assert metadata["report"] == f"https://files.example/geo/designs/{WEEK}/design_report.html"
    assert metadata["geo_list"].count("market") == 16
    assert table(pd.DataFrame({"geo": [f"g{n}" for n in range(300)]})).value.endswith("g299 |")
