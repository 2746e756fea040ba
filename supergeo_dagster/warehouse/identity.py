"""What a warehouse is known by from outside."""

from supergeo_dagster.warehouse.engines import Connection


def read_identity(connection: Connection) -> tuple[str, list[str]]:
    """Its id, and the names of the experiments that are frozen in it."""
    [(identity,)] = connection.execute("FROM warehouse_identity").fetchall()
    frozen = connection.execute("SELECT experiment FROM experiments ORDER BY frozen_at").fetchall()
    return identity, [name for (name,) in frozen]
