"""Drafts: the design and plan of experiments that are not frozen yet."""

import datetime as dt
from dataclasses import astuple, dataclass, field
from functools import cached_property

from supergeo_core.assignment import Assignment
from supergeo_core.design import Design
from supergeo_core.planning import Plan
from supergeo_dagster.warehouse import rows
from supergeo_dagster.warehouse.engines import Connection

_COLUMNS = (
    "experiment",
    "made_at",
    "from_launchpad",
    "inputs_key",
    "design_key",
    "design",
    "assignment",
    "plan",
)


@dataclass(frozen=True)
class Draft:
    """Only imported arms are known before the freeze, and they may have no design."""

    name: str
    made_at: dt.datetime
    from_launchpad: bool
    key: str
    design_key: str
    design_json: str | None = field(repr=False)
    arms_json: str | None = field(repr=False)
    plan_json: str = field(repr=False)

    @cached_property
    def design(self) -> Design | None:
        return Design.from_json(self.design_json) if self.design_json else None

    @cached_property
    def arms(self) -> Assignment | None:
        return Assignment.from_json(self.arms_json) if self.arms_json else None

    @cached_property
    def plan(self) -> Plan:
        return Plan.from_json(self.plan_json)


def read_drafts(connection: Connection) -> dict[str, Draft]:
    found = connection.execute(f"SELECT {', '.join(_COLUMNS)} FROM drafts").fetchall()
    return {row[0]: Draft(*row) for row in found}


def write_draft(connection: Connection, draft: Draft) -> None:
    rows.delete(connection, "drafts", "experiment", draft.name)
    rows.insert(connection, "drafts", dict(zip(_COLUMNS, astuple(draft), strict=True)))
