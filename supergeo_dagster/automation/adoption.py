"""The job that accepts a restored or a new warehouse."""

import dagster as dg

from supergeo_core.formatting import quoted
from supergeo_dagster.assets import Scope, mistakes_as_failures


def adopt(scope: Scope, instance: dg.DagsterInstance) -> str:
    """Accepts the warehouse that is there now, and returns what to tell the user."""
    project = scope.load()
    project.require_writable()
    lost = scope.identity_check(instance).adopt(project)
    told = f"{project.warehouse.path} is now this project's warehouse."
    if lost:
        told += (
            f" It lacks {quoted(lost, 20)}. Import each one's assignment.json from outputs with "
            "'assignment: FILE', so that it is not randomized again."
        )
    return told


def adopt_job(scope: Scope) -> dg.JobDefinition:
    @dg.op(name=scope.name("adopt"), out=dg.Out(dg.Nothing))
    def adopt_warehouse(context: dg.OpExecutionContext) -> None:
        with mistakes_as_failures():
            context.log.warning(adopt(scope, context.instance))

    @dg.job(
        name=scope.name("adopt_job"),
        description="Accepts the warehouse that is there now: a restored one, or else a new one.",
        executor_def=dg.in_process_executor,
    )
    def job() -> None:
        adopt_warehouse()

    return job
