"""The process that holds a project's definitions, replaced whenever supergeo.yaml changes.

`dagster dev` would put a proxy in front of it. That takes a third of an idle server's time, and
reloads only when someone clicks.
"""

import json
import secrets
import signal
import socket
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from supergeo_core.progress import Progress
from supergeo_dagster.local.home import LOCATION, MODULE
from supergeo_dagster.local.processes import (
    Process,
    check_alive,
    group_lives,
    start_dagster,
    stop_group,
)
from supergeo_dagster.project import CONFIG_FILE, Project

_LOOK_SECONDS, _BUSY_SECONDS, _RETRY_SECONDS = 1, 3, 30
_COMMAND = (
    *("api", "grpc", "--module-name", MODULE, "--location-name", LOCATION),
    "--lazy-load-user-code",
    "--use-python-environment-entry-point",
    "--inject-env-vars-from-instance",
)


@contextmanager
def serve_code(project: Project, is_busy: Callable[[], bool], tell: Progress) -> Iterator[Path]:
    """Yields a workspace file that names the server. `is_busy` says if a run is under way."""
    with tempfile.TemporaryDirectory(prefix="supergeo-") as folder:
        servers = _Servers(project, Path(folder, "code"), is_busy, tell)
        workspace = Path(folder, "workspace.yaml")
        location = {"socket": str(servers.address), "location_name": LOCATION}
        workspace.write_text(json.dumps({"load_from": [{"grpc_server": location}]}))
        with ExitStack() as stack:
            stack.callback(servers.stop)
            servers.replace()
            keeper = threading.Thread(target=servers.keep_current, daemon=True)
            keeper.start()
            stack.callback(keeper.join)
            stack.callback(servers.closing.set)
            yield workspace


@dataclass
class _Servers:
    """`started` includes the replaced ones, until they and their runs have ended."""

    project: Project
    address: Path
    is_busy: Callable[[], bool]
    tell: Progress
    current: Process | None = None
    settings: bytes | None = None
    started: list[Process] = field(default_factory=list)
    closing: threading.Event = field(default_factory=threading.Event)

    def keep_current(self) -> None:
        while not self.closing.wait(_LOOK_SECONDS):
            self.started = [each for each in self.started if group_lives(each)]
            if self._is_up() and self._read_settings() == self.settings:
                continue
            try:
                self.replace()
            except Exception as error:
                self.tell(f"The definitions could not be reloaded. {error}")
                self.closing.wait(_RETRY_SECONDS)

    def replace(self) -> None:
        """The new server takes over the address once it answers, so no call goes unanswered."""
        self._await_runs(announce=True)
        if self.closing.is_set():
            return
        settings, draft = self._read_settings(), self.address.with_name(secrets.token_hex(4))
        self.started.append(new := start_dagster(self.project, *_COMMAND, "--socket", draft))
        while not _answers(draft):
            check_alive(self.project, new)
            if self.closing.wait(0.1):
                return
        self._await_runs(announce=False)
        draft.replace(self.address)
        old, self.current, self.settings = self.current, new, settings
        if old:
            # It finishes the calls and runs that it has, and then ends.
            old.send_signal(signal.SIGINT)
            self.tell("The definitions are reloaded.")

    def stop(self) -> None:
        with ExitStack() as stack:
            for each in self.started:
                stack.callback(stop_group, each)

    def _await_runs(self, *, announce: bool) -> None:
        """Only the server that started a run can terminate it."""
        if self._is_up() and self.is_busy():
            if announce:
                self.tell(f"{CONFIG_FILE} has changed. It is reloaded once no run is under way.")
            while not self.closing.wait(_BUSY_SECONDS) and self._is_up() and self.is_busy():
                pass

    def _is_up(self) -> bool:
        return self.current is not None and self.current.poll() is None

    def _read_settings(self) -> bytes | None:
        """An editor may remove the file for a moment as it saves."""
        with suppress(OSError):
            return (self.project.directory / CONFIG_FILE).read_bytes()
        return self.settings


def _answers(address: Path) -> bool:
    with socket.socket(socket.AF_UNIX) as client:
        return client.connect_ex(str(address)) == 0
