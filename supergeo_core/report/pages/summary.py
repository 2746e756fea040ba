"""A result as a notebook shows it: the answer, the warnings, the key figures and a chart."""

import base64

from supergeo_core.assignment import Assignment
from supergeo_core.design import Design
from supergeo_core.planning import Plan
from supergeo_core.programme import Pacing
from supergeo_core.readout import Readout
from supergeo_core.report.charts.canvas import to_png
from supergeo_core.report.markdown import chart_png
from supergeo_core.report.pages import plan as plan_parts
from supergeo_core.report.pages.design import design_page
from supergeo_core.report.pages.layout import template
from supergeo_core.report.pages.pacing import pacing_page
from supergeo_core.report.pages.readout import readout_page
from supergeo_core.report.text.instructions import plan_answer


def summary(result: Design | Assignment | Plan | Pacing | Readout) -> str:
    """A fragment of HTML whose styles are inline, so that they stay out of the notebook's."""
    if isinstance(result, Plan):
        answer, tiles, png = plan_answer(result), [*plan_parts.tiles(result)], chart_png(result)
    elif isinstance(result, Pacing):
        page = pacing_page(result, None)
        charts = page.sections[0].charts if page.sections else ()
        answer, tiles, png = page.answer, [*page.tiles], to_png(charts) if charts else None
    else:
        if isinstance(result, Readout):
            page = readout_page(result, None)
        elif isinstance(result, Design):
            page = design_page(result, None, None, (), None)
        else:
            page = design_page(result.design, result, None, (), None)
        answer, tiles, png = page.answer, [*page.tiles], chart_png(result)
    return template("summary.html").render(
        answer=answer,
        warnings=[*dict.fromkeys(e.message for e in result.findings if e.level == "warning")],
        tiles=tiles,
        png=base64.b64encode(png).decode() if png else None,
    )
