"""Checks that every run uses the same warehouse, with all the experiments frozen in it.

Otherwise a run on a disk of its own would make a new warehouse and randomize experiments again.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import dagster as dg

from supergeo_core.errors import SupergeoError
from supergeo_core.formatting import quoted
from supergeo_dagster.project import Project
from supergeo_dagster.warehouse import WarehouseError, read_identity

_ID, _FROZEN, _PROJECT = "warehouse ", "frozen ", "project "


@dataclass(frozen=True)
class IdentityCheck:
    """Records the warehouse's id in dynamic partitions, the one store in Dagster's public API."""

    instance: dg.DagsterInstance
    name: str
    adopt_job: str

    def check(self, project: Project, *, record: bool = True) -> None:
        """Refuses any warehouse but the recorded one, and records what is new in that."""
        # Read first: whatever is recorded by then is in the true warehouse already.
        recorded, path = self._recorded(), project.warehouse.path
        refusal = partial(self._refusal, project, recorded)
        if recorded and not path.exists():
            raise refusal(f"{path} is missing, and this Dagster instance has used one")
        if not (recorded or record):
            return
        identity, *frozen = _entries(project)
        if not recorded:
            # Of two first runs, the one that is recorded first stands.
            self.instance.add_dynamic_partitions(self.name, [identity])
            recorded = self._recorded()[:1]
        if identity != recorded[0]:
            raise refusal(f"{path} is not the warehouse that this Dagster instance has used")
        if lost := _lost(recorded, frozen):
            raise refusal(f"{path} is an older copy, from before {quoted(lost)} was frozen")
        own = _PROJECT + str(project.directory)
        if record and (new := [entry for entry in (*frozen, own) if entry not in recorded]):
            self.instance.add_dynamic_partitions(self.name, new)

    def adopt(self, project: Project) -> list[str]:
        """Records the warehouse that is there now. Returns the frozen experiments that it lacks."""
        recorded = self._recorded()
        if other := _other_project(project, recorded):
            raise _name_taken(other)
        entries = [*_entries(project), _PROJECT + str(project.directory)]
        for entry in recorded:
            self.instance.delete_dynamic_partition(self.name, entry)
        for part in (entries[:1], entries[1:]):
            self.instance.add_dynamic_partitions(self.name, part)
        return _lost(recorded, entries)

    def _recorded(self) -> list[str]:
        """The id comes first."""
        found = self.instance.get_dynamic_partitions(self.name)
        return sorted(found, key=lambda entry: not entry.startswith(_ID))

    def _refusal(self, project: Project, recorded: list[str], problem: str) -> WarehouseError:
        if other := _other_project(project, recorded):
            return _name_taken(other)
        elsewhere = ""
        if (folders := _folders(recorded)) and project.directory not in folders:
            elsewhere = (
                f" The instance has run the project in {folders[-1]}. If this is another project, "
                "give it a prefix, and do not adopt."
            )
        return WarehouseError(
            f"{problem}.{elsewhere} Nothing is loaded or frozen, since an experiment could be "
            "drawn twice. Give every run the same disk with paths.warehouse, or restore the file. "
            f"To go on with what is there now, launch {self.adopt_job} or use 'supergeo run "
            "--adopt'."
        )


def _folders(recorded: list[str]) -> list[Path]:
    return [Path(each.removeprefix(_PROJECT)) for each in recorded if each.startswith(_PROJECT)]


def _other_project(project: Project, recorded: list[str]) -> Path | None:
    """Another folder whose project still has the recorded warehouse, while this one has not."""
    for folder in _folders(recorded):
        with suppress(SupergeoError, OSError):
            other = Project.load(folder)
            path = other.warehouse.path
            is_apart = folder != project.directory and path != project.warehouse.path
            if is_apart and path.exists() and _entries(other)[0] == recorded[0]:
                return folder
    return None


def _name_taken(other: Path) -> WarehouseError:
    return WarehouseError(
        f"This Dagster instance already runs the project in {other} under the same names, so "
        "nothing is loaded or frozen. Give this project a prefix of its own, in build_definitions "
        "or the Component. If it replaces that project, move that one's folder away first."
    )


def _entries(project: Project) -> list[str]:
    with project.warehouse.read() as connection:
        identity, frozen = read_identity(connection)
    return [_ID + identity, *(_FROZEN + name for name in frozen)]


def _lost(recorded: list[str], present: list[str]) -> list[str]:
    lost = (entry for entry in recorded if entry.startswith(_FROZEN) and entry not in present)
    return [entry.removeprefix(_FROZEN) for entry in lost]
