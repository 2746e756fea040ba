"""`build_definitions` from a defs.yaml."""

import dagster as dg

from supergeo_dagster import dagster_internals
from supergeo_dagster.definitions import definitions_for, despite_mistakes, scope_of
from supergeo_dagster.project import Project


class SupergeoComponent(dg.Component, dg.Model, dg.Resolvable):
    """Add a Supergeo project to a Dagster project from a defs.yaml.

    It does what `build_definitions` does, but a mistake in supergeo.yaml leaves the other
    definitions of the code location up.

    Attributes:
        project_dir: The folder that holds supergeo.yaml, relative to the folder of defs.yaml.
        prefix: As in `build_definitions`.
        upstream: As in `build_definitions`, but only a key.
        running: As in `build_definitions`.
        publish: As in `build_definitions`.
    """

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
