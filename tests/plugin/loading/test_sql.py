import datetime as dt
import shutil
import sqlite3
from contextlib import closing

import pandas as pd
import pytest
from click.testing import CliRunner

from supergeo_core.errors import ConfigError, DataError
from supergeo_dagster.cli import main
from supergeo_dagster.loading import ingest
from supergeo_dagster.loading.remote import sql_rows
from supergeo_dagster.loading.remote.sql_days import ranges, unsettled_days
from supergeo_dagster.project import days_from
from tests.plugin.databases import URL, Line, assert_nowhere, read_from
from tests.plugin.projects import HISTORY, START, Folder, assert_same_rows, failure, rows
from tests.plugin.ticking import ticking

pytestmark = pytest.mark.slow

LAST = dt.date(2024, 2, 11)


def day(text):
    return dt.date.fromisoformat(f"2024-{text}")


def codes(load):
    return {finding.code: finding.message for finding in load.findings}


@pytest.fixture
def loaded(folder, database):
    database.add(HISTORY)
    read_from(folder, lookback_days=7)
    ingest(folder.project)
    return folder


@pytest.fixture
def line(database, monkeypatch):
    monkeypatch.setattr(sql_rows, "_PAUSE_SECONDS", 0)
    url = database.engine.url
    with Line(url.port, limit=8000) as line:
        monkeypatch.setenv("SALES_URL", url.set(port=line.port).render_as_string(False))
        yield line


def test_a_table_gives_its_rows_and_a_second_load_changes_nothing(loaded):
    assert_same_rows(loaded.daily(), HISTORY)
    again = ingest(loaded.project)
    assert (again.changed, again.unchanged) == ([], ["sql:sales"])


def test_the_look_back_is_restated_and_older_days_when_they_are_asked_for(loaded, database):
    database.run("UPDATE sales SET response = 1 WHERE date IN ('2024-02-04', '2024-02-05')")
    database.add(rows("2024-02-12", "2024-02-13"))
    load = ingest(loaded.project)
    assert load.restated == [day("02-05")]
    assert load.changed == [day("02-05"), day("02-12"), day("02-13")]
    assert ingest(loaded.project, day("02-04"), day("02-04")).restated == [day("02-04")]
    assert ingest(loaded.project).changed == []


def test_a_day_that_comes_later_than_the_look_back_is_loaded(folder, database):
    late = HISTORY["date"] == "2024-01-10"
    database.add(HISTORY[~late])
    read_from(folder, lookback_days=3)
    ingest(folder.project)
    database.add(HISTORY[late])
    assert ingest(folder.project).changed == [day("01-10")]
    assert_same_rows(folder.daily(), HISTORY)


def test_an_outdated_copy_does_not_undo_a_restatement(loaded, database, tmp_path):
    """As on a host with its own state folder."""
    copies = loaded.project.state / "fetched"
    shutil.copytree(copies, tmp_path / "other")
    database.run("UPDATE sales SET response = 1 WHERE date = '2024-01-02'")
    ingest(loaded.project, day("01-02"), day("01-02"))
    shutil.copytree(tmp_path / "other", copies, dirs_exist_ok=True)
    assert ingest(loaded.project).changed == []


def test_rounding_in_a_databases_sums_is_no_restatement(loaded, database):
    database.run("UPDATE sales SET response = response * (1 + 1e-15)")
    assert ingest(loaded.project).changed == []


def test_deleted_days_stay_with_a_warning_until_they_are_reloaded(loaded, database):
    database.run(
        "DELETE FROM sales WHERE date = '2024-02-10' OR (date, geo) = ('2024-02-09', "
        f"'{HISTORY['geo'].iloc[0]}')"
    )
    load = ingest(loaded.project)
    assert load.changed == [day("02-09")]
    assert "1 date (2024-02-10)" in codes(load)["rows_gone"]
    ingest(loaded.project, day("02-10"), day("02-10"), reload=True)
    assert len(loaded.daily()) == len(HISTORY) - 17


