"""Brings outputs/, and the warehouse's marks, into line with the stored state and the settings."""

import json
from pathlib import Path
from typing import Any

from supergeo_core.errors import SupergeoError
from supergeo_core.report import write_file
from supergeo_dagster import warehouse
from supergeo_dagster.project import Project
from supergeo_dagster.warehouse import key_of, locked
from supergeo_dagster.workflow.experiments import is_cancelled
from supergeo_dagster.workflow.outputs.bundles import Bundle, bundles, emptied
from supergeo_dagster.workflow.pooling import store_pooled
from supergeo_dagster.workflow.state import State


def unpublished(state: State) -> str | None:
    """A key of what is out of line, or None if nothing is."""
    behind = [bundle.key for bundle in bundles(state) if not _is_written(state.project, bundle)]
    stale, cancelled = state.stale_readouts(), _unrecorded_cancellations(state)
    is_due = behind or cancelled or stale != state.marked_stale
    return key_of(behind, stale, cancelled) if is_due else None


def publish(project: Project, *needed: Path) -> None:
    """Raises if a file cannot be written. With `needed`, only those folders' files count."""
    project.state.mkdir(exist_ok=True)
    problems = []

    def write(bundle: Bundle) -> None:
        try:
            if not _is_written(project, bundle):
                _write(project, bundle)
        except SupergeoError as error:
            if bundle.void_on_error:
                _write(project, emptied(bundle.folder, bundle.kind))
            if not needed or bundle.folder in needed:
                problems.append(str(error))

    # The state is read under the lock, so of two runs the last to write has seen the most.
    with locked(project.state / "outputs.lock"):
        state = State.read(project)
        _record_marks(state)
        designs = []
        for bundle in bundles(state):
            if bundle.kind == "index" and not _is_written(project, bundle):
                # The table must not lag behind the page, as when a test is cancelled.
                store_pooled(state)
            if bundle.kind != "design":
                write(bundle)
            # Other weeks' designs can be many, and are left to the upkeep sensor.
            elif not needed or bundle.folder in needed:
                designs.append(bundle)
    # A backfill's runs draw their own weeks side by side.
    for bundle in designs:
        if not _is_written(project, bundle):
            with locked(_receipt_path(project, bundle).with_suffix(".lock")):
                write(bundle)
    if problems:
        raise SupergeoError("\n".join(problems))


def _unrecorded_cancellations(state: State) -> dict[str, bool]:
    wanted = {name: is_cancelled(state.project, each) for name, each in state.frozen.items()}
    return {
        name: now for name, now in wanted.items() if now != bool(state.frozen[name].cancelled_in)
    }


def _record_marks(state: State) -> None:
    stale, cancellations = state.stale_readouts(), _unrecorded_cancellations(state)
    if cancellations or stale != state.marked_stale:
        with state.project.warehouse.write() as connection:
            warehouse.write_stale(connection, stale)
            for name, now in cancellations.items():
                warehouse.set_cancelled(connection, name, cancelled=now, from_launchpad=False)


def _receipt_path(project: Project, bundle: Bundle) -> Path:
    name = key_of(bundle.folder.relative_to(project.outputs).as_posix(), bundle.kind)
    return project.state / "published" / f"{name}.json"


def _receipt(project: Project, bundle: Bundle) -> dict[str, Any]:
    """The key and the names of the files that were last written."""
    try:
        return dict(json.loads(_receipt_path(project, bundle).read_bytes()))
    except (OSError, ValueError):
        return {"key": None, "files": []}


def _is_written(project: Project, bundle: Bundle) -> bool:
    receipt = _receipt(project, bundle)
    paths = (bundle.folder / name for name in receipt["files"])
    return receipt["key"] == bundle.key and all(map(Path.exists, paths))


def _write(project: Project, bundle: Bundle) -> None:
    """The receipt is void meanwhile, so whatever a kill interrupts is written again."""
    path = _receipt_path(project, bundle)
    files = dict.fromkeys(_receipt(project, bundle)["files"]) | bundle.render()
    write_file(path, json.dumps({"key": None, "files": [*files]}))
    drafts = bundle.folder.glob(f".{'[0-9a-f]' * 16}.tmp")
    for gone in [*drafts, *(bundle.folder / name for name, text in files.items() if text is None)]:
        try:
            gone.unlink(missing_ok=True)
        except OSError as error:
            raise SupergeoError(
                f"Cannot remove {gone}: {error.strerror}. Close it if a program has it open."
            ) from None
    written = {name: text for name, text in files.items() if text is not None}
    for name, text in written.items():
        write_file(bundle.folder / name, text)
    write_file(path, json.dumps({"key": bundle.key, "files": [*written]}))
