"""A project's folder, settings and calendar.

In: a folder with supergeo.yaml. Out: a `Project`.
"""

from supergeo_dagster.project.calendar import DAY, WEEK, Calendar, days_from, spans, week_end
from supergeo_dagster.project.config import check_design
from supergeo_dagster.project.experiment_config import (
    DesignSettings,
    ExperimentConfig,
    experiment_name,
)
from supergeo_dagster.project.folder import CONFIG_FILE, STATE_FOLDER, Project
from supergeo_dagster.project.running_config import ExecutionConfig, web_address
from supergeo_dagster.project.scaffold import (
    DATA_FOLDER,
    create_project,
    refuse_existing,
    write_skeleton,
)

__all__ = [
    "CONFIG_FILE",
    "DATA_FOLDER",
    "DAY",
    "STATE_FOLDER",
    "WEEK",
    "Calendar",
    "DesignSettings",
    "ExecutionConfig",
    "ExperimentConfig",
    "Project",
    "check_design",
    "create_project",
    "days_from",
    "experiment_name",
    "refuse_existing",
    "spans",
    "web_address",
    "week_end",
    "write_skeleton",
]
