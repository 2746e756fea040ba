"""The design report."""

import textwrap
from collections.abc import Iterator, Sequence

from supergeo_core.assignment import Assignment, Randomization, asked_and_drawn
from supergeo_core.design import Design
from supergeo_core.evaluation import Backtest
from supergeo_core.experiment import Schedule
from supergeo_core.formatting import amount, day, finite, percent, span
from supergeo_core.planning import Plan
from supergeo_core.reading import Places
from supergeo_core.report.charts import design as design_charts
from supergeo_core.report.charts import planning
from supergeo_core.report.pages import arms, geography, protocol, terms
from supergeo_core.report.pages.geo_table import geo_table, zone_table
from supergeo_core.report.pages.layout import Page, Section, Table, Tile, settings
from supergeo_core.report.pages.plan import sections as plan_sections
from supergeo_core.report.pages.plan import tiles as plan_tiles
from supergeo_core.report.subject import subject_of
from supergeo_core.report.text.instructions import design_answer, strategy_outcome
from supergeo_core.results import package_version


def design_page(
    design: Design | None,
    assignment: Assignment | None,
    plan: Plan | None,
    backtests: Sequence[Backtest],
    name: str | None,
    places: Places | None = None,
) -> Page:
    randomization = Randomization.of(subject_of(design, assignment, plan))
    sections = [*protocol.sections(plan.protocol.amendments), *plan_sections(plan)] if plan else []
    sections.append(geo_table(randomization, plan))
    if design and design.zones:
        sections.append(zone_table(design, assignment))
    if assignment and places:
        sections.append(geography.section(assignment, places))
    if design is not None:
        sections += [*_balance(design, randomization), _backtests(backtests), _strategies(design)]
    origin = (
        f"matched on data up to {day(design.pretest_end)}"
        if design
        else "assigned outside Supergeo"
    )
    results = [each for each in (plan, design, assignment, *backtests) if each is not None]
    return Page(
        kind="Geo test design",
        name=name,
        subtitle=f"{randomization.size}, {origin}.",
        answer=design_answer(design, assignment, plan),
        findings=[
            *(finding for each in results for finding in each.findings),
        ],
        tiles=list(_tiles(randomization, plan)),
        sections=sections,
        terms=terms.DESIGN,
        provenance=list(_provenance(design, assignment, plan)),
    )


def _tiles(randomization: Randomization, plan: Plan | None) -> Iterator[Tile]:
    if assignment := randomization.assignment:
        yield Tile(*(plan.schedule if plan else Schedule).headcount(assignment))
    else:
        yield Tile("Geos", f"{len(randomization.geos):,}", "none dropped to improve the match")
    if plan:
        yield from plan_tiles(plan)


def _balance(design: Design, randomization: Randomization) -> Iterator[Section]:
    assignment = randomization.assignment
    if design.splits or design.fixed:
        tables = [arms.shares(asked_and_drawn(assignment))] if assignment else []
        text = f"{arms.coverage(design.market_share)} {randomization.draw}"
        yield Section("Shares of the market", text, tables=tables)
    if not design.splits:
        yield _matching(design, assignment)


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
        return Section(title, "That needs data from after the pretest, and none was given.")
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
        outcome = strategy_outcome(each.status)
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
        "mismatch in the past. It ranks designs, and does not say how precise the test will be. "
        "The arms are made from the winning supergeos."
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
