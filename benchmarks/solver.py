"""The solver's loss, time and memory beside the paper's methods, as a Markdown table.

python benchmarks/solver.py DATA_FOLDER [--case NAME]...

The folder holds sizes_us_dma.csv and sizes_us_county.csv (geo, size), and
iowa_liquor_city_weekly.csv (date, geo, response). Each measurement has a process of its own.
"""

import multiprocessing
import os
import resource
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

from supergeo_core.arrays import Floats
from supergeo_core.design.config import DesignConfig
from supergeo_core.design.matching.pretest import prepare_pretest
from supergeo_core.reading.read import read_panel
from supergeo_core.solver import Problem, SolverConfig, build_pool, plan_strategies, solve
from supergeo_core.solver.search.cover import cover_model, start_from
from supergeo_core.solver.search.enumeration import group_count

Row = tuple[str, str, str, str]
HEURISTIC_TIME = 10
PLAIN_MIP_TIME = 20


@dataclass(frozen=True)
class Run:
    """`loss` is a share of the matched-pairs loss."""

    loss: float
    seconds: float
    cpu_seconds: float
    optimal: bool = False
    gap: float = 1.0
    megabytes: float = 0.0

    @property
    def time(self) -> str:
        return f"{self.seconds:.1f} s ({self.cpu_seconds:.1f} s CPU)"


