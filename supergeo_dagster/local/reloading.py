"""Clicks the UI's Reload button for the user, whenever supergeo.yaml is saved and valid."""

import json
import threading
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from supergeo_core.errors import SupergeoError
from supergeo_core.progress import Progress
from supergeo_dagster.local.home import HOST, LOCATION
from supergeo_dagster.project import CONFIG_FILE, Project

_LOOK_SECONDS, _BUSY_SECONDS, _RELOAD_SECONDS = 1, 3, 300
_RELOAD = """mutation($name: String!) {
  reloadRepositoryLocation(repositoryLocationName: $name) {
    ... on WorkspaceLocationEntry {
      locationOrLoadError { ... on PythonError { message causes { message } } }
    }
    ... on Error { message }
  }
}"""


@contextmanager
def reloading(
    project: Project, port: int, served: bytes | None, is_busy: Callable[[], bool], tell: Progress
) -> Iterator[None]:
    """`served` are the settings at the server's start, and `is_busy` says if a run is under way."""
    closing = threading.Event()

    def watch() -> None:
        loaded = served
        while not closing.wait(_LOOK_SECONDS):
            # An editor may remove the file for a moment as it saves.
            if (saved := saved_settings(project)) in (None, loaded):
                continue
            loaded = saved
            try:
                Project.load(project.directory)
                if is_idle():
                    loaded = saved_settings(project)
                    Project.load(project.directory)
                    tell(_reload(port))
            except (SupergeoError, OSError) as error:
                # The definitions stay, so that their sensors can report the mistake.
                tell(f"The definitions are not reloaded. {error}")

    def is_idle() -> bool:
        """Only the code server that started a run can terminate it."""
        if is_busy():
            tell(f"{CONFIG_FILE} has changed. It is reloaded once no run is under way.")
            while not closing.wait(_BUSY_SECONDS) and is_busy():
                pass
        return not closing.is_set()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        closing.set()


def saved_settings(project: Project) -> bytes | None:
    with suppress(OSError):
        return (project.directory / CONFIG_FILE).read_bytes()
    return None


def _reload(port: int) -> str:
    body = json.dumps({"query": _RELOAD, "variables": {"name": LOCATION}}).encode()
    headers = {"Content-Type": "application/json"}
    request = urllib.request.Request(f"http://{HOST}:{port}/graphql", body, headers)
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(request, timeout=_RELOAD_SECONDS) as reply:
        [found] = json.load(reply)["data"].values()
    if "message" in (error := found.get("locationOrLoadError") or found):
        # Dagster wraps our error in one of its own.
        raise SupergeoError([error, *error.get("causes", [])][-1]["message"].strip())
    return "The definitions are reloaded."
