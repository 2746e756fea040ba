"""The reports, each one HTML page with no script and nothing to fetch."""

from collections.abc import Sequence

from supergeo_core.assignment import Assignment
from supergeo_core.design import Design
from supergeo_core.evaluation import Backtest
from supergeo_core.planning import Plan
from supergeo_core.programme import Pacing
from supergeo_core.reading import Location, read_places
from supergeo_core.readout import Readout


def design_report(
    design: Design | None,
    assignment: Assignment | None = None,
    plan: Plan | None = None,
    backtests: Sequence[Backtest] = (),
    *,
    name: str | None = None,
    locations: Location | None = None,
    index: str | None = None,
) -> str:
    """What to run and what it can detect. An imported assignment needs no design."""
    from supergeo_core.report.pages.design import design_page

    design = design or (assignment.design if assignment else None)
    places = (
        None if locations is None or not assignment else read_places(locations, assignment.geos)
    )
    return design_page(design, assignment, plan, backtests, name, places).render(index)


def readout_report(readout: Readout, *, name: str | None = None, index: str | None = None) -> str:
    """What the test found, and how far to trust it."""
    from supergeo_core.report.pages.readout import readout_page

    return readout_page(readout, name).render(index)


def pacing_report(pacing: Pacing, *, name: str | None = None, index: str | None = None) -> str:
    """Whether a running test's spend is on plan."""
    from supergeo_core.report.pages.pacing import pacing_page

    return pacing_page(pacing, name).render(index)


def notebook_summary(result: Design | Assignment | Plan | Pacing | Readout) -> str:
    """The top of a result's report, for a notebook."""
    from supergeo_core.report.pages.summary import summary

    return summary(result)
