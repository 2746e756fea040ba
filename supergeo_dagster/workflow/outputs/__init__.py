"""Reports and hand-off files under outputs/. The warehouse is the record; these are copies.

In: a `State`. Out: files that say what it says, whatever was killed or deleted in between.
"""

from supergeo_dagster.workflow.outputs.folders import (
    design_folder,
    experiment_folder,
    handed_off,
    index_page,
)
from supergeo_dagster.workflow.outputs.publishing import publish, unpublished

__all__ = [
    "design_folder",
    "experiment_folder",
    "handed_off",
    "index_page",
    "publish",
    "unpublished",
]
