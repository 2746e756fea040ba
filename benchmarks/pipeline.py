"""The pipeline end to end, in wall time.

python -m benchmarks.pipeline demo
python -m benchmarks.pipeline real DATA_FOLDER [--cases iowa chicago peer]
python -m benchmarks.pipeline backfill DATA_FOLDER [--weeks 26] [--effort standard]

DATA_FOLDER holds iowa_liquor_county_weekly.csv, chicago_l_daily.csv and
peers/trimmed_match_data_for_design.csv. Run once beforehand, so that the solver is compiled.
"""

import argparse
import contextlib
import datetime as dt
import json
import subprocess
import sys
import tempfile
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

import dagster as dg
import numpy as np
import pandas as pd
import yaml

from supergeo_core.evaluation import inject
from supergeo_core.reading.read import read_panel
from supergeo_dagster import query
from supergeo_dagster.local import server
from supergeo_dagster.local.home import dagster_home
from supergeo_dagster.project.folder import Project
from supergeo_dagster.workflow.experiments import load_experiment
from tests.plugin.ui_client import WEEKLY, backfill_ending, launch_backfill

FILES = {
    "iowa": "iowa_liquor_county_weekly.csv",
    "chicago": "chicago_l_daily.csv",
    "peer": "peers/trimmed_match_data_for_design.csv",
}
IROAS = 2.5


def supergeo(*arguments):
    command = [sys.executable, "-m", "supergeo_dagster.cli", *map(str, arguments)]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


def configure(folder, **sections):
    file = folder / "supergeo.yaml"
    config = yaml.safe_load(file.read_text())
    for name, settings in sections.items():
        config[name] = (config[name] or {}) | settings
    file.write_text(yaml.safe_dump(config))


def instance_of(folder):
    return dg.DagsterInstance.from_config(str(dagster_home(Project.load(folder))))


def demo(folder, options):
    began = time.monotonic()
    supergeo("demo", folder, "--no-ui")
    whole = time.monotonic() - began
    with instance_of(folder) as instance:
        # Newest first: the experiment's week at standard effort, after a quick earlier week.
        record = instance.get_run_records(dg.RunsFilter(job_name="supergeo_design_job"))[0]
        steps = instance.get_run_step_stats(record.dagster_run.run_id)
    solves = [(step.start_time, step.end_time) for step in steps if "solve[" in step.step_key]
    summed = sum(end - start for start, end in solves)
    span = max(end for _, end in solves) - min(start for start, _ in solves)
    print("| whole demo | weekly design job | solve ops | summed | first start to last end |")
    print("|---|---|---|---|---|")
    job = record.end_time - record.start_time
    print(f"| {whole:.0f} s | {job:.0f} s | {len(solves)} | {summed:.0f} s | {span:.0f} s |")


def real(folder, options):
    print("| panel | geos | pairs | loss / matched pairs | truth | readout | wall time |")
    print("|---|---|---|---|---|---|---|")
    for case in options.cases:
        began = time.monotonic()
        summary = experiment(folder / case, options.data / FILES[case], injected=case != "peer")
        design = query(
            folder / case, "SELECT designs.* FROM designs JOIN experiments ON week = design_week"
        ).iloc[0]
        print(
            f"| {case} | {design.geos} | {design.pairs} "
            f"| {design.loss / design.matched_pairs_loss:.3g} "
            f"| {'no test' if case == 'peer' else IROAS} "
            f"| {summary['experiments']['test']['readout']['headline']} "
            f"| {time.monotonic() - began:.0f} s |",
            flush=True,
        )


def experiment(folder, file, *, injected):
    """The last four whole weeks are the test. An injected one doubles a spend of 4% of response."""
    panel = read_panel(file)
    end = panel.end + dt.timedelta(days=panel.period_days - 1)
    end -= dt.timedelta(days=(end.weekday() + 1) % 7)
    start = end - dt.timedelta(days=27)
    (folder / "data").mkdir(parents=True)
    if injected:
        panel = replace(panel, spend=0.04 * np.abs(panel.response))
        history = panel.until(start - dt.timedelta(days=1)).to_frame()
        history.to_csv(folder / "data" / "history.csv", index=False)
    supergeo("init", folder, "--data", folder / "data" if injected else file)
    configure(
        folder,
        data={"end": end},
        design={"exclude_dates": [f"{start}..{end}"]},
        experiments={"test": {"test_start": start, "test_end": end, "replay": True, "seed": 0}},
    )
    if injected:
        supergeo("run", folder)
        assignment = load_experiment(Project.load(folder), "test").assignment
        frame = inject(panel, assignment, start=start, end=end, iroas=IROAS).to_frame()
        during = frame["date"].between(pd.Timestamp(start), pd.Timestamp(end))
        frame[during].to_csv(folder / "data" / "test.csv", index=False)
    return json.loads(supergeo("run", folder, "--json"))


def backfill(folder, options):
    file = options.data / FILES["chicago"]
    supergeo("init", folder, "--data", file)
    configure(folder, data={"end": read_panel(file).end}, design={"effort": options.effort})
    supergeo("run", folder)
    project, port = Project.load(folder), server.choose_port(None)
    last = project.calendar.last_week
    weeks = [str(last - dt.timedelta(weeks=back)) for back in range(options.weeks)]
    url = f"http://{server.HOST}:{port}"
    with server.serve(project, port):
        began = time.monotonic()
        launched = launch_backfill(url, (*WEEKLY, "design_backtest"), weeks)
        while not (status := backfill_ending(url, launched)):
            time.sleep(5)
        seconds = time.monotonic() - began
    with instance_of(folder) as instance:
        runs = instance.get_runs(dg.RunsFilter(tags={"dagster/backfill": launched}))
    counts = Counter(run.status.value.lower() for run in runs)
    scored = query(folder, "FROM design_backtests")
    ratio = np.exp(np.log(scored["error"] / scored["pairs_error"]).mean())
    print("| weeks | effort | status | runs | backtests | error / matched pairs | wall time |")
    print("|---|---|---|---|---|---|---|")
    print(
        f"| {options.weeks} | {options.effort} | {status} "
        f"| {', '.join(f'{n} {name}' for name, n in counts.items())} | {len(scored)} "
        f"| {ratio:.2f} | {seconds / 60:.1f} min |"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    commands = {"demo": demo, "real": real, "backfill": backfill}
    parser.add_argument("command", choices=commands)
    parser.add_argument("data", type=Path, nargs="?")
    parser.add_argument("--cases", nargs="+", choices=FILES, default=[*FILES])
    parser.add_argument("--weeks", type=int, default=26)
    parser.add_argument("--effort", default="standard")
    parser.add_argument("--keep", type=Path, help="a new folder in which to keep the projects")
    options = parser.parse_args()
    if options.command != "demo" and options.data is None:
        parser.error(f"{options.command} needs the data folder")
    place = contextlib.nullcontext(options.keep) if options.keep else tempfile.TemporaryDirectory()
    with place as folder:
        commands[options.command](Path(folder), options)


if __name__ == "__main__":
    main()