def test_refused_rows_hold_the_days_read_and_are_named(loaded, database):
    database.run("INSERT INTO sales VALUES ('2024-02-10', 'north', 'Infinity', 0)")
    database.add(rows("2024-02-12", "2024-02-12"))
    [quarantined] = ingest(loaded.project).quarantine
    assert (quarantined.source, quarantined.dates[0]) == ("sql:sales", day("02-05"))
    assert "has date '2024-02-10' and geo 'north'" in quarantined.problem
    assert_same_rows(loaded.daily(), HISTORY)
    assert ingest(loaded.project, START, START).quarantine
    database.run("DELETE FROM sales WHERE geo = 'north'")
    assert ingest(loaded.project).quarantine == []
    assert_same_rows(loaded.daily(), rows(last="2024-02-12"))


def test_a_row_without_a_date_is_not_passed_over(folder, database):
    database.add(HISTORY)
    database.run("INSERT INTO sales VALUES (NULL, 'north', 5, 0)")
    read_from(folder)
    with pytest.raises(DataError, match="sql:sales, row"):
        ingest(folder.project)


def test_old_rows_that_did_not_fit_are_read_again_once_corrected(folder, database):
    database.add(HISTORY)
    database.run("INSERT INTO sales VALUES ('2024-01-02', 'north', 5, 0)")
    read_from(folder, lookback_days=2)
    folder.configure(data={"geo_map": {geo: geo for geo in HISTORY["geo"]}})
    with pytest.raises(DataError, match="north"):
        ingest(folder.project)
    database.run("DELETE FROM sales WHERE geo = 'north'")
    ingest(folder.project)
    assert_same_rows(folder.daily(), HISTORY)


def test_a_renamed_measure_is_not_joined_to_the_old_one(loaded, database):
    database.run("ALTER TABLE sales RENAME response TO orders; UPDATE sales SET orders = 2")
    ingest(loaded.project)
    assert set(loaded.daily()["response"]) == {2}


def test_a_table_adds_up_with_a_file_on_days_beyond_its_look_back(loaded):
    loaded.configure(data={"files": ["data"], "overlap": "sum"})
    first = rows(last=START)
    for extra in (1, 2):
        loaded.load("shop.csv", first.assign(response=extra, spend=0))
        assert_same_rows(loaded.daily()[:16], first.assign(response=first["response"] + extra))


def test_names_and_queries_reach_the_database_as_they_were_written(folder, database):
    table, column = 'Sales"; DROP TABLE kept; -- :x 5%', 'The "day" :y'
    quoted = [name.replace('"', '""') for name in (table, column)]
    database.add(HISTORY)
    database.run(f'CREATE TABLE kept (); ALTER TABLE sales RENAME date TO "{quoted[1]}"')
    database.run(f'CREATE VIEW "{quoted[0]}" AS SELECT * FROM sales')
    read_from(folder, table=f"public.{table}")
    folder.configure(data={"date_column": column})
    ingest(folder.project)
    assert_same_rows(folder.daily(), HISTORY)
    database.run("SELECT * FROM kept")

    query = f"""WITH s AS (SELECT * FROM sales) SELECT "{quoted[1]}"::date,
        response::numeric(12, 2), geo || ' :a 5% %(b)s \\:c' AS geo, spend
        FROM s WHERE geo LIKE '%' -- a last comment;"""
    read_from(folder, query=query)
    ingest(folder.project)
    assert set(folder.daily()["geo"]) == {f"{geo} :a 5% %(b)s \\:c" for geo in HISTORY["geo"]}


