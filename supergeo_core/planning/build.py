"""Puts a plan together."""

from collections.abc import Mapping

from supergeo_core.assignment import Assignment
from supergeo_core.cores import one_blas_thread
from supergeo_core.design import Design
from supergeo_core.experiment import PlanConfig, Protocol, SpendPlan
from supergeo_core.panel import Panel
from supergeo_core.planning.cell_plan import plan_cell
from supergeo_core.planning.inputs import PlanInputs, prepare
from supergeo_core.planning.result import Plan
from supergeo_core.progress import Progress, silent


@one_blas_thread()
def plan(
    panel: Panel,
    subject: Design | Assignment,
    config: PlanConfig | None = None,
    *,
    progress: Progress = silent,
) -> Plan:
    """Work out a test's budget, its minimum detectable effect (MDE) and its spend by geo.

    This is a power analysis by backtest. The design is made again at past dates, and simulated
    tests are read out on the weeks that followed each. Nothing after the design's pretest is
    read.

    Args:
        panel: The history.
        subject: An assignment or, to try settings before anything is drawn, a design.
        config: The dates, the budget or the iROAS to detect, and the settings of the readout.
        progress: A function, such as `print`, that is told of each long step.

    Returns:
        The plan. For an assignment it has the spend plan, and its `experiment` method gives all
        that `analyze` needs.

    Example:
        >>> import supergeo_core as sg
        >>> panel = sg.synthetic_panel(geos=24)
        >>> config = sg.DesignConfig(pretest_end="2024-12-29", effort="quick")
        >>> design = sg.find_design(panel, config)
        >>> arms = sg.randomize(design, seed=1)
        >>> plan = sg.plan(panel, arms, sg.PlanConfig(margin=0.5, assumed_iroas=3))
        >>> plan.break_even, plan.test_days, plan.budget_to_decide > 0
        (2.0, 28, True)
    """
    config = config or PlanConfig()
    inputs = prepare(panel, subject, config, progress)
    progress("Simulating tests on held-out weeks")
    return combined(plan_cells(inputs, config), config)


def plan_cells(
    inputs: PlanInputs, config: PlanConfig, budgets: Mapping[str, float] | None = None
) -> dict[str, Plan]:
    """Each cell's plan against control. `budgets` take the place of the config's."""
    shares, plans = inputs.randomization.cell_shares, dict[str, Plan]()
    for cell, share in shares.items():
        whole = config.budget and config.budget * (share / sum(shares.values()))
        own = config.replace(
            budget=config.cell_budgets.get(cell, whole), test_type=config.test_type_of(cell)
        )
        used = own.replace(budget=(budgets or {}).get(cell, own.budget))
        made = plan_cell(inputs, cell, used, compare=not plans)
        plans[cell] = made.model_copy(update={"config": own})
    return plans


def combined(plans: dict[str, Plan], config: PlanConfig) -> Plan:
    """The first cell's figures, with the spend and the findings of all."""
    first, *others = plans.values()
    spend = sum((each.protocol.spend_plan for each in plans.values()), SpendPlan())
    protocol = Protocol.from_plan(
        config, first.schedule, response_name=first.protocol.response_name
    )
    named = [
        each
        if all(each in other.findings for other in plans.values())
        else each.about(f"Cell {cell!r}")
        for cell, own in plans.items()
        for each in own.findings
    ]
    update: dict[str, object] = {"protocol": protocol, "findings": tuple(dict.fromkeys(named))}
    update |= {"config": config, "cells": plans} if others else {}
    return first.model_copy(update=update).spending(spend)
