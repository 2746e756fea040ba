import shutil

import pytest

from supergeo_dagster.loading.load import ingest
from tests.plugin.databases import emptied
from tests.plugin.projects import HISTORY, WEEK, Folder
from tests.postgres import postgres


@pytest.fixture
def folder(tmp_path):
    """A project with no data."""
    return Folder.make(tmp_path / "project")


@pytest.fixture(scope="session")
def _designed(tmp_path_factory):
    folder = Folder.make(tmp_path_factory.mktemp("designed"))
    folder.load("history.csv", HISTORY)
    assert folder.run("design", WEEK).success
    return folder


@pytest.fixture
def designed(_designed, tmp_path):
    """A project with six weeks of history and the design of the last."""
    folder = Folder(shutil.copytree(_designed.path, tmp_path / "project"))
    # To a sensor, the copies are files that have just been dropped.
    ingest(folder.project)
    return folder


@pytest.fixture(scope="session")
def _postgres():
    with postgres() as url:
        yield url


@pytest.fixture
def database(_postgres, monkeypatch):
    """An empty PostgreSQL database, whose URL is in SALES_URL."""
    monkeypatch.setenv("SALES_URL", _postgres)
    with emptied(_postgres) as found:
        yield found
