"""What all of a project's tests say of each channel."""

import datetime as dt

from supergeo_core.errors import DataError
from supergeo_core.programme import Pooled, pool
from supergeo_core.readout import Readout
from supergeo_core.results import Finding
from supergeo_dagster import warehouse
from supergeo_dagster.workflow.experiments import is_cancelled
from supergeo_dagster.workflow.state import State


def standing_readouts(state: State) -> dict[str, Readout]:
    """Each experiment's latest, unless that is stale or the experiment is cancelled."""
    latest = {
        each.name: entry.number
        for each in sorted(state.experiments(), key=lambda e: (e.config.test_start, e.name))
        if (entry := state.latest_readout(each.name))
        and not (is_cancelled(state.project, each.frozen) or state.why_readout_is_stale(each))
    }
    with state.project.warehouse.read() as connection:
        return {name: warehouse.read_readout(connection, name, n) for name, n in latest.items()}


def pooled_on(state: State) -> dt.date | None:
    """Tests age by the month, so that the estimates do not move with every load."""
    return state.ledger.dates[-1].replace(day=1) if state.ledger.dates else None


def pool_project(state: State, readouts: dict[str, Readout]) -> Pooled:
    try:
        return pool(
            {n: each for n, each in readouts.items() if not each.interim}, on=pooled_on(state)
        )
    except DataError as error:
        finding = Finding(code="not_pooled", message=f"The tests are not pooled. {error}")
        return pool({}).model_copy(update={"findings": (finding,)})


def store_pooled(state: State) -> Pooled:
    pooled = pool_project(state, standing_readouts(state))
    with state.project.warehouse.write() as connection:
        warehouse.write_pooled(connection, pooled)
    return pooled
