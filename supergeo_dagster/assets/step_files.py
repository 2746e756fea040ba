"""How the design's steps hand pools and solves to each other."""

import datetime as dt
import pickle
import shutil
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import dagster as dg

from supergeo_core.results import package_version
from supergeo_dagster.assets.scope import Scope
from supergeo_dagster.workflow import current_step


class StepFiles(dg.IOManager):
    """A pickle per asset and week, or per run for the ops inside an asset.

    Unlike Dagster's own, a file appears whole or not at all, so two runs of one week can overlap.
    Its first line names the release, since only that release can be trusted to unpickle it.
    """

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.folder = scope.project.state / "steps"

    def handle_output(self, context: dg.OutputContext, obj: Any) -> None:
        _write(self._path(context), obj)
        if context.has_asset_key:
            # What the asset's inner ops passed around has served its purpose.
            shutil.rmtree(self.folder / context.run_id, ignore_errors=True)

    def load_input(self, context: dg.InputContext) -> Any:
        path = self._path(context)
        stored = _read(path)
        if not context.has_asset_key:
            if stored is None:
                message = "The step before this one left no result. Materialize the week again."
                raise dg.Failure(message, allow_retries=False)
            return stored
        # An asset that is materialized alone must not rest on what is missing or outdated.
        asset, week = context.asset_key.path[-1], dt.date.fromisoformat(context.asset_partition_key)
        with self.scope.opened() as project:
            made = current_step(project, asset, week, stored, context.log.info)
        if made is not stored:
            _write(path, made)
        return made

    def _path(self, context: dg.InputContext | dg.OutputContext) -> Path:
        if context.has_asset_key:
            return self.folder.joinpath(*context.get_asset_identifier())
        return self.folder.joinpath(*context.get_identifier())


def _stamp() -> bytes:
    return f"supergeo {package_version()}\n".encode()


def _read(path: Path) -> Any:
    with suppress(FileNotFoundError, AttributeError, ImportError, EOFError, pickle.UnpicklingError):
        if (content := path.read_bytes()).startswith(stamp := _stamp()):
            return pickle.loads(content.removeprefix(stamp))
    return None


def _write(path: Path, obj: Any) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}")
    draft.write_bytes(_stamp() + pickle.dumps(obj))
    draft.replace(path)
