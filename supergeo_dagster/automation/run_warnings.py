"""Carries the warnings that a run's steps log, from any process, to the command that waits."""

import json
import logging
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dagster as dg

from supergeo_core.results import Finding
from supergeo_dagster.project import Project


class _Appender(logging.Handler):
    def __init__(self, path: Path) -> None:
        super().__init__(logging.WARNING)
        self.path = path

    def emit(self, record: logging.LogRecord) -> None:
        about = getattr(record, "dagster_meta", {})
        if record.levelno == logging.WARNING and not about.get("dagster_event"):
            with self.path.open("ab", buffering=0) as stream:
                message = about.get("orig_message", record.getMessage())
                stream.write(f"{json.dumps(message)}\n".encode())


@dg.logger({"path": str}, description="Appends each warning to a file, as a line of JSON.")
def warnings_logger(context: dg.InitLoggerContext) -> logging.Logger:
    logger = logging.Logger("supergeo")
    logger.addHandler(_Appender(Path(context.logger_config["path"])))
    return logger


@contextmanager
def collecting(project: Project, findings: list[Finding]) -> Iterator[dict[str, Any]]:
    """Yields a run's logger config, and afterwards adds what it logged to `findings`."""
    # Celery workers on other hosts share this folder.
    path = project.state / "steps" / f".{uuid.uuid4().hex}.warnings"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()
    try:
        yield {"warnings": {"config": {"path": str(path)}}}
        lines = path.read_bytes().splitlines()
        findings += [Finding(code="run", message=json.loads(line)) for line in lines]
    finally:
        path.unlink(missing_ok=True)
