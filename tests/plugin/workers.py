"""What the fault tests run in other processes."""

import multiprocessing

from supergeo_dagster.loading.load import ingest
from supergeo_dagster.workflow.freezing import freeze
from tests.plugin.projects import WEEK

CONTEXT = multiprocessing.get_context("forkserver")
CONTEXT.set_forkserver_preload([__name__, "supergeo_dagster.automation.preload"])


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
