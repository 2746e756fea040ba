import shutil

import pytest

from supergeo_dagster.loading.load import ingest
from tests.plugin.projects import HISTORY, WEEK, Folder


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
