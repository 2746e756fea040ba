"""The asset graph. A body calls `loading` or `workflow`, and reports metadata.

In: a `Scope`, which is a project under its Dagster names. Out: asset definitions.
"""

from supergeo_dagster.assets.design import (
    UP_TO_DATE,
    design_backtest_asset,
    staleness_check,
    supergeo_design_asset,
)
from supergeo_dagster.assets.experiment import (
    experiment_assignment_asset,
    experiment_plan_asset,
    experiment_readout_asset,
)
from supergeo_dagster.assets.ingest import geo_daily_asset
from supergeo_dagster.assets.scope import Scope
from supergeo_dagster.assets.solving import (
    candidate_pools_asset,
    pretest_window_asset,
    solved_designs_asset,
)
from supergeo_dagster.assets.step_files import StepFiles

__all__ = [
    "UP_TO_DATE",
    "Scope",
    "StepFiles",
    "candidate_pools_asset",
    "design_backtest_asset",
    "experiment_assignment_asset",
    "experiment_plan_asset",
    "experiment_readout_asset",
    "geo_daily_asset",
    "pretest_window_asset",
    "solved_designs_asset",
    "staleness_check",
    "supergeo_design_asset",
]
