"""What a plan says that the test can detect, and what other tests would."""

import math
from collections.abc import Iterator

from supergeo_core.formatting import finite, percent
from supergeo_core.planning import Plan
from supergeo_core.report.charts import planning
from supergeo_core.report.instructions import alternatives, share_table
from supergeo_core.report.pages.layout import Section, Table

_CHECKS = {"drawn_arms": "These arms on past weeks", "predicted_error": "Predicted error"}


def sections(plan: Plan) -> Iterator[Section]:
    for name, own in (plan.cells or {"the test": plan}).items():
        if any(math.isfinite(row.detectable_lift) for row in own.by_length):
            yield _detectable(own, f"What {name} can detect")
    if plan.by_share or alternatives(plan):
        title = "What a randomized test would need" if plan.modelled else "Other ways to run it"
        yield Section(
            title, " ".join(alternatives(plan)), tables=[_shares(plan)] * bool(plan.by_share)
        )


def _shares(plan: Plan) -> Table:
    header, rows = share_table(plan)
    note = (
        f"Each budget detects an iROAS of {finite(plan.compared_iroas)} with one treatment. A geo "
        "that is larger than the share cannot be treated, and the result does not speak for it."
    )
    return Table(header, rows, note=note)


def _detectable(plan: Plan, title: str) -> Section:
    text = (
        "These figures come from simulated tests on past weeks that were held out from matching. "
        "Detecting an effect means telling it from none: to show that spend pays back, the true "
        "iROAS must exceed break-even by about the detectable iROAS."
    )
    target, is_cut = plan.config.target_iroas, plan.config.test_type == "go_dark"
    header = ["Length", "Held-out windows", "Typical error", "Detectable lift"]
    header += ["Detectable iROAS"] * bool(plan.budget)
    header.append(f"{'Cut' if is_cut else 'Budget'} for iROAS\u00a0{target or 1:g}")
    rows = []
    for row in plan.by_length:
        length = f"{row.test_days}\u00a0days" + "\u00a0(planned)" * (
            row.test_days == plan.test_days
        )
        cells = [length, str(row.windows), percent(row.error), finite(row.detectable_lift, percent)]
        most = row.current_spend if is_cut and row.current_spend else math.inf
        if plan.budget:
            cells.append(finite(row.detectable_iroas(min(plan.budget, most))))
        needed = row.budget_for(target or 1.0)
        rows.append([*cells, "more than is spent" if most < needed < math.inf else finite(needed)])
    note = ""
    if plan.budget:
        cap = ", or all current spend if that is less" if is_cut else ""
        note = f"Detectable iROAS is at this plan's budget{cap}. "
    if plan.aa_check and not plan.aa_check.passed:
        note += "The simulated tests' error rate is worse than it should be."
    if plan.modelled:
        text = "These figures come from the synthetic control's errors on past windows."
    facts = [
        (f"{_CHECKS[c.name]}: {'passed' if c.passed else 'failed'}", c.message) for c in plan.checks
    ]
    table = Table(header, rows, note=note)
    return Section(title, text, planning.detectable(plan), [table], facts)
