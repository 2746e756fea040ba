"""What launches the assets.

In: a `Scope`. Out: jobs, executors, the schedule and sensors.
"""

from supergeo_dagster.automation.adoption import adopt, adopt_job
from supergeo_dagster.automation.attempts import task_tags
from supergeo_dagster.automation.executors import design_executor
from supergeo_dagster.automation.jobs import (
    asset_names,
    build_jobs,
    partition_tags,
    run_config,
    unfinished_runs,
)
from supergeo_dagster.automation.orphans import end_orphans, is_alive
from supergeo_dagster.automation.run_warnings import collecting, warnings_logger
from supergeo_dagster.automation.tables import table_definitions
from supergeo_dagster.automation.triggers import build_sensors, ingest_schedule

__all__ = [
    "adopt",
    "adopt_job",
    "asset_names",
    "build_jobs",
    "build_sensors",
    "collecting",
    "design_executor",
    "end_orphans",
    "ingest_schedule",
    "is_alive",
    "partition_tags",
    "run_config",
    "table_definitions",
    "task_tags",
    "unfinished_runs",
    "warnings_logger",
]
