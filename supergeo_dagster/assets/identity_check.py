"""Checks that every run uses the same warehouse, with all the experiments frozen in it.

Otherwise a run on a disk of its own would make a new warehouse and randomize experiments again.
"""

from dataclasses import dataclass

import dagster as dg

from supergeo_core.formatting import quoted
from supergeo_dagster.project import Project
from supergeo_dagster.warehouse import WarehouseError, read_identity

_ID, _FROZEN = "warehouse ", "frozen "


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
        if recorded and not path.exists():
            raise self._refusal(f"{path} is missing, and this Dagster instance has used one")
        if not (recorded or record):
            return
        identity, *frozen = _entries(project)
        if not recorded:
            # Of two first runs, the one that is recorded first stands.
            self.instance.add_dynamic_partitions(self.name, [identity])
            recorded = self._recorded()[:1]
        if identity != recorded[0]:
            raise self._refusal(f"{path} is not the warehouse that this Dagster instance has used")
        if lost := _lost(recorded, frozen):
            raise self._refusal(f"{path} is an older copy, from before {quoted(lost)} was frozen")
        if record and (new := [entry for entry in frozen if entry not in recorded]):
            self.instance.add_dynamic_partitions(self.name, new)

    def adopt(self, project: Project) -> list[str]:
        """Records the warehouse that is there now. Returns the frozen experiments that it lacks."""
        recorded, entries = self._recorded(), _entries(project)
        for entry in recorded:
            self.instance.delete_dynamic_partition(self.name, entry)
        for part in (entries[:1], entries[1:]):
            self.instance.add_dynamic_partitions(self.name, part)
        return _lost(recorded, entries)

    def _recorded(self) -> list[str]:
        """The id comes first."""
        found = self.instance.get_dynamic_partitions(self.name)
        return sorted(found, key=lambda entry: not entry.startswith(_ID))

    def _refusal(self, problem: str) -> WarehouseError:
        return WarehouseError(
            f"{problem}. Nothing is loaded or frozen, since an experiment could be drawn twice. "
            "Give every run the same disk with paths.warehouse, or restore the file. To go on "
            f"with what is there now, launch {self.adopt_job} or use 'supergeo run --adopt'."
        )


def _entries(project: Project) -> list[str]:
    with project.warehouse.read() as connection:
        identity, frozen = read_identity(connection)
    return [_ID + identity, *(_FROZEN + name for name in frozen)]


def _lost(recorded: list[str], present: list[str]) -> list[str]:
    lost = (entry for entry in recorded if entry.startswith(_FROZEN) and entry not in present)
    return [entry.removeprefix(_FROZEN) for entry in lost]
