"""Each week's design, and its backtest."""

import datetime as dt
import json
from dataclasses import dataclass
from typing import Any

from supergeo_core.design import Design
from supergeo_core.evaluation import Backtest
from supergeo_dagster.warehouse import rows
from supergeo_dagster.warehouse.engines import Connection


@dataclass(frozen=True)
class DesignInputs:
    """What a week's design was made from. `overrides` are the settings from the Launchpad."""

    week: dt.date
    history_start: dt.date
    data_key: str
    settings_key: str
    overrides: dict[str, Any]


@dataclass(frozen=True)
class DesignEntry:
    inputs: DesignInputs
    made_at: dt.datetime
    backtest_key: str | None


def list_designs(connection: Connection) -> dict[dt.date, DesignEntry]:
    found = connection.execute(
        "SELECT week, history_start, data_key, settings_key, overrides, designs.made_at, "
        "inputs_key FROM designs LEFT JOIN design_backtests USING (week) ORDER BY week"
    ).fetchall()
    return {
        week: DesignEntry(DesignInputs(week, start, data, settings, json.loads(extra)), made, key)
        for week, start, data, settings, extra, made, key in found
    }


def read_design(connection: Connection, week: dt.date) -> Design | None:
    found = rows.select(connection, "SELECT design FROM designs WHERE week = ?", week)
    return Design.from_json(found[0]["design"]) if found else None


def write_design(connection: Connection, inputs: DesignInputs, design: Design) -> None:
    """A backtest belongs to the design that it scored, so it goes with that design."""
    for table in ("designs", "design_backtests"):
        rows.delete(connection, table, "week", inputs.week)
    rows.insert(
        connection,
        "designs",
        {
            **vars(inputs),
            "overrides": json.dumps(inputs.overrides, default=str),
            "pretest_start": design.pretest_start,
            "pretest_end": design.pretest_end,
            "objective": design.objective,
            "geos": len(design.geos),
            "pairs": design.pairs,
            "loss": design.loss,
            "matched_pairs_loss": design.matched_pairs_loss,
            "lower_bound": design.lower_bound,
            "optimal": design.optimal,
            "made_at": rows.now(),
            "design": design.to_json(),
        },
    )
    rows.replace_rows(connection, "design_geos", "week", inputs.week, design.to_frame())


def read_backtests(connection: Connection, until: dt.date) -> list[Backtest]:
    """Those that used no data after `until`, oldest first."""
    sql = "SELECT backtest FROM design_backtests WHERE last_date <= ? ORDER BY week"
    return [
        Backtest.model_validate_json(row["backtest"]) for row in rows.select(connection, sql, until)
    ]


def write_backtest(connection: Connection, week: dt.date, key: str, backtest: Backtest) -> None:
    rows.delete(connection, "design_backtests", "week", week)
    rows.insert(
        connection,
        "design_backtests",
        {
            "week": week,
            "first_date": backtest.start,
            "last_date": backtest.end,
            "error": backtest.error,
            "empirical_error": backtest.empirical_error,
            "pairs_error": backtest.pairs_error,
            "made_at": rows.now(),
            "inputs_key": key,
            "backtest": backtest.model_dump_json(),
        },
    )
