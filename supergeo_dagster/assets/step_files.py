"""How the design's steps hand pools and solves to each other."""

import datetime as dt
import pickle
import shutil
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any, cast

import dagster as dg

from supergeo_core.results import package_version
from supergeo_dagster.assets.scope import Scope
from supergeo_dagster.workflow import State, by_week, current_step


def step_files(scope: Scope) -> dg.IOManagerDefinition:
    @dg.io_manager(description="Hands pools and solves from one step of a design to the next.")
    def manager(context: dg.InitResourceContext) -> dg.IOManager:
        return _StepFiles(scope, cast(dg.DagsterInstance, context.instance))

    return manager


class _StepFiles(dg.IOManager):
    """A pickle per asset and week, or per run for the ops inside an asset.

    Unlike Dagster's own, a file appears whole or not at all, so two runs of one week can overlap.
    Its first line names the release, since only that release can be trusted to unpickle it.
    """

    def __init__(self, scope: Scope, instance: dg.DagsterInstance) -> None:
        self.scope, self.instance = scope, instance
        self.folder = scope.project.state / "steps"

    def handle_output(self, context: dg.OutputContext, obj: Any) -> None:
        if not context.has_asset_key:
            _write(self.folder.joinpath(*context.get_identifier()), obj)
            return
        for week, value in obj.items():
            _write(self._path(context.asset_key, week), value)
        # What the asset's inner ops passed around has served its purpose.
        shutil.rmtree(self.folder / context.run_id, ignore_errors=True)

    def load_input(self, context: dg.InputContext) -> Any:
        if not context.has_asset_key:
            if (stored := _read(self.folder.joinpath(*context.get_identifier()))) is None:
                message = "The step before this one left no result. Materialize the week again."
                raise dg.Failure(message, allow_retries=False)
            return stored

        # An asset that is materialized alone must not rest on what is missing or outdated.
        def current(week: dt.date) -> object:
            stored = _read(path := self._path(context.asset_key, week))
            made = current_step(state, context.asset_key.path[-1], week, stored, context.log.info)
            if made is not stored:
                _write(path, made)
            return made

        with self.scope.opened(self.instance) as project:
            state = State.read(project)
            return by_week(map(dt.date.fromisoformat, context.asset_partition_keys), current)

    def _path(self, asset: dg.AssetKey, week: dt.date) -> Path:
        return self.folder.joinpath(*asset.path, str(week))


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
