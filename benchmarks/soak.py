"""Mistreats a small project, then compares its warehouse and outputs/ with those of a clean run.

python -m benchmarks.soak ticks [--seeds 0 1 2] [--steps 24]
python -m benchmarks.soak daemon [--seeds 0] [--steps 12]

`ticks` evaluates the sensors directly and kills single runs. `daemon` runs `supergeo ui`, and
kills the whole server at once, as a power cut would. It needs Linux.
"""

import argparse
import contextlib
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import dagster as dg

from supergeo_dagster import workflow
from supergeo_dagster.local.home import dagster_home
from tests.plugin import soak
from tests.plugin.processes import SUPERGEO, free_port, listens, wait_for
from tests.plugin.ticking import ticking, typo

UNDER_WAY = dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTED])


def start(folder):
    port = free_port()
    command = [*SUPERGEO, "ui", folder.path, "--port", str(port)]
    server = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    wait_for(lambda: listens(port), "the webserver")
    return server


def power_cut(server):
    """Its children lead the process groups of everything else that it started."""
    children = subprocess.check_output(["ps", "-o", "pid=", "--ppid", str(server.pid)]).split()
    server.kill()
    for child in children:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(int(child), signal.SIGKILL)
    server.wait()


def is_idle(folder, instance):
    state = workflow.State.read(folder.project)
    finders = (workflow.due_load, workflow.due_designs, workflow.due_backtests)
    finders += (workflow.due_freezes, workflow.due_readouts, workflow.due_publishing)
    is_due = any(any(find(state)) for find in finders)
    return not is_due and all(run.is_finished for run in instance.get_runs())


def soak_daemon(path, seed, steps, log):
    pace = {"check_seconds": 10, "settle_seconds": 2, "retry_seconds": 5}
    folder, kills = soak.make_project(path, running=True, **pace), 0
    with ticking(folder) as ticker:
        time.sleep(2)
        ticker.settle()
        instance = ticker.instance
        frozen, mischief = soak.fixed_parts(folder), soak.Mischief(folder, seed)
        server = start(folder)
        try:
            for step, act in enumerate(mischief.acts(steps)):
                act()
                deadline = time.monotonic() + 25
                while time.monotonic() < deadline and not instance.get_runs_count(UNDER_WAY):
                    time.sleep(0.2)
                fate = mischief.rng.choice(["finishes", "killed", "typo"])
                log(f"{step} {act.__name__}: {fate}")
                if fate == "killed":
                    power_cut(server)
                    kills += instance.get_runs_count(UNDER_WAY)
                    server = start(folder)
                with typo(folder) if fate == "typo" else contextlib.nullcontext():
                    time.sleep(mischief.rng.uniform(5, 15))
                assert soak.fixed_parts(folder) == frozen
            mischief.undo()

            def has_converged():
                # A run that was under way may have amended the budget since.
                mischief.withdraw()
                return is_idle(folder, instance)

            wait_for(has_converged, "the project to converge", 600)
        finally:
            server.terminate()
            server.wait()
    assert soak.fixed_parts(folder) == frozen
    return folder, kills


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("mode", choices=["ticks", "daemon"])
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--steps", type=int, default=12)
    arguments = parser.parse_args()
    run = soak.soak if arguments.mode == "ticks" else soak_daemon
    print(
        "| seed | steps | runs | killed | not successful | amendments | differences | wall time |"
    )
    print("|---|---|---|---|---|---|---|---|")
    failed = False
    for seed in arguments.seeds:
        began = time.monotonic()
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch)
            folder, kills = run(
                path / "soaked", seed, arguments.steps, lambda line: print(line, file=sys.stderr)
            )
            found = soak.differences(folder, soak.clean_run(folder, path / "clean"))
            amendments = len(folder.sql("FROM amendments"))
            with dg.DagsterInstance.from_config(str(dagster_home(folder.project))) as instance:
                ends = Counter(each.is_success for each in instance.get_runs())
        failed |= bool(found)
        print(
            f"| {seed} | {arguments.steps} | {ends.total()} | {kills} | {ends[False]} | "
            f"{amendments} | {', '.join(found) or 'none'} | {time.monotonic() - began:.0f} s |",
            flush=True,
        )
    sys.exit(failed)


if __name__ == "__main__":
    main()
