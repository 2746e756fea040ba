"""Each step from loaded data to a readout, and which is due. Nothing here imports Dagster.

In: a `Project` with loaded data. Out: stored designs, assignments, plans, readouts and files.
"""

from supergeo_dagster.workflow.designs import (
    Prepared,
    backtest_weeks,
    history_weeks,
    load_history,
    prepare_week,
    stale_designs,
)
from supergeo_dagster.workflow.drafts import make_draft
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
    with_quarantined_files,
)
from supergeo_dagster.workflow.experiments import (
    ProjectExperiment,
    active_experiments,
    all_frozen,
    is_cancelled,
    is_removed,
    load_experiment,
    predecessors,
    stored_plan,
)
from supergeo_dagster.workflow.freezing import design_findings, freeze
from supergeo_dagster.workflow.monitoring import current_pacing, monitor_tests
from supergeo_dagster.workflow.other_tests import overlaps
from supergeo_dagster.workflow.outputs import (
    TABLES,
    current_plan,
    design_folder,
    experiment_folder,
    index_page,
    publish,
    table_frame,
    tables_key,
)
from supergeo_dagster.workflow.plans import make_plan
from supergeo_dagster.workflow.pooling import pool_project, standing_readouts, store_pooled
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
    "JobName",
    "NotDue",
    "Pools",
    "Prepared",
    "ProjectExperiment",
    "Refused",
    "Solves",
    "State",
    "Step",
    "Task",
    "Wait",
    "active_experiments",
    "all_frozen",
    "backtest_weeks",
    "build_pools",
    "by_week",
    "catch_up",
    "current_pacing",
    "current_plan",
    "current_step",
    "design_findings",
    "design_folder",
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
    "load_history",
    "make_draft",
    "make_plan",
    "make_readout",
    "monitor_tests",
    "overlaps",
    "pool_project",
    "predecessors",
    "prepare_week",
    "publish",
    "solve_weeks",
    "solves_frame",
    "stale_designs",
    "standing_readouts",
    "store_designs",
    "store_pooled",
    "store_step",
    "stored_plan",
    "table_frame",
    "tables_key",
    "with_quarantined_files",
]
