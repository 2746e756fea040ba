"""Reports and hand-off files under outputs/. The warehouse is the record; these are copies.

In: a `State`. Out: files that say what it says, whatever was killed or deleted in between.
"""

from supergeo_dagster.workflow.outputs.folders import (
    design_folder,
    experiment_folder,
    handed_off,
    index_page,
)
from supergeo_dagster.workflow.outputs.index import current_plan
from supergeo_dagster.workflow.outputs.publishing import publish, unpublished
from supergeo_dagster.workflow.outputs.tables import TABLES, table_frame, tables_key

__all__ = [
    "TABLES",
    "current_plan",
    "design_folder",
    "experiment_folder",
    "handed_off",
    "index_page",
    "publish",
    "table_frame",
    "tables_key",
    "unpublished",
]