def apart(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def on_totals(sizes: Floats, **settings: Any) -> Problem:
    geos = tuple(f"{number:05}" for number in range(len(sizes)))
    return Problem(geos, sizes[:, None], sizes, 4, SolverConfig(**settings))


def read_sizes(path: Path) -> Floats:
    return np.sort(pd.read_csv(path)["size"].to_numpy(float))[::-1]


def lognormal(geos: int, seed: int = 0) -> Floats:
    return np.random.default_rng(seed).lognormal(size=geos)


def warm_up() -> tuple[float, float]:
    """Calls every compiled kernel."""
    wall, cpu = time.perf_counter(), time.process_time()
    assert solve(on_totals(lognormal(40), effort="quick")).optimal
    return time.perf_counter() - wall, time.process_time() - cpu


def ours(*problems: Problem) -> list[Run]:
    warm_up()
    runs = []
    for given in problems:
        wall, cpu = time.perf_counter(), time.process_time()
        found = solve(Problem(given.geos, given.features, given.sizes, 4, given.config))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        runs.append(
            Run(
                loss=found.best.loss / found.matched_pairs.loss,
                seconds=time.perf_counter() - wall,
                cpu_seconds=time.process_time() - cpu,
                optimal=found.optimal,
                gap=1 - found.lower_bound / found.best.loss,
                megabytes=peak / (1e6 if sys.platform == "darwin" else 1e3),
            )
        )
    return runs


def allocated_megabytes(sizes: Floats) -> float:
    """The peak of the solve's own arrays, without the interpreter and the libraries."""
    warm_up()
    tracemalloc.start()
    solve(on_totals(sizes))
    return tracemalloc.get_traced_memory()[1] / 1e6


def papers(sizes: Floats, strategy: dict[str, Any], seconds: float) -> Run:
    """One pool in SCIP at its default settings, on the clock only while SCIP runs.

    A heuristic starts from matched pairs, and a random one is redrawn while time remains.
    """
    plain = strategy["kind"] == "exhaustive"
    least, spent, cpu, seed = np.inf, 0.0, 0.0, 0
    while True:
        problem = on_totals(sizes, strategies=[strategy], seed=seed)
        pool = build_pool(problem, *plan_strategies(problem))
        shares = problem.units.scores(pool.groups) / problem.units.loss(pool.start)
        model, chosen = cover_model(problem.units, pool.groups, 1e7 * shares)
        if not plain:
            start_from(model, chosen[: len(pool.start)])
        model.setParam("limits/time", seconds - spent)
        wall, began = time.perf_counter(), time.process_time()
        model.optimize()
        spent, cpu = spent + time.perf_counter() - wall, cpu + time.process_time() - began
        if model.getNSols():
            least = min(least, shares[[model.getVal(x) > 0.5 for x in chosen]].sum())
        if strategy["kind"] != "partition" or spent >= seconds:
            return Run(least, spent, cpu, plain and model.getStatus() == "optimal")
        seed += 1


def compile_case(data: Path) -> Iterator[Row]:
    usual = dict(os.environ)
    with tempfile.TemporaryDirectory() as empty:
        os.environ["NUMBA_CACHE_DIR"] = empty
        try:
            for case in ("First call, compiling", "First call, from the cache"):
                yield case, "", Run(0, *apart(warm_up)).time, "40 geos, quick"
        finally:
            os.environ.clear()
            os.environ.update(usual)


def dma_case(data: Path) -> Iterator[Row]:
    sizes = read_sizes(data / "sizes_us_dma.csv")
    (run,) = apart(ours, on_totals(sizes))
    yield "210 DMAs, standard", f"{run.loss:.1e}", run.time, ""
    alpha = 1_000 / group_count(len(sizes) - 1, on_totals(sizes).units)
    for label, strategy in {
        "partition heuristic, 10 parts": {"kind": "partition", "partitions": 10},
        "per-geo heuristic, 20 x 1,000 groups": {"kind": "per_geo", "alpha": alpha, "beta": 20},
    }.items():
        rival = apart(papers, sizes, strategy, HEURISTIC_TIME * run.seconds)
        note = f"{rival.loss / run.loss:,.0f} times our loss"
        yield f"- {label}", f"{rival.loss:.2g}", rival.time, note


def quick_case(data: Path) -> Iterator[Row]:
    sizes = read_sizes(data / "sizes_us_dma.csv")
    runs = apart(ours, *(on_totals(sizes, effort="quick", seed=seed) for seed in range(10)))
    losses, slowest = [run.loss for run in runs], max(runs, key=lambda run: run.seconds)
    note = f"best {min(losses):.1e}"
    yield "210 DMAs, quick, worst of 10 seeds", f"{max(losses):.1e}", slowest.time, note


def exact_case(data: Path) -> Iterator[Row]:
    dmas = read_sizes(data / "sizes_us_dma.csv")[:50]
    for label, sizes in (("50 largest DMAs", dmas), ("50 lognormal geos", lognormal(50))):
        (run,) = apart(ours, on_totals(sizes, effort="thorough"))
        yield f"{label}, thorough", f"{run.loss:.1e}", run.time, _proof(run)
        rival = apart(papers, sizes, {"kind": "exhaustive"}, PLAIN_MIP_TIME * run.seconds)
        ending = "proven optimal in" if rival.optimal else "stopped unproven at"
        note = f"{ending} {rival.seconds / run.seconds:.0f} times our time"
        loss = f"{rival.loss:.1e}" if np.isfinite(rival.loss) else "no design"
        yield "- the plain MIP", loss, rival.time, note


def cities_case(data: Path) -> Iterator[Row]:
    frame = pd.read_csv(data / "iowa_liquor_city_weekly.csv", dtype={"geo": str})
    largest = frame.groupby("geo")["response"].sum().nlargest(210).index
    panel = read_panel(frame[frame["geo"].isin(largest)])
    for effort in ("quick", "standard", "thorough"):
        config = DesignConfig(objective="trajectory", effort=effort)
        (run,) = apart(ours, prepare_pretest(panel, config).problem)
        yield f"210 Iowa cities, trajectory, {effort}", f"{run.loss:.4f}", run.time, _proof(run)


def counties_case(data: Path) -> Iterator[Row]:
    (run,) = apart(ours, on_totals(read_sizes(data / "sizes_us_county.csv")))
    yield "3,142 counties, standard", f"{run.loss:.1e}", run.time, f"{run.megabytes:.0f} MB"


def scaling_case(data: Path) -> Iterator[Row]:
    for geos in (2_100, 21_000):
        (run,) = apart(ours, on_totals(lognormal(geos)))
        arrays = apart(allocated_megabytes, lognormal(geos))
        note = f"{run.megabytes:.0f} MB, of which {arrays:.1f} MB for the solve"
        yield f"{geos:,} lognormal geos, standard", f"{run.loss:.1e}", run.time, note


def _proof(run: Run) -> str:
    if run.optimal:
        return "proven optimal"
    return f"proven gap {run.gap:.2%}" if run.gap < 1 else "no bound"


CASES = {
    "compile": compile_case,
    "dma": dma_case,
    "quick": quick_case,
    "exact": exact_case,
    "cities": cities_case,
    "counties": counties_case,
    "scaling": scaling_case,
}


@click.command(help=__doc__.splitlines()[0])
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--case", "names", multiple=True, type=click.Choice(list(CASES)))
def main(data: Path, names: tuple[str, ...]) -> None:
    click.echo("| Case | Loss | Time | Notes |\n|---|---:|---:|---|")
    for name in names or CASES:
        for row in CASES[name](data):
            click.echo(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main()
