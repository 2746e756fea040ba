"""What a plan says that the test can detect, and what other tests would."""

import math
from collections.abc import Iterator

from supergeo_core.formatting import amount, count, day, finite, level, percent, span
from supergeo_core.planning import Plan
from supergeo_core.report.charts import planning
from supergeo_core.report.pages.layout import Section, Table, Tile
from supergeo_core.report.text.exposure import recommendation, schedule_table
from supergeo_core.report.text.instructions import alternatives, share_table

_CHECKS = {"drawn_arms": "A/A test of these arms", "predicted_error": "Predicted error"}


def sections(plan: Plan) -> Iterator[Section]:
    for name, own in plan.by_cell.items():
        if any(math.isfinite(row.detectable_lift) for row in own.by_length):
            yield _detectable(own, f"What {name or 'the test'} can detect and decide")
    if plan.by_schedule:
        note = (
            "The relative budget gives the same answer as the planned schedule. What is not "
            "observed is projected from the half-life."
        )
        table = Table(*schedule_table(plan), note=note)
        yield Section("Schedules for this half-life", recommendation(plan), tables=[table])
    if plan.by_share or alternatives(plan):
        title = "What other randomized tests would need"
        yield Section(
            title, " ".join(alternatives(plan)), tables=[_shares(plan)] * bool(plan.by_share)
        )


def tiles(plan: Plan) -> Iterator[Tile]:
    cooldown = plan.config.cooldown_days
    then = f", then {count(cooldown, 'day')} of cooldown" if cooldown else ""
    yield Tile("Length", count(plan.test_days, "day"), span(plan.test_start, plan.test_end) + then)
    if plan.cells:
        total = sum(each.budget or 0.0 for each in plan.cells.values())
        yield Tile("Change in spend", amount(total), f"over {count(len(plan.cells), 'cell')}")
        return
    if plan.budget:
        daily = f"{amount(plan.budget / plan.schedule.spending_days)} a day"
        if first := plan.replanned_from:
            daily = f"in all, with {amount(plan.budget_from(first))} from {day(first)}"
        yield Tile(plan.config.intervention().label, amount(plan.budget), daily)
    basis = f"{level(plan.config.power)} power, {level(plan.config.confidence)} confidence"
    if plan.budget_to_decide is not None:
        against = (
            f"iROAS {plan.config.expected_iroas:g} against break-even {finite(plan.break_even)}"
        )
        needed = plan.budget_to_decide
        yield Tile("Budget to decide", amount(needed) if needed < math.inf else "None can", against)
    if plan.detectable_iroas is not None:
        yield Tile("Minimum detectable iROAS", finite(plan.detectable_iroas), basis)
    elif plan.detectable_lift is not None:
        yield Tile("Minimum detectable lift", finite(plan.detectable_lift, percent), basis)


def _shares(plan: Plan) -> Table:
    header, rows = share_table(plan)
    note = (
        f"Each budget detects an iROAS of {finite(plan.compared_iroas)} with one treatment. A geo "
        "that is larger than the share cannot be treated, and the result does not cover it."
    )
    return Table(header, rows, note=note)


def _detectable(plan: Plan, title: str) -> Section:
    text = (
        "These figures come from tests on past weeks, each with only the history before it. The "
        "minimum detectable effect (MDE) is the smallest that the test tells from none. To show "
        "that the spend pays back, the true iROAS must exceed break-even by about as much."
    )
    target, intervention = plan.config.target_iroas, plan.config.intervention()
    header = ["Length", "Holdout windows", "Typical error", "MDE (lift)"]
    header += ["MDE (iROAS)"] * bool(plan.budget)
    header.append(f"{intervention.budget_noun} to detect iROAS\u00a0{target or 1:g}")
    rows = []
    for row in plan.by_length:
        length = f"{row.test_days}\u00a0days" + "\u00a0(planned)" * (
            row.test_days == plan.test_days
        )
        cells = [length, str(row.windows), percent(row.error), finite(row.detectable_lift, percent)]
        most = intervention.cap(row.current_spend or None)
        if plan.budget:
            cells.append(finite(row.detectable_iroas(min(plan.budget, most))))
        needed = row.budget_for(target or 1.0)
        rows.append([*cells, "more than is spent" if most < needed < math.inf else finite(needed)])
    note = ""
    if plan.budget:
        note = f"The MDE in iROAS is at this plan's budget{intervention.cap_note}. "
    if plan.aa_check and not plan.aa_check.passed:
        note += "The A/A tests showed an effect more often than they should."
    facts = [
        (f"{_CHECKS[c.name]}: {'passed' if c.passed else 'failed'}", c.message) for c in plan.checks
    ]
    table = Table(header, rows, note=note)
    return Section(title, text, planning.detectable(plan), [table], facts)
