"""`build_definitions` from a defs.yaml."""

import dagster as dg

from supergeo_dagster import dagster_internals
from supergeo_dagster.definitions import definitions_for, despite_mistakes, scope_of
from supergeo_dagster.project import Project


class SupergeoComponent(dg.Component, dg.Model, dg.Resolvable):
    """A Supergeo project. `project_dir` is relative to the folder that holds defs.yaml."""

    project_dir: str = "."
    prefix: str | None = None
    upstream: str | None = None
    running: bool | None = None
    publish: bool | str = False

    def build_defs(self, context: dg.ComponentLoadContext) -> dg.Definitions:
        def build(project: Project) -> dg.Definitions:
            scope = scope_of(project, self.prefix, self.upstream, self.running)
            return definitions_for(scope, self.publish)

        folder = dagster_internals.component_folder(context) / self.project_dir
        return despite_mistakes(folder, build, self.prefix, publish=self.publish)
