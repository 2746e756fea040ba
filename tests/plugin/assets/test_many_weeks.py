"""One run of a backfill holds many weeks."""

import dagster as dg
import pytest

from supergeo_dagster import build_definitions
from supergeo_dagster.automation.jobs import asset_names
from tests.plugin.projects import HISTORY, QUIET, WEEK, Folder, failure, rows
from tests.plugin.ticking import ticking

pytestmark = pytest.mark.slow

WEEKS = ["2024-01-22", "2024-01-29", WEEK]
RANGE = {
    "dagster/asset_partition_range_start": WEEKS[0],
    "dagster/asset_partition_range_end": WEEKS[-1],
}


def run_range(folder, *assets):
    definitions = build_definitions(folder.path)
    return dg.materialize(
        definitions.assets,
        selection=list(assets or asset_names("design", "backtest")),
        resources=definitions.resources,
        run_config=QUIET,
        tags=RANGE,
        raise_on_error=False,
    )


def made(result, asset):
    events = result.asset_materializations_for_node(asset)
    return {each.partition: {k: v.value for k, v in each.metadata.items()} for each in events}


def test_a_range_gives_each_week_the_design_that_it_gets_alone(designed, tmp_path):
    together = Folder.make(tmp_path / "together")
    together.load("all.csv", rows())
    result = run_range(together)
    assert result.success
    assert designed.run("design", WEEKS[0]).success
    sql = f"FROM design_geos WHERE week IN ('{WEEKS[0]}', '{WEEK}') ORDER BY ALL"
    assert together.sql(sql).equals(designed.sql(sql))
    for table, asset, column in (
        ("designs", "supergeo_design", "loss"),
        ("design_backtests", "design_backtest", "error"),
    ):
        shown = [made(result, asset)[week][column] for week in WEEKS]
        stored = together.sql(f"FROM {table} ORDER BY week")[column]
        assert shown == pytest.approx(stored.tolist(), rel=1e-5)
    assert sorted(path.parent.name for path in together.path.rglob("design_report.html")) == WEEKS


@pytest.mark.parametrize("assets", [(), ("supergeo_design",)])
def test_a_week_that_cannot_be_made_fails_alone(folder, assets):
    folder.load("a.csv", HISTORY[HISTORY["date"] != "2024-02-07"])
    result = run_range(folder, *assets)
    assert f"Week of {WEEK}" in failure(result)
    assert "2024-02-07" in failure(result)
    assert sorted(made(result, "supergeo_design")) == WEEKS[:2]
    assert folder.sql("FROM designs ORDER BY week").week.astype(str).tolist() == WEEKS[:2]


def test_the_sensor_leaves_a_week_to_the_backfill_that_holds_it(folder):
    folder.load("a.csv", HISTORY)
    with ticking(folder) as ticker:
        job = ticker.definitions.resolve_job_def("supergeo_design_job")
        run = ticker.instance.create_run_for_job(job, tags=RANGE)
        assert run.run_id in ticker.tick("weekly_design").skip_message
