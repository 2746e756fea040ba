"""The commands on every US ZIP code, on a tenth and a hundredth of them, and on 210.

    python -m benchmarks.scale GEOGRAPHY_FOLDER [--beside CHECKOUT] [--geos N]... [--keep FOLDER]

The orders are synthetic: Poisson counts at a rate that follows each area's population. The last
four weeks hold a test. Each command has a process of its own, whose children count too.
"""

import argparse
import contextlib
import io
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

import supergeo_core as sg
from benchmarks.precision.protocol import print_table
from supergeo_core.panel import check_panel

HERE = Path(__file__).resolve().parents[1]
DATES = pd.date_range("2024-01-01", periods=392)
START, END, PRETEST_END = (f"{DATES[day]:%Y-%m-%d}" for day in (364, 391, 363))
_DAILY_ORDERS_PER_HEAD, _LIFT, _COST_PER_ORDER = 2e-4, 0.05, 20.0
_WEEK = np.array([1.05, 1.0, 1.0, 1.0, 1.05, 0.9, 1.0])

# A child's peak memory starts at its parent's, so a small process stands between.
_MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=sys.stderr, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
"""
_COMPILE_FOR_MANY = """
import supergeo_core as sg
sg.find_design(sg.synthetic_panel(20_000, 364), sg.DesignConfig(effort="quick", time_limit=30))
"""


@dataclass(frozen=True)
class Cost:
    cpu: float
    gigabytes: float

    def __str__(self) -> str:
        return f"{self.cpu:.1f} s, {self.gigabytes:.2f} GB"


def areas(geography: Path, count: int) -> pd.DataFrame:
    table = pd.read_csv(geography / "us_zctas.csv", dtype={"zcta": str})
    table = table[table.population > 0].rename(columns={"zcta": "geo"})
    return table.sample(min(count, len(table)), random_state=0).sort_values("geo")


def write_orders(path: Path, places: pd.DataFrame, treated: list[str] | None = None) -> None:
    """The history alone, or with a test in the `treated` geos."""
    rng, days = np.random.default_rng(0), np.arange(len(DATES))
    size = places.population.to_numpy() * rng.lognormal(sigma=0.3, size=len(places))
    season = _WEEK[days % 7] * (1 + 0.1 * np.sin(2 * np.pi * days / 365))
    rate = _DAILY_ORDERS_PER_HEAD * np.outer(size, season)
    orders = rng.poisson(rate)
    added = _LIFT * rate * np.outer(places.geo.isin(treated or []), DATES >= START)
    shown = slice(None if treated else 364)
    rows = pd.DataFrame(
        {
            "date": np.tile(DATES[shown], len(places)),
            "geo": pd.Categorical(places.geo).repeat(len(DATES[shown])),
            "orders": (orders + rng.poisson(added))[:, shown].ravel(),
            "spend": (_COST_PER_ORDER * added)[:, shown].round(2).ravel(),
        }
    )
    query = "SELECT date::DATE AS date, geo::VARCHAR AS geo, orders, spend FROM rows"
    duckdb.connect().register("rows", rows).sql(query).write_parquet(str(path))


def cost(checkout: Path, *arguments: object) -> Cost:
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    command = [sys.executable, "-c", _MEASURE, sys.executable, *map(str, arguments)]
    done = subprocess.run(command, cwd=checkout, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{arguments} failed:\n{done.stderr}")
    seconds, kilobytes = map(float, done.stdout.split())
    return Cost(seconds, kilobytes / 2**20)


def commands(checkout: Path, folder: Path, out: str, places: pd.DataFrame, *more: object) -> dict:
    """With `more` options for the design, the effect is said to last too."""

    def run(*arguments: object) -> Cost:
        return cost(checkout, "-m", "supergeo_dagster.cli", *arguments)

    history, tested, into = folder / "history.parquet", folder / f"{out}.parquet", folder / out
    arms = ("--assignment", into / "assignment.json", "--out", into)
    lasting = ("--half-life-days", 3) if more else ()
    costs = {"design": run("design", history, "--effort=quick", "--seed=1", "--out", into, *more)}
    write_orders(tested, places, list(pd.read_csv(into / "treatment_geos.csv", dtype=str).geo))
    dates = ("--test-start", START, "--test-end", END)
    costs["analyze"] = run("analyze", tested, *arms, *dates, *lasting)
    if not more:
        costs["check"] = run("check", tested)
        costs["plan"] = run("plan", history, *arms, "--budget=1e6", "--test-start", START)
        read = "import sys, supergeo_core; supergeo_core.read_panel(sys.argv[1])"
        costs["reading"] = cost(checkout, "-c", read, tested)
    return costs


def measure(folder: Path, places: pd.DataFrame, beside: Path | None) -> dict[str, Cost]:
    folder.mkdir(parents=True)
    write_orders(folder / "history.parquet", places)
    sg.flows_by_distance(places, 0.2).to_frame().to_csv(folder / "flows.csv", index=False)
    sides = {"ours": [HERE], "exposed": [HERE, "--flows", folder / "flows.csv"]}
    sides |= {"theirs": [beside]} if beside else {}
    least: dict[str, dict[str, Cost]] = {"ours": {}, "exposed": {}, "theirs": {}}
    # Short commands are noisy, so the sides take turns and the best of each counts.
    for _ in range(3 if len(places) in range(100, 1000) else 1):
        for out, (checkout, *more) in sides.items():
            shutil.rmtree(folder / out, ignore_errors=True)
            for name, each in commands(checkout, folder, out, places, *more).items():
                least[out][name] = min(each, least[out].get(name, each), key=lambda e: e.cpu)
    ours, exposed, theirs = least.values()

    def against(found: Cost | None, other: Cost | None) -> list[str]:
        return [str(found), f"{found.cpu / other.cpu:.2f}"] if found and other else ["", ""]

    header = ["here", "beside", "times ours", "with flows and a half-life", "times without"]
    rows = [
        [name, str(each), *against(theirs.get(name), each), *against(exposed.get(name), each)]
        for name, each in ours.items()
    ]
    print_table([f"{len(places):,} geos", *header], rows)
    for out in ("ours", "exposed"):
        kept = sorted(each for each in (folder / out).iterdir() if each.suffix != ".csv")
        print(f"{out}:", ", ".join(f"{e.name} {e.stat().st_size / 1e6:.1f} MB" for e in kept))
    print("warnings:", [each.code for each in _warnings(folder / "history.parquet")], "\n")
    return ours


def _warnings(path: Path) -> list[sg.Finding]:
    return [each for each in check_panel(sg.read_panel(path)) if each.level == "warning"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("geography", type=Path)
    parser.add_argument("--beside", type=lambda path: Path(path).resolve())
    parser.add_argument("--geos", type=int, action="append")
    parser.add_argument("--keep", type=lambda path: Path(path).resolve())
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        root = options.keep or Path(scratch)
        # Compiles each checkout's kernels, where that is still to do.
        with contextlib.redirect_stdout(io.StringIO()):
            measure(root / "warm", areas(options.geography, 60), options.beside)
        cost(HERE, "-c", _COMPILE_FOR_MANY)
        found = {
            count: measure(root / str(count), areas(options.geography, count), options.beside)
            for count in options.geos or (210, 328, 3279, 32791)
        }
    steps = [(few, many) for few in found for many in found if round(many / few) == 10]
    print_table(
        ["growth in CPU time", *(f"{few:,} to {many:,} geos" for few, many in steps)],
        (
            [name, *(f"{found[many][name].cpu / found[few][name].cpu:.1f}" for few, many in steps)]
            for name in next(iter(found.values()))
        ),
    )
