"""Charts, tables and findings as Markdown, which is what the Dagster UI shows."""

import base64
import re
from collections.abc import Iterable, Sequence

import pandas as pd

from supergeo_core.assignment import Assignment
from supergeo_core.design import Design
from supergeo_core.evaluation import Backtest
from supergeo_core.formatting import count, finite
from supergeo_core.planning import Plan
from supergeo_core.readout import Readout
from supergeo_core.results import Finding

Result = Design | Assignment | Plan | Readout | Backtest | Sequence[Backtest]

_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")


def escape(text: object) -> str:
    """One line of Markdown that shows `text` as it is."""
    return _PUNCTUATION.sub(r"\\\g<0>", " ".join(str(text).split()))


def table(frame: pd.DataFrame, limit: int = 20) -> str:
    """The first `limit` rows, with numbers rounded for reading."""

    def line(cells: Iterable[object]) -> str:
        texts = (escape(finite(cell) if isinstance(cell, float) else cell) for cell in cells)
        return f"| {' | '.join(texts)} |"

    rows = frame.head(limit).itertuples(index=False, name=None)
    lines = [line(frame.columns), "|" + " --- |" * frame.shape[1], *map(line, rows)]
    if len(frame) > limit:
        lines += ["", f"And {count(len(frame) - limit, 'more row')}."]
    return "\n".join(lines)


def findings_list(findings: Iterable[Finding]) -> str:
    """Warnings first."""
    ordered = sorted(findings, key=lambda finding: finding.level != "warning")
    lines = [f"- **{each.level.capitalize()}:** {escape(each.message)}" for each in ordered]
    return "\n".join(lines) or "None."


def key_chart(result: Result) -> str | None:
    """`chart_png` as an embedded Markdown image."""
    png = chart_png(result)
    return f"![Chart](data:image/png;base64,{base64.b64encode(png).decode()})" if png else None


def chart_png(result: Result) -> bytes | None:
    """The one or two charts that say most about a result, or None if it has nothing to draw."""
    from supergeo_core.report.charts import canvas, design, effect, planning, timeline

    if isinstance(result, Design):
        charts = design.matching(result)
    elif isinstance(result, Assignment):
        charts = design.arm_history(result.design, result) if result.design else []
    elif isinstance(result, Plan):
        charts = planning.detectable(result)
    elif isinstance(result, Readout):
        charts = [effect.interval(result), timeline.cumulative(result)]
    else:
        charts = planning.backtest_errors([result] if isinstance(result, Backtest) else result)
    return canvas.to_png(charts) if charts else None