@pytest.mark.parametrize(
    "date", ["date::text", "to_char(date, 'DD Mon YYYY')", "to_char(date, 'YYYYMMDD')::int"]
)
def test_dates_of_other_types_lose_no_rows(folder, database, date):
    database.add(HISTORY)
    read_from(folder, query=f"SELECT {date} AS date, geo, response, spend FROM sales")
    ingest(folder.project, day("01-09"), day("01-20"))
    assert_same_rows(folder.daily(), rows("2024-01-09", "2024-01-20"))


def test_timestamps_give_whole_days_in_the_projects_zone(folder, database):
    hours = "generate_series(timestamptz '2023-12-30', '2024-01-20', '1 hour')"
    read_from(folder, query=f"SELECT t AS timestamp, 501 AS geo, 1 AS sales FROM {hours} t")
    folder.configure(data={"timezone": "Pacific/Auckland"})
    ingest(folder.project, day("01-05"), day("01-07"))
    assert folder.daily()[["geo", "response"]].to_numpy().tolist() == [["501", 24]] * 3


def test_batches_with_nulls_and_other_types_join_up(folder, database, monkeypatch):
    monkeypatch.setattr(sql_rows, "_BATCH_ROWS", 50)
    frame = HISTORY.assign(spend=HISTORY["spend"].where(HISTORY["date"] > "2024-01-09"))
    database.add(frame)
    read_from(folder, query="SELECT *, '{}'::jsonb AS more, NULL AS note FROM sales")
    ingest(folder.project)
    assert_same_rows(folder.daily(), frame)


def test_a_dropped_connection_is_tried_again_at_once(folder, database, line):
    database.add(HISTORY)
    read_from(folder)
    line.cuts = 2
    ingest(folder.project)
    assert line.cuts == 0
    assert_same_rows(folder.daily(), HISTORY)


def test_a_load_that_stays_cut_off_loads_nothing_until_the_sensor_succeeds(folder, database, line):
    database.add(HISTORY)
    read_from(folder)
    folder.configure(schedule={"retry_seconds": 0}, data={"end": "2024-02-25"})
    with ticking(folder) as ticker:
        [request] = ticker.tick("weekly_design").run_requests
        assert ticker.execute(request).success
        assert [r.job_name for r in ticker.tick("weekly_design").run_requests] == [
            "supergeo_design_job"
        ]
        database.add(rows("2024-02-12"))
        line.cuts = 99
        # As the schedule would run it.
        result = folder.run("ingest", "2024-02-25", instance=ticker.instance)
        assert "Cannot read sql:sales" in failure(result)
        assert_same_rows(folder.daily(), HISTORY)
        line.cuts = 0
        [request] = ticker.tick("weekly_design").run_requests
        assert ticker.execute(request).success
    assert_same_rows(folder.daily(), rows())
    assert_nowhere(database.engine.url.password, folder)


@pytest.mark.parametrize(
    ("url", "advice"),
    [
        ("postgresql://supergeo:hunter2secret@{at}/postgres", "Check the URL in SALES_URL"),
        ("postgres://supergeo:first@hunter2secret@{at}/postgres", "as %40"),
        ("postgresql://supergeo:hunter2secret@{at}x/postgres", "is not of the form"),
        ("postgresql://{at}/postgres?password=hunter2secret&sslmode=hunter2secret", "sslmode"),
        ("nosuch://supergeo:hunter2secret@{at}/postgres", "Install that database's"),
        ("hunter2secret", "is not of the form"),
        ("", "SALES_URL, which is not set"),
    ],
)
def test_a_bad_url_is_explained_without_its_secret(
    folder, database, monkeypatch, capfd, url, advice
):
    monkeypatch.setenv("SALES_URL", url.format(at=f"127.0.0.1:{database.engine.url.port}"))
    read_from(folder)
    result = folder.run("ingest", "2024-01-01")
    assert advice in failure(result)
    assert_nowhere("hunter2secret", folder, *map(repr, result.all_events), *capfd.readouterr())


