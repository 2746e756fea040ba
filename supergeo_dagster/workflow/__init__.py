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
    State,
    Task,
    Wait,
    due_backtests,
    due_designs,
    due_freezes,
    due_readouts,
)
from supergeo_dagster.workflow.experiments import (
    Experiment,
    active_experiments,
    distortions_within,
    load_experiment,
    overlaps,
    predecessors,
)
from supergeo_dagster.workflow.freezing import design_findings, freeze
from supergeo_dagster.workflow.outputs import (
    design_folder,
    experiment_folder,
    write_design,
    write_handoff,
)
from supergeo_dagster.workflow.plans import current_plan, make_plan
from supergeo_dagster.workflow.readouts import make_readout, readout_key
from supergeo_dagster.workflow.solving import Pools, Solves, build_pools, redo_step, solve_or_fail

__all__ = [
    "Experiment",
    "JobName",
    "Pools",
    "Prepared",
    "Solves",
    "State",
    "Task",
    "Wait",
    "active_experiments",
    "backtest_week",
    "build_pools",
    "current_plan",
    "design_findings",
    "design_folder",
    "distortions_within",
    "due_backtests",
    "due_designs",
    "due_freezes",
    "due_readouts",
    "experiment_folder",
    "freeze",
    "history_weeks",
    "load_experiment",
    "make_plan",
    "make_readout",
    "overlaps",
    "predecessors",
    "prepare_week",
    "readout_key",
    "redo_step",
    "solve_or_fail",
    "stale_designs",
    "write_design",
    "write_handoff",
]
