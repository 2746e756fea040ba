"""Every experiment's results as DataFrames, for the team's own warehouse.

Each table has the same columns and types whatever its rows, since an I/O manager makes its table
from the first frame that it gets. Every row says where its experiment stands.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from supergeo_core.readout import Readout
from supergeo_core.report import geo_lists, readout_answer, spend_by_day
from supergeo_core.results import Finding, package_version
from supergeo_dagster import warehouse
from supergeo_dagster.warehouse import comparison_columns, interval_columns, key_of
from supergeo_dagster.workflow.experiments import ProjectExperiment, is_cancelled
from supergeo_dagster.workflow.outputs.index import current_plan, plan_in_force, standing
from supergeo_dagster.workflow.state import State

Rows = Iterator[Mapping[Any, Any]]

_TEXT, _NUMBER, _FLAG, _DATE, _MOMENT = "string", "float64", "bool", "datetime64[us]", "moment"


@dataclass(frozen=True)
class Table:
    """`source` is the asset that makes its rows."""

    description: str
    source: str
    columns: Mapping[str, str]
    rows: Callable[[State, ProjectExperiment], Rows]


def tables_key(state: State) -> str | None:
    """Changes when any table would. None until an experiment is frozen."""
    each = [
        (_common(state, e), e.frozen.frozen_at, e.config, plan_in_force(state, e), readout)
        for e in state.experiments()
        for readout in [(state.latest_readout(e.name), state.why_readout_is_stale(e))]
    ]
    return key_of(package_version(), each) if each else None


def table_frame(state: State, name: str) -> pd.DataFrame:
    table = TABLES[name]
    rows = [
        {**common, **row}
        for experiment in state.experiments()
        for common in [_common(state, experiment)]
        for row in table.rows(state, experiment)
    ]
    kinds = {"experiment": _TEXT, "state": _TEXT, "cancelled": _FLAG, **table.columns}
    return pd.DataFrame({c: _typed([row.get(c) for row in rows], kinds[c]) for c in kinds})


def _typed(values: list[Any], kind: str) -> Any:
    if kind == _MOMENT:
        return pd.Series(values, dtype=_DATE).dt.tz_localize("UTC")
    return pd.Series(values, dtype=kind)


def _common(state: State, experiment: ProjectExperiment) -> dict[str, object]:
    return {
        "experiment": experiment.name,
        "state": standing(state, experiment)[0].lower(),
        "cancelled": is_cancelled(state.project, experiment.frozen),
    }


def _assignments(state: State, experiment: ProjectExperiment) -> Rows:
    assignment, config = experiment.assignment, experiment.config
    lists = geo_lists(assignment, experiment.schedule)
    list_of = {geo: name for name, geos in lists.items() for geo in geos}
    for row in assignment.to_frame().to_dict("records"):
        yield {
            **row,
            "pair": str(row["pair"]) if "pair" in row else None,
            "geo_list": list_of.get(row["geo"]),
            "test_start": config.test_start,
            "test_end": config.test_end,
            "frozen_at": experiment.frozen.frozen_at,
        }


def _plans(state: State, experiment: ProjectExperiment) -> Rows:
    if whole := current_plan(state, experiment):
        for cell, plan in zip(experiment.assignment.cells, whole.by_cell.values(), strict=True):
            yield {
                **{name: getattr(plan, name) for name in _PLAN_FIGURES},
                "cell": cell,
                "test_type": plan.config.test_type,
                "test_start": plan.test_start,
                "test_end": plan.test_end,
                "swap_date": plan.swap_date,
                "warnings": _warnings((*whole.findings, *plan.findings)),
                "made_at": state.plans[experiment.name].made_at,
            }


def _spend(state: State, experiment: ProjectExperiment) -> Rows:
    if (plan := current_plan(state, experiment)) and plan.spend_change:
        for row in spend_by_day(plan).to_dict("records"):
            yield {"cell": experiment.assignment.cells[0], **row}


def _readouts(state: State, experiment: ProjectExperiment) -> Rows:
    for readout, common in _latest(state, experiment):
        yield {
            **common,
            **readout.model_dump(include={"estimator", "confidence", "cell", "versus", "p_value"}),
            "first_date": readout.start,
            "last_date": readout.end,
            "iroas": readout.iroas,
            "iroas_low": readout.low,
            "iroas_high": readout.high,
            **interval_columns("incremental_response", readout.incremental),
            **interval_columns("lift", readout.lift),
            "decision": readout.decision,
            "withheld": "; ".join(readout.withheld_because) or None,
            "verdict": readout.verdict,
            "break_even": readout.break_even,
            "answer": str(readout_answer(readout)),
            "warnings": _warnings(readout.findings),
        }


def _comparisons(state: State, experiment: ProjectExperiment) -> Rows:
    for readout, common in _latest(state, experiment):
        for comparison in readout.comparisons:
            yield common | comparison_columns(comparison)


def _latest(
    state: State, experiment: ProjectExperiment
) -> Iterator[tuple[Readout, dict[str, object]]]:
    if entry := state.latest_readout(experiment.name):
        with state.project.warehouse.read() as connection:
            readout = warehouse.read_readout(connection, experiment.name, entry.number)
        stale = state.why_readout_is_stale(experiment) is not None
        facts = {"number": entry.number, "interim": entry.interim, "made_at": entry.made_at}
        yield readout, {"stale": stale, **facts}


def _warnings(findings: tuple[Finding, ...]) -> str | None:
    return "\n".join(dict.fromkeys(f.message for f in findings if f.level == "warning")) or None


_PLAN_FIGURES = ("budget", "required_budget", "detectable_iroas", "detectable_lift")
_TEST = {"test_start": _DATE, "test_end": _DATE}
_READOUT = {"stale": _FLAG, "interim": _FLAG, "number": "int64", "cell": _TEXT, "versus": _TEXT}
_EFFECTS = {
    f"{name}{end}": _NUMBER
    for name in ("iroas", "incremental_response", "lift")
    for end in ("", "_low", "_high")
} | {"p_value": _NUMBER}

TABLES = {
    "supergeo_assignments": Table(
        "Each experiment's geos and their arms.",
        "experiment_assignment",
        dict.fromkeys(("geo", "pair", "arm", "geo_list"), _TEXT)
        | {**_TEST, "start_date": _DATE, "frozen_at": _MOMENT},
        _assignments,
    ),
    "supergeo_plans": Table(
        "The budget of each experiment and cell, and what it can detect.",
        "experiment_plan",
        {"cell": _TEXT, "test_type": _TEXT, **_TEST, "swap_date": _DATE}
        | dict.fromkeys(_PLAN_FIGURES, _NUMBER)
        | {"warnings": _TEXT, "made_at": _MOMENT},
        _plans,
    ),
    "supergeo_planned_spend": Table(
        "Planned spend per treated geo and day.",
        "experiment_plan",
        {"cell": _TEXT, "date": _DATE, "geo": _TEXT}
        | dict.fromkeys(("current_spend", "spend_change", "planned_spend"), _NUMBER),
        _spend,
    ),
    "supergeo_readouts": Table(
        "Each experiment's latest readout.",
        "experiment_readout",
        {**_READOUT, "first_date": _DATE, "last_date": _DATE, **_EFFECTS, "confidence": _NUMBER}
        | dict.fromkeys(("estimator", "decision", "answer", "warnings"), _TEXT)
        | {"made_at": _MOMENT, "withheld": _TEXT, "verdict": _TEXT, "break_even": _NUMBER},
        _readouts,
    ),
    "supergeo_comparisons": Table(
        "Each pair of arms that the latest readout of a test with several cells compares.",
        "experiment_readout",
        {**_READOUT, **_EFFECTS, "adjusted_p_value": _NUMBER, "exact": _FLAG, "made_at": _MOMENT},
        _comparisons,
    ),
}
