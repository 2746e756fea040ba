"""The time of a design and of a plan, here and in another checkout, taking turns.

python benchmarks/speed.py DATA_FOLDER --beside CHECKOUT [--case NAME]... [--repeats 2]

The panel is the demo's, up to its test. Each measurement has a process of its own, and follows a
small run that loads the compiled kernels. Times are the best of the repeats. The `panels` case,
which runs only when named, needs chicago_l_daily.csv and iowa_liquor_county_weekly.csv.
"""

import argparse
import datetime as dt
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import supergeo_core as sg
from supergeo_core.design.matching.pretest import prepare_pretest

try:
    # The first release's place comes first, as an editable install would lend that release ours.
    from supergeo_core.design import solver
except ImportError:
    from supergeo_core import solver

HERE = Path(__file__).resolve().parents[1]
DEMO = "demo"
OTHER_PANELS = ("chicago_l_daily.csv", "iowa_liquor_county_weekly.csv")
SEEDS = (1, 2)


# What a measuring process runs, with either checkout's package.


def panel_of(source):
    if source != DEMO:
        return sg.read_panel(source)
    return sg.synthetic_panel(210, 392, dt.date(2024, 1, 1)).until(dt.date(2024, 12, 29))


def timed(work):
    wall, cpu = time.perf_counter(), time.process_time()
    result = work()
    return result, {"wall": time.perf_counter() - wall, "cpu": time.process_time() - cpu}


def warm_up():
    panel = sg.synthetic_panel(24, 200)
    sg.find_design(panel, sg.DesignConfig(effort="quick"))
    if "treated_share" in sg.DesignConfig.model_fields:
        sg.find_design(panel, sg.DesignConfig(effort="quick", treated_share=0.2))


def time_design(settings):
    panel, config = panel_of(DEMO), sg.DesignConfig(**settings)
    return timed(lambda: sg.randomize(sg.find_design(panel, config), 0))[1]


def time_plan():
    panel = panel_of(DEMO)
    assignment = sg.randomize(sg.find_design(panel, sg.DesignConfig(effort="quick")), 0)
    return timed(lambda: sg.plan(panel, assignment, sg.PlanConfig(budget=1_500_000)))[1]


def save_problem(source, path):
    problem = prepare_pretest(panel_of(source), sg.DesignConfig()).problem
    np.savez(path, geos=problem.geos, features=problem.features, sizes=problem.sizes)


def time_solve(path, seed):
    with np.load(path) as saved:
        geos, features, sizes = tuple(saved["geos"].tolist()), saved["features"], saved["sizes"]
    config = solver.SolverConfig(min_pairs=6, seed=seed)
    found, times = timed(lambda: solver.solve(solver.Problem(geos, features, sizes, 4, config)))
    pair, side = np.array(found.best.pair), np.array(found.best.side)
    loss = sum(np.square(side[pair == k] @ features[pair == k]).sum() for k in set(pair))
    return times | {"loss": loss, "gap": max(0.0, 1 - found.lower_bound / loss)}


def measure(name, arguments):
    warnings.simplefilter("ignore", sg.SupergeoWarning)
    warm_up()
    print(json.dumps(globals()[name](*json.loads(arguments))))


# What compares them.


def apart(checkout, function, *arguments):
    command = [sys.executable, __file__, "--measure", function.__name__, json.dumps(arguments)]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    return json.loads(subprocess.check_output(command, env=environment))


def compare(case, target, ours, baseline, repeats):
    runs = [(apart(*ours), apart(*baseline)) for _ in range(repeats)]
    here, beside = (min(each, key=lambda run: run["wall"]) for each in zip(*runs, strict=True))
    cells = [case, *(f"{run['wall']:.1f} s ({run['cpu']:.1f} s CPU)" for run in (here, beside))]
    cells.append(f"{here['wall'] / beside['wall']:.2f} ({here['cpu'] / beside['cpu']:.2f} CPU)")
    quality = ""
    if "loss" in here:
        quality = f"loss {here['loss'] / beside['loss'] - 1:+.2%}; "
        quality += f"gap {here['gap']:.2%} against {beside['gap']:.2%}"
    print(f"| {' | '.join([*cells, quality, target])} |", flush=True)


def compare_solvers(case, target, options, maker, source, seed=0):
    """Both solvers get the features that the checkout `maker` prepares."""
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "problem.npz")
        apart(maker, save_problem, source, path)
        solves = [(checkout, time_solve, path, seed) for checkout in (HERE, options.beside)]
        compare(case, target, *solves, repeats=1)


def design_case(options):
    designs = [(checkout, time_design, {}) for checkout in (HERE, options.beside)]
    compare("standard `find_design`", "0.5", *designs, options.repeats)


def solve_case(options):
    target = "0.5; loss within 1%; gap no wider"
    compare_solvers("standard solve, baseline's features", target, options, options.beside, DEMO)
    compare_solvers("standard solve, our features", target, options, HERE, DEMO)


def plan_case(options):
    compare("`plan`", "0.5", (HERE, time_plan), (options.beside, time_plan), options.repeats)


def share_case(options):
    """The baseline is this checkout's design of two halves."""
    for effort in ("quick", "standard"):
        designs = [(HERE, time_design, {"effort": effort, "treated_share": s}) for s in (0.2, 0.5)]
        compare(f"a fifth treated beside a half, {effort}", "2", *designs, repeats=1)


def panels_case(options):
    for seed in SEEDS:
        compare_solvers(f"standard solve, seed {seed}", "", options, HERE, DEMO, seed)
    for name in OTHER_PANELS:
        compare_solvers(f"standard solve, {name}", "", options, HERE, str(options.data / name))


USUAL = {"design": design_case, "solve": solve_case, "plan": plan_case, "share": share_case}
CASES = USUAL | {"panels": panels_case}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA_FOLDER")
    parser.add_argument("--beside", type=Path, metavar="CHECKOUT", required=True)
    parser.add_argument("--case", action="append", choices=list(CASES))
    parser.add_argument("--repeats", type=int, default=2)
    options = parser.parse_args()
    options.beside = options.beside.resolve()
    # Otherwise the installed package would stand in for it, unnoticed.
    if not (options.beside / "supergeo_core").is_dir():
        parser.error(f"{options.beside} is not a checkout: it has no supergeo_core folder")
    print("| case | here | baseline | ratio | quality | target ratio |\n|---|---|---|---|---|---|")
    for name in options.case or USUAL:
        CASES[name](options)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        measure(*sys.argv[2:])
    else:
        main()
