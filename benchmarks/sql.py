"""Loading a PostgreSQL table into the warehouse, beside the driver's own fetch of its rows.

python -m benchmarks.sql [--repeats 3] [--drivers psycopg2 psycopg] [--types float8 numeric]

The table is 3,142 geos by 730 days of synthetic values, on a server that this starts. The baseline
connects, executes SELECT * and calls fetchall. The load is a project's first, from the connection
to the commit. They take turns, each in a fresh process and without the imports, and each figure is
the best of the repeats.
"""

import argparse
import importlib
import multiprocessing
import os
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from pathlib import Path

import sqlalchemy as sa

from supergeo_dagster import query
from supergeo_dagster.loading import ingest
from supergeo_dagster.project import Project
from tests.postgres import postgres

GEOS, DAYS = 3142, 730
TYPES = {"float8": "float8", "numeric": "numeric(12, 2)"}
TABLE = """
DROP TABLE IF EXISTS sales;
CREATE TABLE sales AS
SELECT DATE '2022-01-01' + i / {geos} AS date, lpad(mod(i, {geos})::text, 5, '0') AS geo,
    (floor(random() * 1e7) / 100)::{type} AS response,
    (floor(random() * 4e5) / 100)::{type} AS spend
FROM generate_series(0, {rows} - 1) AS i;
ANALYZE sales;
SELECT count(*) FROM sales
"""
SETTINGS = """
data:
  start: 2022-01-01
  sql:
    sales: {url: {env: SALES_URL}, table: sales}
"""


def connect(url):
    plain = url.set(drivername="postgresql").render_as_string(hide_password=False)
    return importlib.import_module(url.get_driver_name()).connect(plain)


def fetch(url, _):
    with closing(connect(url)) as connection:
        cursor = connection.cursor()
        cursor.execute("SELECT * FROM sales")
        return cursor.fetchall()


def load(url, folder):
    os.environ["SALES_URL"] = url.render_as_string(hide_password=False)
    return ingest(Project.load(folder))


def timed(work, url, folder):
    sa.create_engine(url)
    began, cpu = time.perf_counter(), time.process_time()
    kept = work(url, folder)
    seconds, cpu = time.perf_counter() - began, time.process_time() - cpu
    del kept
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, cpu, peak / (1e9 if sys.platform == "darwin" else 1e6)


def in_fresh_process(*arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(timed, *arguments).result()


def compare(url, repeats):
    runs = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "supergeo.yaml").write_text(SETTINGS)
            runs.append([in_fresh_process(work, url, folder) for work in (fetch, load, load)])
            assert query(folder, "SELECT count(*) AS n FROM geo_daily")["n"][0] == GEOS * DAYS
    return [[min(each) for each in zip(*kind, strict=True)] for kind in zip(*runs, strict=True)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--drivers", nargs="+", default=["psycopg2"])
    parser.add_argument("--types", nargs="+", choices=TYPES, default=[*TYPES])
    options = parser.parse_args()
    print(f"{GEOS * DAYS:,} rows\n")
    print("| driver | amounts | fetch | load | ratio | CPU ratio | peak memory | next load |")
    print("|---" * 8 + "|")
    with postgres() as address:
        for kind in options.types:
            with closing(connect(sa.make_url(address))) as connection:
                statement = TABLE.format(geos=GEOS, rows=GEOS * DAYS, type=TYPES[kind])
                connection.cursor().execute(statement)
                connection.commit()
            for driver in options.drivers:
                url = sa.make_url(address).set(drivername=f"postgresql+{driver}")
                plain, ours, again = compare(url, options.repeats)
                print(
                    f"| {driver} | {kind} | {plain[0]:.1f} s | {ours[0]:.1f} s "
                    f"| {ours[0] / plain[0]:.2f} | {ours[1] / plain[1]:.2f} "
                    f"| {ours[2]:.2f} GB against {plain[2]:.2f} | {again[0]:.1f} s |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
