"""Checks that seeded results equal those of another checkout, for each kind of test.

    python benchmarks/same_results.py OTHER_CHECKOUT

Both checkouts design, draw, plan, inject and read out the same synthetic tests, through the public
API. Every field that the other stores is compared, numbers to 1e-9. Findings are compared by code.
It also lists the other's command-line flags that this checkout lacks.
"""

import json
import math
import os
import subprocess
import sys
from pathlib import Path

START, END = "2024-07-01", "2024-07-28"
# Settings of the design, the plan and the readout.
KINDS = {
    "pairs": ({}, {"target_iroas": 2}, {}),
    "go-dark": ({}, {"test_type": "go_dark", "assumed_iroas": 3, "margin": 0.5}, {"margin": 0.5}),
    "holdback": ({}, {"test_type": "holdback", "budget": 5e5}, {"estimator": "trimmed"}),
    "cooldown": ({}, {"budget": 5e5, "cooldown_days": 7}, {"cooldown_days": 7, "interval": "t"}),
    "a fifth": ({"treated_share": 0.2}, {}, {}),
    "cells": ({"cells": {"tv": 0.25, "search": 0.25}}, {"budget": 9e5}, {}),
    "fixed geos": ({"never_treat": ["market_03"], "always_treat": ["market_05"]}, {}, {}),
    "crossover": ({}, {"crossover": True, "washout_days": 7, "budget": 5e5}, {}),
    "sequential": ({}, {"sequential": True, "budget": 5e5}, {}),
    "weekly": ({}, {"budget": 5e5}, {}),
    "imported pairs": ({}, {"budget": 5e5}, {}),
    "chosen geos": ({}, {"budget": 5e5, "assumed_iroas": 3}, {}),
    "staggered": ({}, {"budget": 5e5}, {}),
}
# These hold the time taken, the version, or words.
IGNORED = {"seconds", "version", "format_version", "message", "detail"}


def results() -> dict:
    import warnings

    import pandas as pd

    import supergeo_core as sg
    from supergeo_dagster.cli import main

    warnings.simplefilter("ignore", sg.SupergeoWarning)
    found = {}
    for kind, (designing, planning, reading) in KINDS.items():
        panel = sg.synthetic_panel(40, 238, kind="messy")
        if kind == "weekly":
            sums = (each.reshape(40, -1, 7).sum(axis=2) for each in (panel.response, panel.spend))
            panel = sg.Panel(panel.geos, panel.dates[::7], *sums, period_days=7)
        config = sg.DesignConfig(pretest_end="2024-06-30", effort="quick", **designing)
        design = sg.find_design(panel, config)
        arms = sg.randomize(design, 1)
        if kind == "imported pairs":
            arms = sg.read_assignment(arms.to_frame())
        if kind in ("chosen geos", "staggered"):
            table = pd.DataFrame(
                {"geo": panel.geos, "arm": ["control", "treatment"] * 3 + ["c"] * 34}
            )
            starts = ["", START, "", "2024-07-08", "", "2024-07-15"] + [""] * 34
            arms = sg.read_assignment(table.assign(start=starts) if kind == "staggered" else table)
        plan = sg.plan(panel, arms, sg.PlanConfig(test_start=START, **planning))
        settings = plan.readout_settings()
        change = {
            k: v for k, v in settings.items() if k in ("test_type", "swap_date", "washout_days")
        }
        tested = sg.inject(
            panel, arms, start=START, end=END, iroas=2.5, budget=plan.budget, **change
        )
        analysis = sg.AnalysisConfig(test_start=START, test_end=END, **settings, **reading)
        readout = sg.analyze(tested, arms, analysis, planned_spend=plan.spend_change)
        made = {"design": design, "assignment": arms, "plan": plan, "readout": readout}
        found[kind] = {name: json.loads(each.to_json()) for name, each in made.items()}
        found[kind]["daily"] = plan.to_frame().astype({"date": str}).to_dict("list")
    commands = {name: main.get_command(None, name) for name in main.list_commands(None)}
    flags = [
        f"{name} {flag}"
        for name, command in commands.items()
        for option in command.params
        for flag in (*option.opts, *option.secondary_opts)
    ]
    return {"results": found, "flags": flags}


def differences(then, now, path=""):
    if path.endswith("findings"):
        before, after = ({(each["code"], each["level"]) for each in v} for v in (then, now))
        yield from (f"{path}: no longer {code}" for code, _ in sorted(before - after))
        yield from (f"{path}: now {code}" for code, _ in sorted(after - before))
    elif isinstance(then, dict) and isinstance(now, dict):
        for key in sorted(then.keys() - IGNORED):
            yield from differences(then[key], now.get(key, "missing"), f"{path}.{key}")
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        for before, after in zip(then, now, strict=True):
            yield from differences(before, after, path)
    elif isinstance(then, float) and isinstance(now, float):
        if not math.isclose(then, now, rel_tol=1e-9, abs_tol=1e-9):
            yield path
    elif then != now:
        yield path


def main() -> None:
    if sys.argv[1] == "--dump":
        print(json.dumps(results()))
        return
    runs = [
        subprocess.Popen(
            [sys.executable, __file__, "--dump"],
            env=os.environ | {"PYTHONPATH": str(Path(checkout).resolve())},
            stdout=subprocess.PIPE,
        )
        for checkout in (sys.argv[1], Path(__file__).parents[1])
    ]
    then, now = (json.loads(each.communicate()[0]) for each in runs)
    for kind in KINDS:
        found = differences(then["results"][kind], now["results"][kind])
        paths = sorted({path.lstrip(".").partition(".market_")[0] for path in found})
        print(f"{kind}: {'; '.join(paths) or 'equal'}")
    print("Flags that are gone:", sorted(set(then["flags"]) - set(now["flags"])) or "none")


if __name__ == "__main__":
    main()
