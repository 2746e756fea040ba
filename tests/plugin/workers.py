"""What the fault tests run in other processes."""

import multiprocessing
import os
import signal
from concurrent.futures import ProcessPoolExecutor
from types import SimpleNamespace

import dagster as dg
import numpy as np
import pytest

from supergeo_core.solver.model import packing
from supergeo_dagster.assets.run_hosts import record_host
from supergeo_dagster.loading.load import ingest
from supergeo_dagster.local.home import dagster_home
from supergeo_dagster.workflow.freezing import freeze
from tests.plugin.projects import WEEK

CONTEXT = multiprocessing.get_context("forkserver")
CONTEXT.set_forkserver_preload([__name__, "supergeo_dagster.preload"])


def start(gate, work, *args):
    process = CONTEXT.Process(target=_after, args=(gate, work, *args))
    process.start()
    return process


def _after(gate, work, *args):
    gate.wait(120)
    work(*args)


def load_and_read(folder, day, geos):
    ingest(folder.project, day, day)
    for _ in range(2):
        counts = folder.sql("SELECT date, count(*) AS geos FROM geo_daily GROUP BY date")
        assert set(counts["geos"]) == {geos}
        assert day in set(counts["date"].dt.date)


def load(folder):
    ingest(folder.project)


def design(folder):
    assert folder.run("design", WEEK).success


def flip_coins(folder, name):
    freeze(folder.project, name)


def report_coins(folder, name, path):
    path.write_text(freeze(folder.project, name).frozen.assignment_json)


def start_run(instance, job_name, tags):
    """A run that this process has started, as far as the instance can tell."""
    run = instance.add_run(dg.DagsterRun(job_name, tags=tags))
    started = dg.DagsterEvent(dg.DagsterEventType.RUN_START.value, job_name, pid=os.getpid())
    instance.report_dagster_event(started, run.run_id)
    return run.run_id


def orphans(folder, job_names):
    """The ids of runs that began a step, in a process that has since gone."""
    with ProcessPoolExecutor(1, CONTEXT) as pool:
        return pool.submit(_start_runs, folder, job_names).result()


def _start_runs(folder, job_names):
    with dg.DagsterInstance.from_config(str(dagster_home(folder.project))) as instance:
        runs = [start_run(instance, name, {}) for name in job_names]
    for run_id in runs:
        record_host(folder.project, run_id)
    return runs


def pack(listening):
    """Ends well only if SCIP passes Ctrl-C on. Python itself ignores the signal here."""
    signal.signal(signal.SIGINT, lambda *_: None)
    listening.set()
    loads = np.linspace(2, 1, 90) ** 1.1
    units = SimpleNamespace(loads=loads, max_load=loads.sum() / 30, min_size=3, max_size=3)
    with pytest.raises(KeyboardInterrupt):
        packing._pack_exactly(units, np.arange(90))
    signal.signal(signal.SIGINT, signal.SIG_IGN)
