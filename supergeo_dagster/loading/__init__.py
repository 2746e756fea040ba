"""Keeps geo_daily in step with a project's sources. Nothing here imports Dagster.

In: a `Project`. Out: rows in the warehouse, and panels read back from it.
"""

from supergeo_dagster.loading.health import is_overdue, lateness, quality
from supergeo_dagster.loading.load import Load, ingest
from supergeo_dagster.loading.panels import Loaded, expected_dates, load_panel
from supergeo_dagster.loading.quarantine import describe_quarantined
from supergeo_dagster.loading.remote.mirror import Mirror
from supergeo_dagster.loading.remote.redaction import explain
from supergeo_dagster.loading.remote.sql_rows import fetch_rows
from supergeo_dagster.loading.sources import delivery, reworded
from supergeo_dagster.loading.sql_sources import sql_name

__all__ = [
    "Load",
    "Loaded",
    "Mirror",
    "delivery",
    "describe_quarantined",
    "expected_dates",
    "explain",
    "fetch_rows",
    "ingest",
    "is_overdue",
    "lateness",
    "load_panel",
    "quality",
    "reworded",
    "sql_name",
]
