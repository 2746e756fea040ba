"""A project on every US ZIP code: load, design with zones, freeze, monitor and read out.

    python -m benchmarks.scale_project GEOGRAPHY_FOLDER [--geos N] [--keep FOLDER]

The orders are the synthetic ones of `scale`. Each step is one `supergeo run`, after a delivery. The
cost of one more day is then compared between projects with a quarter and a year of history.
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

import duckdb
import pandas as pd
import yaml

import supergeo_core as sg
from benchmarks.precision.protocol import print_table
from benchmarks.scale import DATES, END, HERE, START, Cost, areas, cost, write_orders

_TEST = {"test_start": START, "test_end": END, "budget": 1e6, "seed": 1, "replay": True}


def configure(project: Path, first: int, **sections: object) -> None:
    (project / "data").mkdir(parents=True, exist_ok=True)
    data = {"files": ["data"], "start": f"{DATES[first]:%Y-%m-%d}", "end": END}
    schedule = {"settle_seconds": 0, "late_after_days": 36500} | sections.pop("schedule", {})
    settings = {"data": data, "schedule": schedule, **sections}
    (project / "supergeo.yaml").write_text(yaml.safe_dump(settings))


def deliver(project: Path, orders: Path, first: int, last: int) -> None:
    rows = duckdb.read_parquet(str(orders))
    days = rows.filter(f"date BETWEEN '{DATES[first].date()}' AND '{DATES[last].date()}'")
    days.write_parquet(str(project / "data" / f"{first:03}.parquet"))


def run(project: Path) -> Cost:
    return cost(HERE, "-m", "supergeo_dagster.cli", "run", project)


def one_test(root: Path, places: pd.DataFrame) -> Iterator[tuple[str, Cost]]:
    project, orders = root / "project", root / "orders.parquet"
    design = {"effort": "quick", "flows": "flows.csv"}
    configure(project, 0, design=design)
    sg.flows_by_distance(places, 0.2).to_frame().to_csv(project / "flows.csv", index=False)
    places.to_csv(project / "places.csv", index=False)
    deliver(project, orders, 0, 363)
    yield "load a year, and design with zones", run(project)

    test = _TEST | {"half_life_days": 3, "locations": "places.csv"}
    configure(project, 0, design=design, experiments={"zips": test})
    yield "freeze and plan", run(project)

    treated = pd.read_csv(project / "outputs/experiments/zips/treatment_geos.csv", dtype=str)
    write_orders(orders, places, list(treated.geo))
    # No later week is designed, so that each step shows its own cost.
    later = {"designs_from": "2025-02-03"}
    configure(project, 0, design=design, experiments={"zips": test}, schedule=later)
    deliver(project, orders, 364, 366)
    run(project)
    deliver(project, orders, 367, 367)
    yield "load a day, and monitor", run(project)
    deliver(project, orders, 368, 391)
    yield "load 24 days, and read out", run(project)


def one_more_day(root: Path, days: int) -> Cost:
    project = root / f"{days}-days"
    configure(project, 363 - days, schedule={"designs_from": "2025-02-03"})
    deliver(project, root / "orders.parquet", 363 - days, 362)
    run(project)
    deliver(project, root / "orders.parquet", 363, 363)
    return run(project)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("geography", type=Path)
    parser.add_argument("--geos", type=int, default=32791)
    parser.add_argument("--keep", type=lambda path: Path(path).resolve())
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        root, places = options.keep or Path(scratch), areas(options.geography, options.geos)
        root.mkdir(exist_ok=True)
        write_orders(root / "orders.parquet", places)
        header = [f"{len(places):,} geos", "CPU time and peak memory"]
        print_table(header, ([step, str(each)] for step, each in one_test(root, places)))
        for path in sorted((root / "project/outputs/experiments/zips").glob("*.*")):
            print(f"{path.name}: {path.stat().st_size / 1e6:.1f} MB")
        loads = ((days, one_more_day(root, days)) for days in (91, 363))
        print_table(header, ([f"load a day after {days}", str(each)] for days, each in loads))
