"""Frozen experiments, their plans and their readouts. A plan that is replaced is kept too."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import pandas as pd

from supergeo_core.assignment import Assignment
from supergeo_core.planning import Plan
from supergeo_core.readout import Comparison, Interval, Readout
from supergeo_dagster.warehouse import rows
from supergeo_dagster.warehouse.engines import Connection


@dataclass(frozen=True)
class Frozen:
    """`settings` is the JSON of what the user wrote, so later defaults cannot alter it.

    `cancelled_in` says where the experiment was cancelled, if it was. `planned_swap` is the
    swap date of its stored plan.
    """

    name: str
    frozen_at: dt.datetime
    replay: bool
    imported: bool
    from_launchpad: bool
    design_week: dt.date | None
    settings: str
    assignment_json: str
    cancelled_in: Literal["file", "launchpad"] | None = None
    planned_swap: dt.date | None = field(default=None, compare=False)

    @cached_property
    def assignment(self) -> Assignment:
        return Assignment.from_json(self.assignment_json)


@dataclass(frozen=True)
class PlanEntry:
    """`config` is the JSON of the readout's planned settings, which formats 1 and 2 lack."""

    made_at: dt.datetime
    key: str
    test_start: dt.date
    amendments: int
    config: str | None


@dataclass(frozen=True)
class ReadoutEntry:
    number: int
    interim: bool
    made_at: dt.datetime
    key: str
    decision: str | None


def read_frozen(connection: Connection) -> dict[str, Frozen]:
    found = connection.execute(
        "SELECT experiment, frozen_at, replay, imported, e.from_launchpad, design_week, settings, "
        "assignment, CASE c.from_launchpad WHEN true THEN 'launchpad' WHEN false THEN 'file' END, "
        "json_extract_string(plan, '$.swap_date')::DATE FROM experiments e "
        "LEFT JOIN cancellations c USING (experiment) LEFT JOIN plans USING (experiment) "
        "ORDER BY frozen_at"
    ).fetchall()
    return {row[0]: Frozen(*row) for row in found}


def write_frozen(connection: Connection, frozen: Frozen) -> None:
    assignment = frozen.assignment
    rows.delete(connection, "drafts", "experiment", frozen.name)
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
    frame = assignment.to_frame().filter(["geo", "pair", "arm", "start_date"])
    frame = frame.assign(experiment=frozen.name)
    if "start_date" in frame:
        frame["start_date"] = pd.to_datetime(frame["start_date"])
    rows.append(connection, "assignments", frame)


def set_cancelled(
    connection: Connection, name: str, *, cancelled: bool, from_launchpad: bool
) -> None:
    rows.delete(connection, "cancellations", "experiment", name)
    if cancelled:
        row = {"experiment": name, "cancelled_at": rows.now(), "from_launchpad": from_launchpad}
        rows.insert(connection, "cancellations", row)


def read_stale(connection: Connection) -> dict[str, int]:
    """The number of each latest readout that is marked as stale."""
    found = connection.execute("SELECT experiment, number FROM latest_readouts WHERE stale")
    return dict(found.fetchall())


def write_stale(connection: Connection, numbers: Mapping[str, int]) -> None:
    marks = ({"experiment": name, "number": number} for name, number in numbers.items())
    rows.replace_all(connection, "stale_readouts", marks)


def list_plans(connection: Connection) -> dict[str, PlanEntry]:
    found = connection.execute(
        "SELECT experiment, made_at, inputs_key, json_extract_string(plan, '$.test_start')::DATE, "
        "(SELECT count(*) FROM amendments a WHERE a.experiment = p.experiment), "
        "json_extract_string(plan, '$.protocol.config') FROM plans p"
    ).fetchall()
    return {name: PlanEntry(*fields) for name, *fields in found}


def read_plan(connection: Connection, name: str) -> Plan | None:
    found = rows.select(connection, "SELECT plan FROM plans WHERE experiment = ?", name)
    return Plan.from_json(found[0]["plan"]) if found else None


def write_plan(connection: Connection, name: str, key: str, plan: Plan, cell: str) -> None:
    """`cell` names the treatment, if the plan has only one."""
    for earlier in rows.select(connection, "SELECT plan FROM plans WHERE experiment = ?", name):
        known = list_plans(connection)[name].amendments
        for number, each in enumerate(plan.protocol.amendments[known:], start=known + 1):
            row = each.model_dump(include={"made_on", "effective", "spent", "after_result"})
            row |= {"number": number, "changes": each.summary, "earlier_plan": earlier["plan"]}
            rows.insert(connection, "amendments", {"experiment": name, **row})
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
    spend = plan.to_frame()
    if "cell" not in spend:
        spend["cell"] = cell
    rows.replace_rows(connection, "planned_spend", "experiment", name, spend)


def list_readouts(connection: Connection) -> dict[str, list[ReadoutEntry]]:
    """Each experiment's, oldest first."""
    columns = "experiment, number, interim, made_at, inputs_key, decision"
    sql = f"SELECT {columns} FROM readouts ORDER BY number"
    found: dict[str, list[ReadoutEntry]] = {}
    for name, *fields in connection.execute(sql).fetchall():
        found.setdefault(name, []).append(ReadoutEntry(*fields))
    return found


def read_readout(connection: Connection, name: str, number: int) -> Readout:
    sql = "SELECT readout FROM readouts WHERE experiment = ? AND number = ?"
    [row] = rows.select(connection, sql, name, number)
    return Readout.from_json(row["readout"])


def add_readout(connection: Connection, name: str, key: str, readout: Readout) -> int:
    """Returns its number. A readout of the same inputs as the latest adds no row."""
    earlier = list_readouts(connection).get(name)
    number = earlier[-1].number if earlier else 0
    if earlier and key == earlier[-1].key:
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
            "cell": readout.cell,
            "versus": readout.versus,
            "decision": readout.decision,
            "withheld": "; ".join(readout.withheld_because) or None,
            "verdict": readout.verdict,
            "break_even": readout.break_even,
        },
    )
    for each in readout.comparisons:
        row = {"experiment": name, "number": number + 1, **comparison_columns(each)}
        rows.insert(connection, "readout_comparisons", row)
    return number + 1


def comparison_columns(comparison: Comparison) -> dict[str, object]:
    effect = comparison.effect
    return {
        **comparison.model_dump(include={"cell", "versus", "exact", "adjusted_p_value"}),
        "p_value": effect.p_value,
        **interval_columns("iroas", effect.per_spend),
        **interval_columns("incremental_response", effect.incremental),
        **interval_columns("lift", effect.lift),
    }


def interval_columns(name: str, value: Interval | None) -> dict[str, float]:
    if value is None:
        return {}
    return {name: value.estimate, f"{name}_low": value.low, f"{name}_high": value.high}
