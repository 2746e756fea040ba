"""Loading a clean CSV into the warehouse, beside DuckDB's own read_csv into a table.

python benchmarks/ingest.py [--scales 1 10] [--repeats 3] [--beside CHECKOUT]

Scale 1 is 3,142 geos by 730 days of synthetic values. Each figure is the best of the repeats,
each in a fresh process, without the imports. With --beside, it instead gives the CPU time of
`read_panel` on clean files of several shapes, here and in another checkout, taking turns.
"""

import argparse
import contextlib
import multiprocessing
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from supergeo_core.reading.formats.duckdb_parser import connect
from supergeo_core.reading.read import read_panel
from supergeo_dagster.loading.load import ingest
from supergeo_dagster.project.folder import Project

GEOS, DAYS = 3142, 730
QUIET = "SET enable_progress_bar = false"
ROWS = """
COPY (
    SELECT DATE '2022-01-01' + (i // {geos})::INTEGER AS date, printf('%05d', i % {geos}) AS geo,
        (hash(i) % 10000000) / 100 AS response, (hash(-i) % 400000) / 100 AS spend
    FROM range({rows}) AS rows(i)
) TO 'data.csv'
"""


def duckdb_table(folder):
    with connect(str(folder / "plain.duckdb")) as database:
        database.execute(QUIET)
        database.execute("CREATE TABLE t AS FROM read_csv(?)", [str(folder / "data.csv")])


def panel(folder):
    read_panel(folder / "data.csv")


def load(folder):
    ingest(Project.load(folder))


def timed(work, folder):
    began = time.perf_counter()
    work(folder)
    seconds = time.perf_counter() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak / (1e9 if sys.platform == "darwin" else 1e6)


def in_a_process(work, folder):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(timed, work, folder).result()


def write_csv(folder, geos):
    path = str(folder / "data.csv").replace("'", "''")
    with connect() as database:
        database.execute(QUIET)
        database.execute(ROWS.format(geos=geos, rows=geos * DAYS).replace("data.csv", path))


def measure(folder, repeats):
    (folder / "supergeo.yaml").write_text("data: {files: [data.csv], start: 2022-01-01}")
    runs = []
    for _ in range(repeats):
        shutil.rmtree(folder / ".supergeo", ignore_errors=True)
        for database in folder.glob("*.duckdb"):
            database.unlink()
        runs.append([in_a_process(work, folder) for work in (duckdb_table, panel, load, load)])
    return [min(results) for results in zip(*runs, strict=True)]


SHAPES = {
    "long.csv": "FROM 'data.csv'",
    "long.parquet": "FROM 'data.csv'",
    "small.csv": "FROM 'data.csv' WHERE geo < '00050' AND date < '2022-07-01'",
    "campaigns.csv": "SELECT date, geo, 'c' || n AS campaign, hash(response, n) % 99999 / 100 "
    "AS response FROM 'data.csv', range(10) AS campaigns(n) WHERE geo < '00100'",
    "wide.csv": "PIVOT (FROM 'data.csv' WHERE geo < '00210' AND date < '2022-07-01') "
    "ON geo USING sum(response) GROUP BY date",
}
CPU_TIME = """
import sys, time, duckdb
from supergeo_core.reading import read_panel
for path in sys.argv[1:]:
    began = time.process_time()
    read_panel(path)
    print(time.process_time() - began)
"""


def cpu_times(checkout, folder):
    command = [sys.executable, "-c", CPU_TIME, *SHAPES]
    environment = os.environ | {"PYTHONPATH": str(checkout.resolve())}
    printed = subprocess.check_output(command, cwd=folder, env=environment)
    return [float(seconds) for seconds in printed.split()]


def compare(other, folder, repeats):
    write_csv(folder, GEOS)
    with connect() as database, contextlib.chdir(folder):
        database.execute(QUIET)
        for name, query in SHAPES.items():
            database.execute(f"CREATE OR REPLACE TABLE shape AS {query}; COPY shape TO '{name}'")
    checkouts = (Path(__file__).resolve().parents[1], other)
    runs = [[cpu_times(checkout, folder) for checkout in checkouts] for _ in range(repeats)]
    print("| file | here | beside | ratio |\n|---|---|---|---|")
    for name, here, beside in zip(SHAPES, *np.min(runs, axis=0), strict=True):
        print(f"| {name} | {here:.3f} s | {beside:.3f} s | {here / beside:.2f} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scales", type=int, nargs="+", default=[1, 10])
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--beside", type=Path, metavar="CHECKOUT")
    options = parser.parse_args()
    if options.beside:
        with tempfile.TemporaryDirectory() as name:
            compare(options.beside, Path(name), options.repeats)
        return
    print("| rows | DuckDB | `read_panel` | load | load / DuckDB | peak memory | unchanged file |")
    print("|---|---|---|---|---|---|---|")
    for scale in options.scales:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            write_csv(folder, GEOS * scale)
            (plain, _), (read, _), (loaded, peak), (again, _) = measure(folder, options.repeats)
        print(
            f"| {GEOS * scale * DAYS:,} | {plain:.2f} s | {read:.2f} s | {loaded:.2f} s "
            f"| {loaded / plain:.1f} | {peak:.1f} GB | {again:.2f} s |",
            flush=True,
        )


if __name__ == "__main__":
    main()
