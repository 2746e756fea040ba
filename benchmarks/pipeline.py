"""The pipeline end to end.

python -m benchmarks.pipeline demo [--beside CHECKOUT]
python -m benchmarks.pipeline idle [--beside CHECKOUT]
python -m benchmarks.pipeline real DATA_FOLDER [--cases iowa chicago peer]
python -m benchmarks.pipeline backfill DATA_FOLDER [--weeks 26] [--efforts quick] [--repeats 2]

DATA_FOLDER holds iowa_liquor_county_weekly.csv, chicago_l_daily.csv and
peers/trimmed_match_data_for_design.csv. CHECKOUT is another release's source. Run once beforehand,
so that the solver is compiled, and give both checkouts their bytecode with compileall.
"""

import argparse
import contextlib
import datetime as dt
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import dagster as dg
import numpy as np
import pandas as pd
import psutil
import yaml

from benchmarks.precision.protocol import print_table
from supergeo_core.evaluation import inject
from supergeo_core.reading.read import read_panel
from supergeo_dagster import query
from supergeo_dagster.local import server
from supergeo_dagster.local.home import dagster_home
from supergeo_dagster.project.folder import Project
from supergeo_dagster.workflow.experiments import load_experiment
from tests.plugin.processes import SUPERGEO, free_port, listens, running, wait_for
from tests.plugin.ui_client import WEEKLY, backfill_ending, launch_backfill

FILES = {
    "iowa": "iowa_liquor_county_weekly.csv",
    "chicago": "chicago_l_daily.csv",
    "peer": "peers/trimmed_match_data_for_design.csv",
}
IROAS = 2.5
IDLE_SECONDS = 300


def launched(checkout):
    """How to start that checkout's command."""
    root = str(checkout or Path(__file__).parents[1])
    return {"cwd": root, "env": os.environ | {"PYTHONPATH": root}}


def supergeo(*arguments, checkout=None):
    command = [*SUPERGEO, *map(str, arguments)]
    options = {"stdout": subprocess.PIPE, "text": True, "check": True, **launched(checkout)}
    return subprocess.run(command, **options).stdout


def cpu_seconds(pid):
    """Of a process, its descendants, and those of them that have ended."""
    total, parent = 0.0, psutil.Process(pid)
    for each in [parent, *parent.children(recursive=True)]:
        with contextlib.suppress(psutil.NoSuchProcess):
            total += sum(each.cpu_times()[:4])
    return total


def configure(folder, **sections):
    file = folder / "supergeo.yaml"
    config = yaml.safe_load(file.read_text())
    for name, settings in sections.items():
        config[name] = (config[name] or {}) | settings
    file.write_text(yaml.safe_dump(config))


def instance_of(folder):
    return dg.DagsterInstance.from_config(str(dagster_home(Project.load(folder))))


def checkouts(options):
    return {"this": None, **({"beside": options.beside.resolve()} if options.beside else {})}


def demo(folder, options):
    """The checkouts take turns, since the machine's speed drifts."""
    rows = []
    for repeat in range(options.repeats):
        seconds = []
        for name, checkout in checkouts(options).items():
            began = time.monotonic()
            supergeo("demo", folder / f"{name}{repeat}", "--no-ui", checkout=checkout)
            seconds.append(time.monotonic() - began)
        rows.append([*(f"{each:.1f} s" for each in seconds), f"{seconds[-1] / seconds[0]:.2f}"])
    print_table([*checkouts(options), "times as fast"], rows)


def idle(folder, options):
    """Both serve their finished demo at the same time, with no browser open."""
    with contextlib.ExitStack() as stack:
        servers = {}
        for name, checkout in checkouts(options).items():
            if not (folder / f"{name}0").exists():
                supergeo("demo", folder / f"{name}0", "--no-ui", checkout=checkout)
            command = [
                *SUPERGEO,
                "ui",
                str(folder / f"{name}0"),
                "--port",
                str(port := free_port()),
            ]
            started = running(command, folder / f"{name}.log", **launched(checkout))
            servers[name] = stack.enter_context(started).pid
            wait_for(lambda port=port: listens(port), "the UI")
        time.sleep(60)
        before = {name: cpu_seconds(pid) for name, pid in servers.items()}
        time.sleep(IDLE_SECONDS)
        used = {name: cpu_seconds(pid) - before[name] for name, pid in servers.items()}
    rows = ([n, f"{s / IDLE_SECONDS:.1%}", f"{s / used['this']:.2f}"] for n, s in used.items())
    print_table(["checkout", "share of a core", "against this"], rows)


