"""Results as Dagster metadata and check results."""

import math
from collections.abc import Iterable
from typing import Any

import dagster as dg
import pandas as pd

from supergeo_core.formatting import amount
from supergeo_core.report import markdown
from supergeo_core.results import Finding
from supergeo_dagster.project import Project
from supergeo_dagster.warehouse import count_rows
from supergeo_dagster.workflow import NotDue, Refused

Metadata = dict[str, Any]
# Dagster keeps metadata in its event log, and sends it whole to the browser.
_MOST_ROWS = 500


def numbers(**values: float | None) -> Metadata:
    """Dagster plots these over partitions, and cannot send an infinity to the browser."""
    return {
        name: float(f"{value:.6g}") if math.isfinite(value) else amount(value)
        for name, value in values.items()
        if value is not None
    }


def row_counts(project: Project, table: str, in_partition: int) -> Metadata:
    with project.warehouse.read() as connection:
        return counts(count_rows(connection, table), in_partition)


def counts(total: int, in_partition: int) -> Metadata:
    return {"dagster/row_count": total, "dagster/partition_row_count": in_partition}


def table(frame: pd.DataFrame) -> dg.MetadataValue[str | None]:
    return dg.MetadataValue.md(markdown.table(frame, limit=_MOST_ROWS))


def not_due(context: dg.AssetExecutionContext, early: NotDue) -> dg.MaterializeResult[None]:
    """An empty partition that says why. Skipping it instead would fail a backfill."""
    context.log.info(early.reason)
    checks = [check(key.name, [], early.reason) for key in context.selected_asset_check_keys]
    return dg.MaterializeResult(metadata=empty(early), check_results=checks)


def empty(early: NotDue) -> Metadata:
    why = "refused" if isinstance(early, Refused) else "not_due"
    return {why: early.reason, "dagster/partition_row_count": 0}


def chart(result: markdown.Result) -> Metadata:
    image = markdown.key_chart(result)
    return {"chart": dg.MetadataValue.md(image)} if image else {}


def findings(
    context: dg.AssetExecutionContext, found: Iterable[Finding], logged: set[str] | None = None
) -> Metadata:
    """Also logs the warnings, which is how `supergeo run` shows them.

    A step's weeks share `logged`, so that the same warning is not logged for each.
    """
    found, logged = list(dict.fromkeys(found)), set() if logged is None else logged
    for finding in found:
        if finding.level == "warning" and finding.message not in logged:
            logged.add(finding.message)
            context.log.warning(finding.message)
    return {"findings": dg.MetadataValue.md(markdown.findings_list(found))} if found else {}


def check(
    name: str, found: Iterable[Finding], otherwise: str, **figures: float
) -> dg.AssetCheckResult:
    """Checks only warn. A rule that must hold is in the asset's body, where nothing skips it."""
    warnings = [finding for finding in dict.fromkeys(found) if finding.level == "warning"]
    text = " ".join(finding.message for finding in warnings[:5])
    return dg.AssetCheckResult(
        check_name=name,
        passed=not warnings,
        severity=dg.AssetCheckSeverity.WARN,
        description=markdown.escape(text or otherwise),
        metadata={"findings": dg.MetadataValue.md(markdown.findings_list(warnings))}
        | numbers(**figures),
    )
