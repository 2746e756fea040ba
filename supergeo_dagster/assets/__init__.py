"""The asset graph. A body calls `loading` or `workflow`, and reports metadata.

In: a `Scope`, which is a project under its Dagster names. Out: asset definitions.
"""

from supergeo_dagster.assets.channels import channel_returns_asset
from supergeo_dagster.assets.design import (
    design_backtest_asset,
    staleness_check,
    supergeo_design_asset,
)
from supergeo_dagster.assets.experiment import (
    experiment_assignment_asset,
    experiment_plan_asset,
    experiment_readout_asset,
)
from supergeo_dagster.assets.ingest import freshness_check, geo_daily_asset
from supergeo_dagster.assets.links import COMMAND_TAGS
from supergeo_dagster.assets.run_hosts import (
    command_tags,
    forget_runs,
    is_on_this_host,
    recorded_runs,
)
from supergeo_dagster.assets.scope import Names, Scope, key_text, mistakes_as_failures
from supergeo_dagster.assets.solving import (
    candidate_pools_asset,
    pretest_window_asset,
    solved_designs_asset,
)
from supergeo_dagster.assets.step_files import step_files
from supergeo_dagster.assets.tables import published_versions, table_assets
from supergeo_dagster.assets.upstream import days_of, unfinished_days

__all__ = [
    "COMMAND_TAGS",
    "Names",
    "Scope",
    "candidate_pools_asset",
    "channel_returns_asset",
    "command_tags",
    "days_of",
    "design_backtest_asset",
    "experiment_assignment_asset",
    "experiment_plan_asset",
    "experiment_readout_asset",
    "forget_runs",
    "freshness_check",
    "geo_daily_asset",
    "is_on_this_host",
    "key_text",
    "mistakes_as_failures",
    "pretest_window_asset",
    "published_versions",
    "recorded_runs",
    "solved_designs_asset",
    "staleness_check",
    "step_files",
    "supergeo_design_asset",
    "table_assets",
    "unfinished_days",
]
