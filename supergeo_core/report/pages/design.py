"""The design report."""

import math
import textwrap
from collections.abc import Iterator, Sequence

from supergeo_core.assignment import Assignment
from supergeo_core.design import Design
from supergeo_core.evaluation import Backtest
from supergeo_core.formatting import amount, count, day, finite, level, percent, span
from supergeo_core.planning import Plan
from supergeo_core.report.answers import design_answer
from supergeo_core.report.charts import design as design_charts
from supergeo_core.report.charts import planning
from supergeo_core.report.pages import terms
from supergeo_core.report.pages.layout import Page, Section, Table, Tile, settings
from supergeo_core.report.pages.roster import roster
from supergeo_core.report.subject import subject_of
from supergeo_core.results import package_version

_STATUS = {
    "optimal": "Proven best",
    "pool_optimal": "Best of its candidates",
    "work_limit": "Used its work allowance",
    "time_limit": "Ran out of time",
    "failed": "Failed",
}


def design_page(
    design: Design | None,
    assignment: Assignment | None,
    plan: Plan | None,
    backtests: Sequence[Backtest],
    name: str | None,
) -> Page:
    subject = subject_of(design, assignment, plan)
    can_detect = plan and any(math.isfinite(row.detectable_lift) for row in plan.by_length)
    sections = [_detectable(plan)] if plan and can_detect else []
    sections.append(roster(design, assignment, plan))
    if design is not None:
        sections += [_matching(design, assignment), _backtests(backtests), _strategies(design)]
    origin = (
        f"matched on data up to {day(design.pretest_end)}"
        if design
        else "assigned outside Supergeo"
    )
    results = [each for each in (plan, design, assignment, *backtests) if each is not None]
    return Page(
        kind="Geo test design",
        name=name,
        subtitle=f"{count(len(subject.geos), 'geo')} in {count(subject.pairs, 'pair')}, {origin}.",
        answer=design_answer(design, assignment, plan),
        findings=[
            *(finding for each in results for finding in each.findings),
        ],
        tiles=list(_tiles(subject, plan)),
        sections=sections,
        terms=terms.DESIGN,
        provenance=list(_provenance(design, assignment, plan)),
    )


def _tiles(subject: Design | Assignment, plan: Plan | None) -> Iterator[Tile]:
    if isinstance(subject, Assignment):
        treated = sum(subject.treated)
        yield Tile(
            "Treatment geos", f"{treated:,}", f"and {len(subject.geos) - treated:,} in control"
        )
    else:
        yield Tile("Geos", f"{len(subject.geos):,}", "none dropped to improve the match")
    if plan is None:
        yield Tile("Pairs", f"{subject.pairs:,}", "one side of each is treated")
        return
    cooldown = plan.config.cooldown_days
    then = f", then {count(cooldown, 'day')} of cooldown" if cooldown else ""
    yield Tile("Length", count(plan.test_days, "day"), span(plan.test_start, plan.test_end) + then)
    if plan.budget:
        kind = {"heavy_up": "Extra spend", "go_dark": "Cut in spend", "holdback": "New spend"}
        daily = f"{amount(plan.budget / plan.test_days)} a day"
        yield Tile(kind[plan.config.test_type], amount(plan.budget), daily)
    basis = f"{level(plan.config.power)} power, {level(plan.config.confidence)} confidence"
    if plan.detectable_iroas is not None:
        yield Tile("Detectable iROAS", finite(plan.detectable_iroas), basis)
    elif plan.detectable_lift is not None:
        yield Tile("Detectable lift", finite(plan.detectable_lift, percent), basis)


def _detectable(plan: Plan) -> Section:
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
    if check := plan.aa_check:
        note += (
            f"In {check.trials:,} simulated tests, {percent(check.false_positive_rate)} found an "
            f"effect where there was none, and {percent(check.coverage)} of the "
            f"{level(plan.config.confidence)} intervals held the truth. "
            + ("That is as it should be." if check.passed else "That is worse than it should be.")
        )
    table = Table(header, rows, note=note)
    return Section("What the test can detect", text, planning.detectable(plan), [table])


def _matching(design: Design, assignment: Assignment | None) -> Section:
    text = (
        "Large geos rarely have a twin, so a side of a pair may pool several geos into a supergeo. "
        "A short dashed line is a close match. "
    )
    if design.objective == "trajectory":
        text += "Geos were matched on how they move as well as on size, so gaps in size remain. "
    text += "This shows fit to the past, and not the precision to expect from the test."
    charts = design_charts.matching(design) + design_charts.arm_history(design, assignment)
    return Section("How well the arms match", text, charts)


def _backtests(backtests: Sequence[Backtest]) -> Section:
    title = "How it did on later weeks"
    if not backtests:
        return Section(title, "No backtest is included. One needs data from after the pretest.")
    period = span(min(each.start for each in backtests), max(each.end for each in backtests))
    text = (
        f"A backtest measures lift on weeks that a design has not seen, here {period}. If no test "
        "ran then, any lift is error. "
        "The first two bars compare the pairings alone; the last adds the baseline adjustment and "
        "the balanced draw, where the design has them."
    )
    return Section(title, text, planning.backtest_errors(backtests))


def _strategies(design: Design) -> Section:
    plain = design.matched_pairs_loss

    def row(name: str, outcome: str, candidates: str, loss: float | None) -> list[str]:
        relative = "n/a" if loss is None or not plain else _share(loss / plain)
        return [name, outcome, candidates, finite(loss), relative]

    rows = [row("Best plain pairs", "For comparison", "", plain)]
    for each in sorted(design.strategies, key=lambda each: (each.loss is None, each.loss)):
        outcome = _STATUS.get(each.status, each.status)
        if each.loss is None and each.detail:
            outcome += f": {textwrap.shorten(each.detail, 160)}"
        rows.append(row(each.name, outcome, f"{each.candidates:,}", each.loss))
    rows.append(
        row("This design", "Proven best" if design.optimal else "Best found", "", design.loss)
    )
    note = ""
    if not design.optimal and design.lower_bound > 0:
        note = f"No design under these settings can have a loss below {amount(design.lower_bound)}."
    text = (
        "Each strategy searches for pairs in its own way, and the lowest loss wins. Loss measures "
        "mismatch in the past. It ranks designs, and does not say how precise the test will be."
    )
    header = ["Strategy", "Outcome", "Candidates", "Loss", "Relative loss"]
    return Section("Strategies compared", text, tables=[Table(header, rows, 2, note)])


def _share(share: float) -> str:
    return "< 0.01%" if 0 < share < 1e-4 else percent(share)


def _provenance(
    design: Design | None, assignment: Assignment | None, plan: Plan | None
) -> Iterator[tuple[str, str]]:
    if design is not None:
        yield "Pretest", span(design.pretest_start, design.pretest_end)
        yield "Data hash", design.data_hash
        yield (
            "Matched on",
            {"total": "Pretest totals", "trajectory": "Weekly trajectories"}[design.objective],
        )
        yield "Design settings", settings(design.config)
    if assignment is not None:
        yield "Assignment seed", terms.seed(assignment.seed)
    if plan is not None:
        yield "Plan settings", settings(plan.config)
    yield "Version", f"Supergeo {design.version if design else package_version()}"
