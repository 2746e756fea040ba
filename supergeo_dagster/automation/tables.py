"""The job and sensor that keep the published tables current."""

import dagster as dg

from supergeo_dagster.assets import Scope, published_versions, table_assets
from supergeo_dagster.automation.ticks import Tick, build_sensor
from supergeo_dagster.workflow import TABLES, State, Task, tables_key


def table_definitions(scope: Scope, io_manager_key: str) -> dg.Definitions:
    job = dg.define_asset_job(
        scope.name("tables_job"),
        selection=[scope.key(name) for name in TABLES],
        description="Stores the assignments, plans and readouts through the I/O manager.",
        executor_def=dg.in_process_executor,
    )
    description = "Publishes the tables again when an experiment's results or state change."
    sensor = build_sensor(scope, "tables", description, [job], _publish)
    return dg.Definitions(table_assets(scope, io_manager_key), jobs=[job], sensors=[sensor])


def _publish(tick: Tick, state: State) -> None:
    if (key := tables_key(state)) is None:
        tick.say("No experiment is frozen yet.")
        return
    # Opening the instance is most of an idle tick's cost.
    if tick.memory.get("published") == key and not tick.is_fresh:
        return
    task, tick.memory["published"] = Task("tables", "", key), None
    # An I/O manager empties a table before it writes, so a run that failed may have left it so.
    was_cut_off = any(not each.dagster_run.is_success for each in tick.attempts(task).runs[:1])
    if was_cut_off or published_versions(tick.instance, tick.scope) != {key}:
        tick.handle([task])
    else:
        tick.memory["published"] = key
