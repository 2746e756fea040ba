"""What launches the assets.

In: a `Scope`. Out: jobs, executors, the schedule and sensors.
"""

from supergeo_dagster.automation.adoption import adopt, adopt_job
from supergeo_dagster.automation.attempts import task_tags
from supergeo_dagster.automation.executors import parallel_executor, start_fork_server
from supergeo_dagster.automation.jobs import (
    UNFINISHED,
    asset_names,
    build_jobs,
    partition_tags,
    run_config,
)
from supergeo_dagster.automation.orphans import end_orphans, is_alive
from supergeo_dagster.automation.run_warnings import collecting, warnings_logger
from supergeo_dagster.automation.tables import table_definitions
from supergeo_dagster.automation.triggers import build_sensors, ingest_schedule

__all__ = [
    "UNFINISHED",
    "adopt",
    "adopt_job",
    "asset_names",
    "build_jobs",
    "build_sensors",
    "collecting",
    "end_orphans",
    "ingest_schedule",
    "is_alive",
    "parallel_executor",
    "partition_tags",
    "run_config",
    "start_fork_server",
    "table_definitions",
    "task_tags",
    "warnings_logger",
]
