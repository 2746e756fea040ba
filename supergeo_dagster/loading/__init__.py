"""Keeps geo_daily in step with a project's sources. Nothing here imports Dagster.

In: a `Project`. Out: rows in the warehouse, and panels read back from it.
"""

from supergeo_dagster.loading.load import Load, ingest
from supergeo_dagster.loading.panels import expected_dates, load_panel
from supergeo_dagster.loading.sources import files_key

__all__ = ["Load", "expected_dates", "files_key", "ingest", "load_panel"]
