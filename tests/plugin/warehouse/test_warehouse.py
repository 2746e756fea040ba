import re
import shutil
import subprocess
import sys

import duckdb
import pytest

from supergeo_dagster.warehouse import schema
from supergeo_dagster.warehouse.connection import Warehouse, WarehouseError
from supergeo_dagster.warehouse.descriptions import COLUMNS, TABLES
from supergeo_dagster.workflow import publish
from tests.plugin.projects import HISTORY, Folder, assert_same_rows
from tests.test_released import RELEASED, stored

ANALYST = """
import sys, duckdb
connection = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "True")
print("open", flush=True)
sys.stdin.read()
"""


@pytest.fixture
def loaded(folder):
    folder.load("history.csv", HISTORY)
    return folder


def add_migration(monkeypatch, tmp_path, sql):
    script = tmp_path / "999_next.sql"
    script.write_text(sql)
    monkeypatch.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, script])


def test_the_file_has_the_storage_version_of_duckdb_1_0(loaded):
    header = loaded.project.warehouse.path.read_bytes()[8:20]
    assert (header[:4], int.from_bytes(header[4:], "little")) == (b"DUCK", 64)


@pytest.mark.slow
def test_described_columns_are_the_real_ones(folder):
    assert set(TABLES) == set(COLUMNS) == set(folder.sql("SHOW TABLES")["name"])
    for table, columns in COLUMNS.items():
        real = folder.sql(f"DESCRIBE {table}")[["column_name", "column_type"]]
        assert real.to_numpy().tolist() == [[name, kind] for name, kind, _ in columns]


def test_a_failed_write_leaves_nothing(loaded):
    def write():
        with loaded.project.warehouse.write() as connection:
            connection.execute("DELETE FROM geo_daily")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write()
    assert_same_rows(loaded.daily(), HISTORY)


def test_an_older_file_is_migrated_with_its_rows(loaded, monkeypatch, tmp_path):
    add_migration(monkeypatch, tmp_path, "ALTER TABLE geo_daily ADD COLUMN note VARCHAR")
    assert "note" in loaded.daily()
    assert_same_rows(loaded.daily(), HISTORY)
    assert loaded.sql("FROM supergeo_schema")["version"].max() == schema.latest_version()


def test_a_failed_migration_leaves_the_old_schema(loaded, monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        add_migration(patch, tmp_path, "DROP TABLE geo_daily; SELECT no_such_column")
        with pytest.raises(duckdb.Error):
            loaded.daily()
    assert_same_rows(loaded.daily(), HISTORY)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("INSERT INTO supergeo_schema VALUES (99)", "version 99.*newer"),
        ("DROP TABLE supergeo_schema", "not a Supergeo warehouse"),
    ],
)
def test_a_newer_or_foreign_file_is_refused_untouched(loaded, change, message):
    path = loaded.project.warehouse.path
    with duckdb.connect(path) as connection:
        connection.execute(change)
    before = path.read_bytes()
    with pytest.raises(WarehouseError, match=message), loaded.project.warehouse.write():
        pass
    assert path.read_bytes() == before


def test_a_damaged_file_is_refused_untouched(folder):
    folder.project.warehouse.path.write_text("not a database")
    with pytest.raises(WarehouseError, match="backup"):
        folder.daily()
    assert folder.project.warehouse.path.read_text() == "not a database"


@pytest.mark.slow
@pytest.mark.parametrize("read_only", [False, True])
def test_an_analysts_connection_is_waited_for_and_then_named(loaded, read_only):
    loaded.configure(execution={"warehouse_wait": 0.3})
    command = [sys.executable, "-c", ANALYST, loaded.project.warehouse.path, str(read_only)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as analyst:
        analyst.stdout.readline()
        with pytest.raises(WarehouseError, match=re.escape(f"(PID {analyst.pid})")):
            loaded.load("history.csv", HISTORY.assign(spend=1.0))
        loaded.configure(execution={"warehouse_wait": 60})
        analyst.stdin.close()
        assert loaded.load("history.csv", HISTORY.assign(spend=1.0)).restated


def test_a_connection_in_this_process_is_named_and_keeps_its_lock(loaded):
    loaded.configure(execution={"warehouse_wait": 0})
    warehouse = loaded.project.warehouse
    command = [sys.executable, "-c", ANALYST, warehouse.path, "False"]
    with duckdb.connect(warehouse.path):
        for session in (warehouse.read, warehouse.write):
            with pytest.raises(WarehouseError, match="by this process"), session():
                pass
        other = subprocess.run(command, input="", capture_output=True, text=True)
    assert "Could not set lock" in other.stderr


def test_a_read_lets_go_of_the_file_and_the_next_sees_what_has_changed(tmp_path):
    warehouse = Warehouse(tmp_path / "it's; md: *" / "ours.duckdb")
    warehouse.path.parent.mkdir()
    change = "import sys, duckdb; duckdb.connect(sys.argv[1]).execute(sys.argv[2])"
    for value in (1, 2):
        with warehouse.read() as connection:
            # A result that is left unread must not keep the file open.
            connection.execute("FROM supergeo_schema, range(100000)").fetchone()
        sql = f"CREATE OR REPLACE TABLE theirs AS SELECT {value}"
        subprocess.run([sys.executable, "-c", change, warehouse.path, sql], check=True)
        with warehouse.read() as connection:
            assert connection.execute("FROM theirs").fetchall() == [(value,)]


def test_query_cannot_write_but_can_export(loaded, tmp_path):
    with pytest.raises(WarehouseError, match="read-only"):
        loaded.sql("DELETE FROM geo_daily")
    loaded.sql(f"EXPORT DATABASE '{tmp_path}/copy' (FORMAT parquet)")
    assert len(duckdb.read_parquet(f"{tmp_path}/copy/geo_daily.parquet")) == len(HISTORY)


@pytest.mark.slow
def test_a_warehouse_of_format_1_migrates_whole_and_its_readout_stands(tmp_path):
    shutil.copy(RELEASED / "format_1" / "supergeo.yaml", tmp_path)
    path = tmp_path / "supergeo.duckdb"
    path.write_bytes(stored(1, "supergeo.duckdb"))
    with duckdb.connect(path, read_only=True) as old:
        names = {name for (name,) in old.execute("SHOW TABLES").fetchall()} - {"supergeo_schema"}
        before = {name: old.execute(f"FROM {name} ORDER BY ALL").df() for name in names}
    folder = Folder(tmp_path)
    assert len(before["geo_daily"]) > 0
    for name, rows in before.items():
        assert folder.sql(f"FROM {name} ORDER BY ALL")[rows.columns].equals(rows)
    assert folder.sql("FROM supergeo_schema ORDER BY 1")["version"].tolist()[:2] == [1, 2]

    publish(folder.project)
    assert folder.sql("SELECT stale OR cancelled AS void FROM latest_readouts").void.tolist() == [
        False
    ]
    assert (tmp_path / "outputs" / "experiments" / "spring" / "readout_report.html").exists()
