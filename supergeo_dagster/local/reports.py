"""Serves a project's outputs/, and nothing else, so that the UI's links open."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from http import HTTPStatus
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from supergeo_dagster.local.home import HOST, choose_reports_port
from supergeo_dagster.project import Project


class _Outputs(SimpleHTTPRequestHandler):
    def send_head(self) -> Any:
        # A web page can point a name of its own at this machine, and would then read the files.
        if self.headers.get("Host", "").partition(":")[0] not in (HOST, "localhost"):
            return self.send_error(HTTPStatus.FORBIDDEN)
        if not self._is_inside():
            return self.send_error(HTTPStatus.NOT_FOUND)
        return super().send_head()

    def _is_inside(self) -> bool:
        """A link may lead out of the folder, and a hidden file is one that is being written."""
        try:
            path = Path(self.translate_path(self.path))
            pages = [path / "index.html", path / "index.htm"] if path.is_dir() else []
            root = Path(self.directory).resolve()
            parts = [each.resolve().relative_to(root).parts for each in (path, *pages)]
        except (OSError, ValueError, RuntimeError):
            return False
        return not any(part.startswith(".") for part in parts[0])

    def end_headers(self) -> None:
        # A report that has since been marked as stale must not come from the browser's cache.
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Content-Type-Options", "nosniff")
        super().end_headers()

    def log_message(self, format: str, *args: Any) -> None:
        pass


@contextmanager
def serve_reports(project: Project) -> Iterator[None]:
    """On the port that earlier runs have linked to, unless another program has taken it."""
    handler = partial(_Outputs, directory=str(project.outputs))
    try:
        server = ThreadingHTTPServer((HOST, choose_reports_port(project)), handler)
    except OSError:
        server = ThreadingHTTPServer((HOST, choose_reports_port(project, again=True)), handler)
    with server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()
