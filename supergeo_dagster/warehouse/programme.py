"""The pacing of running tests, and the pooled return of each channel."""

from collections.abc import Mapping

from supergeo_core.programme import Pacing, Pooled
from supergeo_dagster.warehouse import rows
from supergeo_dagster.warehouse.engines import Connection


def read_pacing(connection: Connection) -> dict[str, Pacing]:
    found = connection.execute("SELECT experiment, pacing FROM pacing ORDER BY 1").fetchall()
    return {name: Pacing.from_json(text) for name, text in found}


def write_pacing(connection: Connection, running: Mapping[str, Pacing]) -> None:
    """These become all that there is."""
    new = (
        {
            "experiment": name,
            "last_date": each.dates[-1],
            "warnings": " ".join(finding.message for finding in each.warnings) or None,
            "pacing": each.to_json(),
        }
        for name, each in running.items()
    )
    rows.replace_all(connection, "pacing", new)


def write_pooled(connection: Connection, pooled: Pooled) -> None:
    new = (
        {**row, "as_of": pooled.on, "verdict": each.verdict}
        for row, each in zip(pooled.to_frame().to_dict("records"), pooled.estimates, strict=True)
    )
    rows.replace_all(
        connection, "channel_returns", ({str(k): v for k, v in e.items()} for e in new)
    )
