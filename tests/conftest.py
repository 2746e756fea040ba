from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

SERVERS = {"_postgres", "_mariadb", "bucket"}


def pytest_itemcollected(item):
    if SERVERS & set(item.fixturenames):
        item.add_marker("server")


def pytest_collection_modifyitems(items):
    """The plugin's files take longest, so starting with them lets the workers finish together."""
    items.sort(key=lambda item: not item.nodeid.startswith("tests/plugin"))


@pytest.fixture(scope="session")
def shared():
    """Outside reference data, which is not part of the repository."""
    folder = Path(__file__).parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the reference data folder ../shared is absent")
    return folder


@pytest.fixture
def write(tmp_path):
    def write(content, name="data.csv", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write
