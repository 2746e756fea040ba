"""Each step from loaded data to a readout, and which is due. Nothing here imports Dagster.

In: a `Project` with loaded data. Out: stored designs, assignments, plans, readouts and files.
"""

from supergeo_dagster.workflow.designs import (
    Prepared,
    backtest_week,
    history_weeks,
    prepare_week,
    stale_designs,
)
from supergeo_dagster.workflow.due import (
    JobName,
    Task,
    Wait,
    catch_up,
    due_backtests,
    due_designs,
    due_freezes,
    due_load,
    due_publishing,
    due_readouts,
    with_held_files,
)
from supergeo_dagster.workflow.experiments import (
    Experiment,
    active_experiments,
    distortions_within,
    is_cancelled,
    is_removed,
    load_experiment,
    overlaps,
    predecessors,
)
from supergeo_dagster.workflow.freezing import design_findings, freeze
from supergeo_dagster.workflow.outputs import (
    TABLES,
    design_folder,
    experiment_folder,
    index_page,
    publish,
    table_frame,
    tables_key,
)
from supergeo_dagster.workflow.plans import current_plan, make_plan
from supergeo_dagster.workflow.readiness import (
    NotDue,
    Refused,
    early_design,
    early_freeze,
    early_plan,
    early_readout,
)
from supergeo_dagster.workflow.readouts import make_readout
from supergeo_dagster.workflow.solving import (
    Pools,
    Solves,
    Step,
    build_pools,
    by_week,
    current_step,
    solve_weeks,
    solves_frame,
    store_designs,
    store_step,
)
from supergeo_dagster.workflow.state import State

__all__ = [
    "TABLES",
    "Experiment",
    "JobName",
    "NotDue",
    "Pools",
    "Prepared",
    "Refused",
    "Solves",
    "State",
    "Step",
    "Task",
    "Wait",
    "active_experiments",
    "backtest_week",
    "build_pools",
    "by_week",
    "catch_up",
    "current_plan",
    "current_step",
    "design_findings",
    "design_folder",
    "distortions_within",
    "due_backtests",
    "due_designs",
    "due_freezes",
    "due_load",
    "due_publishing",
    "due_readouts",
    "early_design",
    "early_freeze",
    "early_plan",
    "early_readout",
    "experiment_folder",
    "freeze",
    "history_weeks",
    "index_page",
    "is_cancelled",
    "is_removed",
    "load_experiment",
    "make_plan",
    "make_readout",
    "overlaps",
    "predecessors",
    "prepare_week",
    "publish",
    "solve_weeks",
    "solves_frame",
    "stale_designs",
    "store_designs",
    "store_step",
    "table_frame",
    "tables_key",
    "with_held_files",
]
