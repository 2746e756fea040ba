"""Puts a plan together."""

from supergeo_core.assignment import Assignment
from supergeo_core.cores import one_blas_thread
from supergeo_core.design import Design
from supergeo_core.panel import Panel
from supergeo_core.planning.cell_plan import plan_cell
from supergeo_core.planning.config import PlanConfig
from supergeo_core.planning.result import Plan
from supergeo_core.planning.setting import prepare
from supergeo_core.progress import Progress, silent


@one_blas_thread()
def plan(
    panel: Panel,
    subject: Design | Assignment,
    config: PlanConfig | None = None,
    *,
    progress: Progress = silent,
) -> Plan:
    """What a test of this design can detect and, given an assignment, where to spend.

    Errors come from designing again at past origins and testing on the weeks that followed each.
    Nothing after the design's pretest is read.
    """
    config = config or PlanConfig()
    setting = prepare(panel, subject, config, progress)
    shares = setting.design.config.treatments if setting.design else {"treatment": 1.0}
    progress("Simulating tests on held-out weeks")
    plans: dict[str, Plan] = {}
    for cell, share in shares.items():
        whole = config.budget and config.budget * (share / sum(shares.values()))
        own = {
            "budget": config.cell_budgets.get(cell, whole),
            "test_type": config.cell_test_types.get(cell, config.test_type),
        }
        changes = {name: value for name, value in own.items() if value != getattr(config, name)}
        plans[cell] = plan_cell(setting, cell, config.replace(**changes), compare=not plans)
    first, *others = plans.values()
    if not others:
        return first
    named = [
        each.model_copy(update={"message": f"Cell {cell!r}: {each.message}"})
        if not all(each in other.findings for other in plans.values())
        else each
        for cell, own_plan in plans.items()
        for each in own_plan.findings
    ]
    merged = {
        name: {geo: v for each in plans.values() for geo, v in getattr(each, name).items()}
        for name in ("spend_change", "current_daily_spend")
    }
    update = {"config": config, "cells": plans, "findings": tuple(dict.fromkeys(named)), **merged}
    return first.model_copy(update=update)
