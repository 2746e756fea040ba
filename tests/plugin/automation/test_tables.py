from contextlib import contextmanager, suppress
from pathlib import Path

import dagster as dg
import duckdb
import pandas as pd
import pytest

import supergeo_core as sg
from supergeo_core.errors import ConfigError
from supergeo_dagster import build_definitions
from supergeo_dagster.loading import ingest
from supergeo_dagster.workflow import TABLES, State, freeze, make_plan, make_readout, table_frame
from tests.plugin.projects import PANEL, REPLAY, TEST_END, TEST_START, rows
from tests.plugin.ticking import ticking

pytestmark = pytest.mark.slow

SENSOR = ("tables",)


class Tables(dg.ConfigurableIOManager):
    """Like Dagster's own for databases, it empties a table whose first frame set its types."""

    database: str

    def handle_output(self, context, obj):
        name = f"public.{context.asset_key.path[-1]}"
        with duckdb.connect(self.database) as db:
            db.execute("CREATE SCHEMA IF NOT EXISTS public")
            db.execute(f"CREATE TABLE IF NOT EXISTS {name} AS FROM obj")
            db.execute(f"DELETE FROM {name}")
            if Path(f"{self.database}.broken").exists():
                raise ConnectionError("the warehouse went away")
            db.execute(f"INSERT INTO {name} FROM obj")

    def load_input(self, context): ...


@contextmanager
def publishing(folder, manager):
    path = str(folder.path / "team.duckdb")
    host = dg.Definitions(resources={"team": manager(database=path)})
    merged = dg.Definitions.merge(host, build_definitions(folder.path, publish="team"))

    def read(table):
        # Dagster's own manager makes no table until there is a row for it.
        with duckdb.connect(path) as db, suppress(duckdb.CatalogException):
            return db.execute(f"FROM public.supergeo_{table}").df()
        return pd.DataFrame()

    with ticking(folder, merged) as ticker:
        yield ticker, read


@pytest.fixture
def manager():
    """Dagster's own needs pandas 2, so only the tests of the lowest versions have it."""
    try:
        from dagster_duckdb_pandas import DuckDBPandasIOManager
    except ImportError:
        return Tables
    return DuckDBPandasIOManager


def test_the_tables_follow_an_experiment_from_its_freeze_to_its_cancellation(designed, manager):
    def change(**settings):
        designed.configure(experiments={"spring": REPLAY | {"budget": 9000} | settings})

    with publishing(designed, manager) as (ticker, read):

        def publish():
            assert ticker.settle(SENSOR) == ["tables"]

        assert ticker.settle(SENSOR) == []
        change()
        experiment = freeze(designed.project, "spring")
        publish()
        stored = designed.sql("SELECT geo, pair, arm FROM assignments ORDER BY geo")
        found = read("assignments").sort_values("geo")
        assert found[stored.columns].to_numpy().tolist() == stored.to_numpy().tolist()
        assert read("plans").empty

        make_plan(designed.project, experiment)
        planned = sg.read_experiment(designed.path / "outputs/experiments/spring")
        designed.load("test.csv", rows(TEST_START, panel=sg.inject(PANEL, planned, iroas=3)))
        readout = make_readout(designed.project, experiment).readout
        publish()
        assert read("planned_spend")["spend_change"].sum() == pytest.approx(9000)
        [row] = read("readouts").itertuples()
        assert (row.iroas, row.iroas_low, row.iroas_high) == (
            readout.iroas,
            readout.low,
            readout.high,
        )
        assert (row.state, row.stale, row.cancelled) == ("read out", False, False)

        designed.load("z.csv", rows(TEST_END).assign(response=5))
        change(budget=50_000, test_end="2024-03-03")
        publish()
        assert read("readouts")[["state", "stale"]].to_numpy().tolist() == [["stale", True]]
        # The days that were spent keep their plan.
        assert read("planned_spend")["spend_change"].sum() == pytest.approx(9000)

        make_plan(designed.project, freeze(designed.project, "spring"))
        change(budget=50_000, test_end="2024-03-03", cancelled=True)
        publish()
        assert read("plans")["budget"].tolist() == [50_000]
        for table in ("assignments", "plans", "planned_spend", "readouts"):
            assert read(table)["cancelled"].all()


def test_a_table_that_a_failed_run_emptied_is_filled_again(designed):
    designed.configure(experiments={"spring": REPLAY}, schedule={"retry_seconds": 0})
    freeze(designed.project, "spring")
    broken = designed.path / "team.duckdb.broken"
    with publishing(designed, Tables) as (ticker, read):
        ticker.settle(SENSOR)
        designed.configure(experiments={"spring": REPLAY | {"cancelled": True}})
        broken.touch()
        assert not ticker.execute(*ticker.tick("tables").run_requests).success
        broken.unlink()
        designed.configure(experiments={"spring": REPLAY})
        assert ticker.settle(SENSOR) == ["tables"]
        assert len(read("assignments")) == 16


def test_cells_fill_the_same_columns_as_no_experiment_at_all(designed):
    empty = {name: table_frame(State.read(designed.project), name) for name in TABLES}
    cells = {"design": {"cells": {"tv": 0.3, "search": 0.3}}, "budget": 6000}
    designed.configure(experiments={"both": REPLAY | cells})
    experiment = freeze(designed.project, "both")
    make_plan(designed.project, experiment)
    designed.drop("test.csv", rows(TEST_START))
    ingest(designed.project)
    make_readout(designed.project, experiment)
    full = {name: table_frame(State.read(designed.project), name) for name in TABLES}
    for name in TABLES:
        pd.testing.assert_frame_equal(full[name][:0], empty[name])
        assert len(full[name])
    assert set(full["supergeo_plans"]["cell"]) == {"tv", "search"}
    assert set(full["supergeo_assignments"]["geo_list"]) == {"cell_tv", "cell_search", "control"}


def test_publishing_is_an_option_with_the_projects_prefix(folder):
    def keys(**options):
        definitions = build_definitions(folder.path, prefix="acme", **options)
        dg.Definitions.validate_loadable(definitions)
        return set(definitions.resolve_all_asset_keys())

    assert keys(publish=True) - keys() == {dg.AssetKey(["acme", name]) for name in TABLES}
    with pytest.raises(ConfigError, match="publish: 'my warehouse'"):
        keys(publish="my warehouse")
