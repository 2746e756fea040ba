import datetime as dt

import dagster as dg
import pytest

from supergeo_dagster import build_definitions
from tests.plugin.projects import HISTORY, REPLAY, TEST_START, WEEK, failure, rows

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def tick():
    with dg.instance_for_test() as instance:

        def evaluate(folder, sensor, definitions=None):
            definitions = definitions or build_definitions(folder.path)
            with dg.build_sensor_context(
                instance_ref=instance.get_ref(), definitions=definitions
            ) as context:
                return definitions.resolve_sensor_def(f"supergeo_{sensor}").evaluate_tick(context)

        yield evaluate


def launched(result):
    return [(run.job_name.split("_")[1], run.partition_key) for run in result.run_requests]


@pytest.fixture
def planned(designed):
    designed.configure(experiments={"a": REPLAY | {"cooldown_days": 0, "seed": 1}})
    assert designed.run("freeze", "a").success
    return designed


def test_the_schedule_catches_up_to_yesterday_in_the_projects_zone(folder):
    folder.configure(schedule={"timezone": "Pacific/Auckland", "ingest": "7:05"})
    definitions = build_definitions(folder.path)
    schedule = definitions.resolve_schedule_def("supergeo_daily_ingest")
    assert (schedule.cron_schedule, schedule.execution_timezone) == (
        "5 7 * * *",
        "Pacific/Auckland",
    )
    context = dg.build_schedule_context(
        scheduled_execution_time=dt.datetime.now(dt.UTC),
        repository_def=definitions.get_repository_def(),
    )
    [request] = schedule.evaluate_tick(context).run_requests
    assert request.partition_key == str(folder.project.calendar.today() - dt.timedelta(days=1))
    assert request.run_config["ops"]["geo_daily"]["config"] == {"catch_up": True}


def test_a_new_project_loads_without_waiting_for_the_schedule(folder, tick):
    assert "no response yet" in tick(folder, "weekly_design").skip_message
    folder.drop("a.csv", HISTORY)
    assert [job for job, _ in launched(tick(folder, "weekly_design"))] == ["ingest"]


def test_the_weekly_design_waits_for_its_data(designed, tick):
    designed.load("a.csv", rows("2024-02-12", "2024-02-16"))
    assert "up to date" in tick(designed, "weekly_design").skip_message
    designed.load("b.csv", rows("2024-02-18", "2024-02-18"))
    assert "response of 2024-02-17" in tick(designed, "weekly_design").skip_message
    designed.load("c.csv", rows("2024-02-17", "2024-02-17"))
    assert launched(tick(designed, "weekly_design")) == [("design", "2024-02-12")]
    designed.load("d.csv", rows("2024-02-19"))
    found = launched(tick(designed, "weekly_design"))
    assert found == [("design", "2024-02-19"), ("backtest", WEEK)]


def test_weeks_follow_the_configured_start(folder, tick):
    folder.configure(schedule={"week_start": "Sunday", "timezone": "America/Chicago"})
    folder.load("a.csv", HISTORY)
    assert launched(tick(folder, "weekly_design")) == [("design", "2024-02-04")]
    assert folder.run("design", "2024-02-04").success
    assert str(folder.sql("FROM designs")["pretest_end"].item().date()) == "2024-02-10"


def test_a_changed_calendar_asks_for_a_reload(designed, tick):
    definitions = build_definitions(designed.path)
    designed.configure(schedule={"week_start": "friday"})
    assert "Reload" in tick(designed, "weekly_design", definitions).skip_message


def test_restated_history_flags_the_design_and_redoes_the_latest(designed, tick):
    designed.load("restated.csv", HISTORY.iloc[:1].assign(response=1.0))
    result = tick(designed, "weekly_design")
    [check] = result.asset_events
    assert (check.check_name, check.passed) == ("up_to_date", False)
    assert launched(result) == [("design", WEEK)]


def test_a_new_experiment_is_frozen_once_its_design_is_there(designed, tick):
    definitions = build_definitions(designed.path)
    earlier = REPLAY | {"design_week": "2024-01-29"}
    designed.configure(experiments={"a": REPLAY, "b": earlier})
    result = tick(designed, "experiments", definitions)
    assert result.dynamic_partitions_requests[0].partition_keys == ["a", "b"]
    assert launched(result) == [("freeze", "a")]
    assert launched(tick(designed, "weekly_design")) == [("design", "2024-01-29")]


def test_an_edit_is_brought_to_light_by_a_failing_run(planned, tick):
    planned.configure(experiments={"a": REPLAY | {"seed": 2}})
    assert launched(tick(planned, "experiments")) == [("freeze", "a")]
    assert "seed went from 1 to 2" in failure(planned.run("freeze", "a"))


def test_the_readout_follows_complete_and_restated_data(planned, tick):
    test = planned.test_rows("a")
    planned.load("test.csv", test[test["date"] < "2024-02-25"])
    assert "up to 2024-02-25" in tick(planned, "experiments").skip_message
    planned.load("test.csv", test.iloc[:-1])
    assert "market_16" in tick(planned, "experiments").skip_message

    planned.load("test.csv", test)
    first = tick(planned, "experiments")
    assert launched(first) == [("readout", "a")]
    assert planned.run("readout", "a").success
    planned.load("later.csv", HISTORY.iloc[:1].assign(date="2024-02-26"))
    assert launched(tick(planned, "experiments")) == []

    planned.load("test.csv", test.assign(spend=test["spend"] + 1))
    [again] = tick(planned, "experiments").run_requests
    assert again.run_key != first.run_requests[0].run_key


def test_the_readout_waits_for_the_cooldown_unless_interim(designed, tick):
    designed.load("later.csv", rows(TEST_START))
    designed.configure(experiments={"a": REPLAY | {"cooldown_days": 7}})
    assert designed.run("freeze", "a").success
    assert ("readout", "a") not in launched(tick(designed, "experiments"))
    designed.configure(experiments={"a": REPLAY | {"cooldown_days": 7, "interim": True}})
    assert ("readout", "a") in launched(tick(designed, "experiments"))


def test_an_experiment_taken_out_of_the_file_is_left_alone(planned, tick):
    planned.load("test.csv", planned.test_rows("a"))
    file = planned.path / "supergeo.yaml"
    file.write_text(file.read_text().partition("experiments:")[0])
    assert launched(tick(planned, "experiments")) == []
    assert len(planned.sql("FROM assignments")) == 16