@pytest.mark.parametrize(
    ("data", "advice"),
    [
        ({"sql": {"a": {"url": "postgresql://u:hunter2@h/d", "table": "t"}}}, "{env: NAME}"),
        ({"sql": {"a": {"url": "mssql:///?odbc_connect=PWD%3Dhunter2", "table": "t"}}}, "{env"),
        ({"sql": {"a": {"url": {"env": "postgresql://u:hunter2@h"}, "table": "t"}}}, "its value"),
        ({"sql": {"a": {"url": ["postgresql://u:hunter2@h"], "table": "t"}}}, "{env: NAME}"),
        ({"sql": {"url": "postgresql://u:hunter2@h/d", "table": "t"}}, "under a name"),
        ({"sql": "postgresql://u:hunter2@h/d"}, "under a name"),
        ({"sql": {"a": {"url": URL}}}, "either table or query"),
        ({"files": ["s3://key:hunter2@bucket/a.csv"]}, "in the environment"),
        ({"files": ["https://host/a.csv?X-Amz-Signature=hunter2"]}, "in the environment"),
    ],
)
def test_a_secret_in_the_settings_is_refused_and_not_quoted(folder, data, advice):
    folder.configure(data=data)
    with pytest.raises(ConfigError) as refused:
        _ = folder.project
    assert advice in str(refused.value)
    assert "hunter2" not in str(refused.value)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"table": "absent"}, 'relation "absent" does not exist.*Check its table'),
        ({"query": "SELECT geo, response FROM sales"}, "no date column.*Set date_column"),
        ({"query": "SELECT * FROM sales WHERE false"}, "no rows in sql:sales"),
    ],
)
def test_a_wrong_table_or_query_is_explained(folder, database, settings, message):
    database.add(rows(last=START))
    read_from(folder, **settings)
    with pytest.raises(DataError, match=message):
        ingest(folder.project)


def test_init_and_check_read_a_table(database, tmp_path):
    database.add(HISTORY.rename(columns={"response": "revenue"}))
    options = ["--sql-env", "SALES_URL", "--table", "public.sales"]
    checked = CliRunner().invoke(main, ["check", *options]).output
    assert "16 geos by 42 days" in checked
    assert "sql:sales: Read" in checked
    assert CliRunner().invoke(main, ["init", str(tmp_path), *options]).exit_code == 0
    folder = Folder(tmp_path)
    assert ingest(folder.project).quarantine == []
    assert_same_rows(folder.daily(), HISTORY)
    assert_nowhere(database.engine.url.password, folder, checked)


def test_sqlite_with_weekly_rows(folder):
    weekly = HISTORY[HISTORY["date"].dt.day_of_week == 0]
    read_from(folder, url="sqlite:///sales.db", lookback_days=8)
    with pytest.raises(DataError, match=r"no file .*sales\.db"):
        ingest(folder.project)
    with closing(sqlite3.connect(folder.path / "sales.db")) as connection:
        for part in (weekly[:-16], weekly[-16:]):
            part.to_sql("sales", connection, index=False, if_exists="append")
            load = ingest(folder.project)
    assert (load.changed, load.ledger.period_days) == ([day("02-05")], 7)
    assert_same_rows(folder.daily(), weekly)


def test_the_look_back_counts_from_the_measure_that_lags():
    known = {
        "response": frozenset(days_from(START, LAST)) - {day("01-03")},
        "spend": frozenset(days_from(START, day("01-20"))),
    }
    days = unsettled_days(known, START, day("03-01"), lookback=2)
    assert ranges(days) == [(day("01-03"), day("01-03")), (day("01-19"), day("03-01"))]


def test_many_gaps_become_a_few_ranges_that_hold_them_all():
    days = {*pd.date_range(START, periods=40, freq="2D").date, day("12-01")}
    found = ranges(days)
    assert (len(found), found[-1]) == (6, (day("12-01"), day("12-01")))
    assert days <= {each for first, last in found for each in days_from(first, last)}
    assert ranges(()) == []
