"""Reads the identity of a warehouse, for the check that every run uses the same one."""

from supergeo_dagster.warehouse.engines import Connection


def read_identity(connection: Connection) -> tuple[str, list[str]]:
    """The warehouse's id, and the names of the experiments that are frozen in it."""
    [(identity,)] = connection.execute("FROM warehouse_identity").fetchall()
    frozen = connection.execute("SELECT experiment FROM experiments ORDER BY frozen_at").fetchall()
    return identity, [name for (name,) in frozen]
