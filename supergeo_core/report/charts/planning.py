"""What a test can detect, and how designs fared on weeks that they had not seen."""

import math
from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from supergeo_core.evaluation import Backtest
from supergeo_core.formatting import amount, level, percent
from supergeo_core.planning import DetectableEffect, Plan
from supergeo_core.report.charts import canvas
from supergeo_core.report.charts.canvas import BLUE, GREY, INK, MUTED, ORANGE, PALE, Chart

_DASHES = (":", "--", "-.", (0, (6, 2, 1, 2, 1, 2)))
# The fields of a backtest, with their names and looks.
BACKTEST_SERIES = (
    ("pairs_error", "Best plain pairs", GREY, "s:"),
    ("empirical_error", "Supergeo pairs", ORANGE, "X--"),
    ("error", "Supergeo as analyzed", BLUE, "o-"),
)


def detectable(plan: Plan) -> list[Chart]:
    rows = [row for row in plan.by_length if 0 < row.detectable_response < math.inf]
    return [_by_budget(plan, rows), _by_length(plan, rows)] if rows else []


def _by_budget(plan: Plan, rows: Sequence[DetectableEffect]) -> Chart:
    intervention = plan.config.intervention()
    planned = plan.sensitivity if plan.sensitivity in rows else None
    # With no budget yet, centre on the one that detects an iROAS of 1.
    centre = plan.budget or (planned or rows[0]).budget_for(1.0)
    target = plan.config.target_iroas

    def draw(axes: Axes) -> None:
        dashes = cycle(_DASHES)
        for row in rows:
            most = min(3 * centre, intervention.cap(row.current_spend or None))
            budgets = np.geomspace(min(centre, most) / 20, most, 60)
            axes.plot(
                budgets,
                row.detectable_response / budgets,
                label=f"{row.test_days} days",
                color=BLUE if row is planned else MUTED,
                linestyle="-" if row is planned else next(dashes),
                linewidth=2.2 if row is planned else 1.1,
            )
        if target:
            axes.axhline(target, color=ORANGE, linewidth=1.2, label="Target")
        if planned and plan.budget:
            point = (plan.budget, planned.detectable_iroas(plan.budget))
            label = f"This plan: {amount(point[1])}"
            axes.plot(*point, "o", color=INK, markersize=8, markeredgecolor="white", label=label)
        top = 3 * (planned or rows[0]).detectable_iroas(centre)
        axes.set(xlim=(0, None), ylim=(0, max(top, 1.2 * (target or 0))))
        axes.set_xlabel(f"{intervention.label} over the whole test")
        canvas.number_axis(axes.xaxis)
        canvas.number_axis(axes.yaxis)
        canvas.legend(axes)

    caption = f"Lower is better. {intervention.budget_caption}"
    return Chart("Minimum detectable iROAS by budget", caption, draw)


def _by_length(plan: Plan, rows: Sequence[DetectableEffect]) -> Chart:
    def draw(axes: Axes) -> None:
        labels = [
            f"{row.test_days} days" + "\n(this plan)" * (row.test_days == plan.test_days)
            for row in rows
        ]
        lifts = [row.detectable_lift for row in rows]
        colors = [BLUE if row.test_days == plan.test_days else PALE for row in rows]
        bars = axes.bar(labels, lifts, color=colors, width=0.55)
        axes.bar_label(bars, list(map(percent, lifts)), padding=2)
        axes.set_xlim(-0.7, len(rows) - 0.3)
        axes.margins(y=0.12)
        canvas.number_axis(axes.yaxis, percent=True)

    caption = (
        "The smallest change in the treatment geos' response that the test finds "
        f"{level(plan.config.power)} of the time."
    )
    return Chart("Minimum detectable lift by length", caption, draw)


def root_mean_error(backtests: Sequence[Backtest], field: str) -> float:
    return math.sqrt(np.mean([getattr(each, field) ** 2 for each in backtests]))


def backtest_errors(backtests: Sequence[Backtest]) -> list[Chart]:
    ordered = sorted(backtests, key=lambda each: each.start)
    starts = [each.start for each in ordered]

    def draw_overall(axes: Axes) -> None:
        errors = [root_mean_error(ordered, field) for field, *_ in BACKTEST_SERIES]
        bars = axes.barh(range(3), errors, color=[PALE, PALE, BLUE], height=0.55)
        axes.bar_label(bars, list(map(percent, errors)), padding=3)
        canvas.row_axis(axes, [name.replace(" as ", "\nas ") for _, name, *_ in BACKTEST_SERIES])
        axes.set_xlim(0, 1.18 * max(errors) or 0.01)
        canvas.number_axis(axes.xaxis, percent=True)

    def draw_each(axes: Axes) -> None:
        for field, name, color, look in BACKTEST_SERIES:
            errors = [getattr(each, field) for each in ordered]
            axes.plot(canvas.days(starts), errors, look, color=color, label=name, linewidth=1.2)
        axes.set_ylim(bottom=0)
        canvas.number_axis(axes.yaxis, percent=True)
        canvas.date_axis(axes, starts)
        canvas.legend(axes, 2)

    overall = "The typical error of the measured lift. Lower is better."
    if len(ordered) < 2:
        return [Chart("Backtest error", overall, draw_overall, 1.7)] if ordered else []
    return [
        Chart("Backtest error", overall, draw_overall, 2.5),
        Chart("Error of each backtest", "By the first day of its window.", draw_each, 2.5),
    ]
