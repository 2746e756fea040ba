"""Frozen experiments, their plans and their readouts. Only a plan is ever replaced."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property

from supergeo_core.assignment import Assignment
from supergeo_core.planning import Plan
from supergeo_core.readout import Interval, Readout
from supergeo_dagster.warehouse import rows
from supergeo_dagster.warehouse.connection import Connection


@dataclass(frozen=True)
class Frozen:
    """`settings` is the JSON of what the user wrote, so later defaults cannot alter it."""

    name: str
    frozen_at: dt.datetime
    replay: bool
    imported: bool
    from_launchpad: bool
    design_week: dt.date | None
    settings: str
    assignment_json: str

    @cached_property
    def assignment(self) -> Assignment:
        return Assignment.from_json(self.assignment_json)


def read_frozen(connection: Connection) -> dict[str, Frozen]:
    found = connection.execute(
        "SELECT experiment, frozen_at, replay, imported, from_launchpad, design_week, settings, "
        "assignment FROM experiments ORDER BY frozen_at"
    ).fetchall()
    return {row[0]: Frozen(*row) for row in found}


def write_frozen(connection: Connection, frozen: Frozen) -> None:
    assignment = frozen.assignment
    rows.insert(
        connection,
        "experiments",
        {
            "experiment": frozen.name,
            "frozen_at": frozen.frozen_at,
            "replay": frozen.replay,
            "imported": frozen.imported,
            "from_launchpad": frozen.from_launchpad,
            "design_week": frozen.design_week,
            "seed": assignment.seed,
            "data_hash": assignment.design.data_hash if assignment.design else None,
            "geos": len(assignment.geos),
            "pairs": assignment.pairs,
            "settings": frozen.settings,
            "assignment": frozen.assignment_json,
        },
    )
    rows.append(connection, "assignments", assignment.to_frame().assign(experiment=frozen.name))


def plan_keys(connection: Connection) -> dict[str, str]:
    return dict(connection.execute("SELECT experiment, inputs_key FROM plans").fetchall())


def read_plan(connection: Connection, name: str) -> Plan | None:
    found = rows.select(connection, "SELECT plan FROM plans WHERE experiment = ?", name)
    return Plan.from_json(found[0]["plan"]) if found else None


def write_plan(connection: Connection, name: str, key: str, plan: Plan) -> None:
    rows.delete(connection, "plans", "experiment", name)
    rows.insert(
        connection,
        "plans",
        {
            "experiment": name,
            "budget": plan.budget,
            "detectable_iroas": plan.detectable_iroas,
            "detectable_lift": plan.detectable_lift,
            "made_at": rows.now(),
            "inputs_key": key,
            "plan": plan.to_json(),
        },
    )
    rows.replace_rows(connection, "planned_spend", "experiment", name, plan.to_frame())


def readout_keys(connection: Connection) -> dict[str, tuple[int, str]]:
    """The number and the key of each experiment's latest readout."""
    found = connection.execute("SELECT experiment, number, inputs_key FROM latest_readouts")
    return {name: (number, key) for name, number, key in found.fetchall()}


def read_readout(connection: Connection, name: str) -> Readout | None:
    sql = "SELECT readout FROM latest_readouts WHERE experiment = ?"
    found = rows.select(connection, sql, name)
    return Readout.from_json(found[0]["readout"]) if found else None


def add_readout(connection: Connection, name: str, key: str, readout: Readout) -> int:
    """Returns its number. A readout of the same inputs as the latest adds no row."""
    number, latest_key = readout_keys(connection).get(name, (0, None))
    if key == latest_key:
        return number
    rows.insert(
        connection,
        "readouts",
        {
            "experiment": name,
            "number": number + 1,
            "interim": readout.interim,
            "first_date": readout.start,
            "last_date": readout.end,
            "estimator": readout.estimator,
            "confidence": readout.confidence,
            "p_value": readout.p_value,
            "iroas": readout.iroas,
            "low": readout.low,
            "high": readout.high,
            **interval_columns("incremental_response", readout.incremental),
            **interval_columns("lift", readout.lift),
            "made_at": rows.now(),
            "inputs_key": key,
            "readout": readout.to_json(),
        },
    )
    return number + 1


def interval_columns(name: str, value: Interval | None) -> dict[str, float]:
    if value is None:
        return {}
    return {name: value.estimate, f"{name}_low": value.low, f"{name}_high": value.high}
