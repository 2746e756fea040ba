"""A project's folder, settings and calendar.

In: a folder with supergeo.yaml. Out: a `Project`.
"""

from supergeo_dagster.project.addresses import SECRET_NAME, is_url, secrets_in
from supergeo_dagster.project.calendar import DAY, WEEK, Calendar, days_from, spans, week_end
from supergeo_dagster.project.config import TABLE_READERS, check_design
from supergeo_dagster.project.data_config import check_path
from supergeo_dagster.project.experiment_config import (
    SHAREABLE,
    DesignSettings,
    ExperimentConfig,
    experiment_name,
)
from supergeo_dagster.project.folder import CONFIG_FILE, Project
from supergeo_dagster.project.running_config import STATE_FOLDER, ExecutionConfig, web_address
from supergeo_dagster.project.scaffold import (
    DATA_FOLDER,
    create_project,
    refuse_existing,
    write_skeleton,
)
from supergeo_dagster.project.sql_config import SqlConfig

__all__ = [
    "CONFIG_FILE",
    "DATA_FOLDER",
    "DAY",
    "SECRET_NAME",
    "SHAREABLE",
    "STATE_FOLDER",
    "TABLE_READERS",
    "WEEK",
    "Calendar",
    "DesignSettings",
    "ExecutionConfig",
    "ExperimentConfig",
    "Project",
    "SqlConfig",
    "check_design",
    "check_path",
    "create_project",
    "days_from",
    "experiment_name",
    "is_url",
    "refuse_existing",
    "secrets_in",
    "spans",
    "web_address",
    "week_end",
    "write_skeleton",
]
