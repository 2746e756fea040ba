"""One current estimate per channel, from all of the project's tests."""

import dagster as dg

from supergeo_core.report import channel_sentences
from supergeo_dagster import workflow
from supergeo_dagster.assets import metadata
from supergeo_dagster.assets.links import report_links
from supergeo_dagster.assets.scope import Scope


def channel_returns_asset(scope: Scope) -> dg.AssetsDefinition:
    @dg.asset(
        **scope.describe("channel_returns", "channel_returns", has_answer=True),
        description="Each channel's current iROAS, pooled from its valid tests.",
        deps=[scope.key("experiment_readout")],
    )
    def channel_returns(context: dg.AssetExecutionContext) -> dg.MaterializeResult[None]:
        with scope.opened(context) as project:
            pooled = workflow.store_pooled(workflow.State.read(project))
            told = [
                f"{name}: {' '.join(channel_sentences(pooled, name))}" for name in pooled.channels
            ]
            shown: metadata.Metadata = {
                "answer": " ".join(told) or "No finished test can be pooled yet.",
                **report_links(context, project, workflow.index_page(project)),
                "estimates": metadata.table(pooled.to_frame()),
                # A readout has warned of each already.
                "left out": " ".join(each.message for each in pooled.findings) or "none",
                "dagster/row_count": len(pooled.estimates),
            }
        return dg.MaterializeResult(metadata=shown)

    return channel_returns
