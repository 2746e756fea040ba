"""What the last load saw, and the files that it quarantined."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

from supergeo_dagster.warehouse import rows
from supergeo_dagster.warehouse.engines import Connection


@dataclass(frozen=True)
class LastLoad:
    """`first_unfinished` is the first day that the files hold and that was not over yet."""

    loaded_at: dt.datetime
    files_key: str
    first_unfinished: dt.date | None


@dataclass(frozen=True)
class QuarantinedFile:
    """A file that cannot be loaded, and the dates that wait for it.

    Without `dates_known`, it may have rows for other dates too.
    """

    source: str
    problem: str
    dates: list[dt.date]
    dates_known: bool
    is_gone: bool = False

    def touches(self, first: dt.date, last: dt.date) -> bool:
        return any(first <= day <= last for day in self.dates)


def read_last_load(connection: Connection) -> LastLoad | None:
    found = rows.select(connection, "FROM last_load")
    return LastLoad(**found[0]) if found else None


def read_quarantine(connection: Connection) -> list[QuarantinedFile]:
    found = rows.select(connection, "FROM held_files ORDER BY source")
    return [QuarantinedFile(**row) for row in found]


def write_load(
    connection: Connection, quarantine: Sequence[QuarantinedFile], load: LastLoad | None
) -> None:
    """A load of only some days gives no `load`, since other days may still be due."""
    rows.replace_all(connection, "held_files", map(vars, quarantine))
    if load:
        rows.replace_all(connection, "last_load", [vars(load)])


def void_last_load(connection: Connection) -> None:
    """Makes a load due, until one of every day succeeds."""
    connection.execute("UPDATE last_load SET files_key = ''")
