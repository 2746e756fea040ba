import pytest

from supergeo_dagster.local import dagster_home, serve
from tests.plugin.processes import free_port
from tests.plugin.ui_client import graphql

pytestmark = pytest.mark.server

LOCATIONS = "{ workspaceOrError { ... on Workspace { locationEntries { name } } } }"


def test_locations_that_the_user_added_to_the_workspace_are_served(folder):
    home, port = dagster_home(folder.project), free_port()
    (home / "theirs.py").write_text("import dagster\n\ndefs = dagster.Definitions()\n")
    with (home / "workspace.yaml").open("a") as workspace:
        workspace.write("  - python_file: {relative_path: theirs.py, location_name: theirs}\n")
    with serve(folder.project, port):
        found = graphql(f"http://127.0.0.1:{port}", LOCATIONS)["locationEntries"]
    assert {entry["name"] for entry in found} == {"supergeo", "theirs"}
