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
from supergeo_dagster.workflow import redo_step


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
        if path.is_file():
            if (content := path.read_bytes()).startswith(stamp := _stamp()):
                with suppress(AttributeError, ImportError, EOFError, pickle.UnpicklingError):
                    return pickle.loads(content.removeprefix(stamp))
            if context.has_asset_key:
                week = dt.date.fromisoformat(context.asset_partition_key)
                with self.scope.opened() as project:
                    made = redo_step(project, context.asset_key.path[-1], week, context.log.warning)
                _write(path, made)
                return made
        raise dg.Failure(
            "The step before this one has no result for this week from this release. "
            "Materialize the week from pretest_window on.",
            allow_retries=False,
        )

    def _path(self, context: dg.InputContext | dg.OutputContext) -> Path:
        if context.has_asset_key:
            return self.folder.joinpath(*context.get_asset_identifier())
        return self.folder.joinpath(*context.get_identifier())


def _stamp() -> bytes:
    return f"supergeo {package_version()}\n".encode()


def _write(path: Path, obj: Any) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}")
    draft.write_bytes(_stamp() + pickle.dumps(obj))
    draft.replace(path)