def real(folder, options):
    print("| panel | geos | pairs | loss / matched pairs | truth | readout | wall time |")
    print("|---|---|---|---|---|---|---|")
    for case in options.cases:
        began = time.monotonic()
        summary = experiment(
            folder / case, options.data.resolve() / FILES[case], injected=case != "peer"
        )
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
    header = ["effort", "runs", "loop", "from the first run", "ratio", "from the click", "ratio"]
    cases = [(effort, repeat) for effort in options.efforts for repeat in range(options.repeats)]
    print_table(header, (backfill_row(folder / f"{e}{n}", options, e) for e, n in cases))


def loop_seconds(file, folder, effort, weeks):
    began = time.monotonic()
    loop = [sys.executable, "-m", "benchmarks.plain_loop", file, folder, effort]
    for process in [subprocess.Popen([*loop, *weeks[half::2]]) for half in (0, 1)]:
        assert process.wait() == 0
    return time.monotonic() - began


def backfill_row(folder, options, effort):
    """Dagster looks for new backfills every 30 seconds, so the wait for that is shown apart."""
    file = (options.data / FILES["chicago"]).resolve()
    supergeo("init", folder, "--data", file)
    configure(folder, data={"end": read_panel(file).end}, design={"effort": effort})
    supergeo("run", folder)
    project, port = Project.load(folder), server.choose_port(None)
    last = project.calendar.last_week
    weeks = [str(last - dt.timedelta(weeks=back)) for back in range(options.weeks)]

    before = loop_seconds(file, folder / "loop", effort, weeks)
    url = f"http://{server.HOST}:{port}"
    with server.serve(project, port):
        # Past the daemon's start, and half-way to its next look.
        time.sleep(15)
        clicked = time.time()
        backfill_id = launch_backfill(url, (*WEEKLY, "design_backtest"), weeks)
        while not (status := backfill_ending(url, backfill_id)):
            time.sleep(5)
    assert status == "COMPLETED_SUCCESS", status
    # The machine's speed drifts, so the loop is timed on both sides.
    plain = (before + loop_seconds(file, folder / "loop", effort, weeks)) / 2
    for week in weeks:
        pairs = query(folder, "SELECT geo, pair, side FROM design_geos WHERE week = ?", [week])
        assert pairs.to_csv(index=False) == (folder / "loop" / week / "design.csv").read_text(
            "utf-8-sig"
        )
    with instance_of(folder) as instance:
        runs = instance.get_run_records(dg.RunsFilter(tags={"dagster/backfill": backfill_id}))
    ended = max(run.end_time for run in runs)
    spans = (ended - min(run.create_timestamp.timestamp() for run in runs), ended - clicked)
    cells = (text for span in spans for text in (f"{span:.0f} s", f"{span / plain:.2f}"))
    return [effort, str(len(runs)), f"{plain:.0f} s", *cells]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    commands = {"demo": demo, "idle": idle, "real": real, "backfill": backfill}
    parser.add_argument("command", choices=commands)
    parser.add_argument("data", type=Path, nargs="?")
    parser.add_argument("--cases", nargs="+", choices=FILES, default=[*FILES])
    parser.add_argument("--weeks", type=int, default=26)
    parser.add_argument("--efforts", nargs="+", default=["quick", "standard"])
    parser.add_argument("--beside", type=Path)
    parser.add_argument("--repeats", type=int, default=2)
    parser.add_argument("--keep", type=Path, help="a new folder in which to keep the projects")
    options = parser.parse_args()
    if options.command in ("real", "backfill") and options.data is None:
        parser.error(f"{options.command} needs the data folder")
    place = contextlib.nullcontext(options.keep) if options.keep else tempfile.TemporaryDirectory()
    with place as folder:
        commands[options.command](Path(folder).resolve(), options)


if __name__ == "__main__":
    main()
