"""What launches the assets.

In: a `Scope`. Out: jobs, executors, the schedule and sensors.
"""

from supergeo_dagster.automation.jobs import (
    UNFINISHED,
    build_jobs,
    catch_up,
    parallel_executor,
    run_config,
)
from supergeo_dagster.automation.run_warnings import collecting, warnings_logger
from supergeo_dagster.automation.triggers import (
    design_sensor,
    experiment_sensor,
    ingest_schedule,
    upstream_sensor,
)

__all__ = [
    "UNFINISHED",
    "build_jobs",
    "catch_up",
    "collecting",
    "design_sensor",
    "experiment_sensor",
    "ingest_schedule",
    "parallel_executor",
    "run_config",
    "upstream_sensor",
    "warnings_logger",
]
