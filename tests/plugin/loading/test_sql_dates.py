"""Dates of each type, on PostgreSQL and MariaDB and in the SQL for other databases."""

import datetime as dt

import pytest
import sqlalchemy as sa

from supergeo_core.errors import DataError
from supergeo_core.reading import limits
from supergeo_dagster.loading import ingest
from supergeo_dagster.loading.remote import sql_rows
from supergeo_dagster.loading.remote.sql_dates import date_type, within
from tests.mariadb import mariadb
from tests.plugin.databases import Database, read_from
from tests.plugin.projects import HISTORY, assert_same_rows, rows

pytestmark = pytest.mark.slow

FIRST, LAST = dt.date(2024, 1, 9), dt.date(2024, 1, 20)


@pytest.fixture(scope="module")
def _mariadb():
    with mariadb() as url:
        database = Database(sa.create_engine(url, poolclass=sa.pool.NullPool))
        database.add(HISTORY)
        yield database


@pytest.fixture
def maria(_mariadb, monkeypatch):
    monkeypatch.setenv("SALES_URL", str(_mariadb.engine.url))
    return _mariadb


@pytest.mark.parametrize("zone", ["America/Los_Angeles", "Asia/Tokyo"])
def test_an_instant_has_its_utc_date_whatever_the_connections_zone(
    folder, database, monkeypatch, zone
):
    monkeypatch.setenv("PGTZ", zone)
    database.add(HISTORY)
    instant = "date::timestamp AT TIME ZONE 'UTC'"
    read_from(folder, query=f"SELECT {instant} AS date, geo, response, spend FROM sales")
    [read] = [each for each in ingest(folder.project).findings if each.code == "read"]
    assert "in UTC" in read.message
    assert_same_rows(folder.daily(), HISTORY)


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        ("TEXT", "date_format(date, '%Y%m%d')"),
        ("VARCHAR(20)", "date_format(date, '%d %b %Y')"),
        ("INT", "date + 0"),
        ("DATE", "date"),
        ("DATETIME", "date"),
        # Midnight in UTC, which the server's own zone puts on the day before.
        ("TIMESTAMP", "date - INTERVAL 8 HOUR"),
    ],
)
def test_mariadb_gives_every_row_of_the_days_asked_for(folder, maria, kind, value):
    columns = f"{value} AS date, geo, response, spend"
    maria.run(f"CREATE OR REPLACE TABLE typed (date {kind}) SELECT {columns} FROM sales")
    read_from(folder, table="typed")
    ingest(folder.project, FIRST, LAST)
    assert_same_rows(folder.daily(), rows(FIRST, LAST))


@pytest.mark.parametrize(
    ("server", "numbers"),
    [("database", "generate_series(1, 3000000) seq"), ("maria", "seq_1_to_3000000")],
)
@pytest.mark.server
def test_too_many_rows_are_refused_before_the_rest_arrive(
    folder, request, monkeypatch, server, numbers
):
    """The server would fail on the last row, if it were ever asked for it."""
    request.getfixturevalue(server)
    monkeypatch.setattr(limits, "usable_memory", lambda: 2**21)
    failing = {"database": "1 / (3000000 - seq)", "maria": "cot(3000000 - seq)"}[server]
    read_from(
        folder,
        query=f"SELECT DATE '2024-01-02' AS date, seq AS geo, {failing} AS sales FROM {numbers}",
    )
    with pytest.raises(DataError, match="memory"):
        ingest(folder.project)


@pytest.mark.server
@pytest.mark.parametrize("count", [100, 101])
@pytest.mark.parametrize(
    ("server", "numbers"), [("database", "generate_series(1, {}) seq"), ("maria", "seq_1_to_{}")]
)
def test_every_row_of_every_batch_arrives(folder, request, monkeypatch, server, numbers, count):
    request.getfixturevalue(server)
    monkeypatch.setattr(sql_rows, "_BATCH_ROWS", 50)
    columns = "DATE '2024-01-02' AS date, seq AS geo, 1000 + seq * seq AS sales"
    read_from(folder, query=f"SELECT {columns} FROM {numbers.format(count)}")
    ingest(folder.project)
    loaded = folder.sql("FROM geo_daily ORDER BY response").response
    assert loaded.tolist() == [1000 + seq**2 for seq in range(1, count + 1)]


@pytest.mark.parametrize("code", ["DATE", "DATETIME", "TIMESTAMP"])
def test_bigquery_gets_bounds_of_the_columns_own_type(code):
    dialect = pytest.importorskip("sqlalchemy_bigquery").BigQueryDialect(paramstyle="pyformat")
    condition = within("day", date_type("bigquery", code), FIRST, LAST)
    assert str(condition.compile(dialect=dialect)).count(f":{code})s") == 2


@pytest.mark.parametrize(
    ("dialect", "code", "expected"),
    [
        ("redshift", 1043, None),
        ("redshift", 1082, "date"),
        ("bigquery", "STRING", None),
        ("snowflake", 2, None),
        ("mssql", str, None),
        ("mssql", dt.datetime, "datetime"),
        ("sqlite", None, None),
        ("unknown", 1082, None),
    ],
)
def test_only_a_type_that_is_known_to_hold_dates_is_filtered(dialect, code, expected):
    assert date_type(dialect, code) == expected
