"""The estimate, its interval, and the evidence behind them."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from supergeo_core import formatting
from supergeo_core.design import CONTROL
from supergeo_core.formatting import Format
from supergeo_core.readout import Effect, Interval, Readout
from supergeo_core.report.charts import canvas
from supergeo_core.report.charts.canvas import BLUE, GREY, INK, MUTED, PALE, Chart, Look
from supergeo_core.report.text import intervals
from supergeo_core.report.text.methods import Method

_HALO = {"facecolor": "white", "edgecolor": "none", "pad": 1}


def main_measure(readout: Readout) -> tuple[str, Callable[[Effect], Interval | None], Format]:
    """The iROAS, or else the lift, or else the incremental response."""
    if readout.iroas is not None:
        return (
            "iROAS",
            lambda effect: effect.per_spend,
            formatting.apart_from(readout.break_even or 0.0),
        )
    if readout.lift is not None:
        return "Lift", lambda effect: effect.lift, formatting.signed_percent
    return "Incremental response", lambda effect: effect.incremental, formatting.signed


def interval(readout: Readout) -> Chart:
    name, pick, form = main_measure(readout)
    confidence = formatting.level(readout.confidence)
    result = pick(readout.estimates[readout.estimator]) or readout.incremental

    def draw(axes: Axes) -> None:
        _forest(axes, readout, [result], width=9)
        axes.set(yticks=[], ylim=(0.9, -1.1), xlabel=f"{name} and its {confidence} interval")
        place: Look = {"textcoords": "offset points", "ha": "center", "bbox": _HALO}
        at = (result.estimate, 0)
        axes.annotate(form(result.estimate), at, (0, 13), size=14, weight="bold", **place)
        axes.annotate(intervals.ends(result, form), at, (0, -21), **place)

    against = "break-even" if _has_break_even(readout) else "no effect"
    caption = "The dot is the estimate and the bar its interval."
    if not result.bounded:
        caption += " An arrow means that it has no limit on that side."
    return Chart(f"{name} against {against}", caption, draw, 2.2)


def estimators(readout: Readout) -> Chart:
    name, pick, _ = main_measure(readout)
    results = {key: found for key, effect in readout.estimates.items() if (found := pick(effect))}

    def draw(axes: Axes) -> None:
        _forest(axes, readout, list(results.values()), width=6)
        labels = [key.capitalize() + "\n(reported)" * (key == readout.estimator) for key in results]
        canvas.row_axis(axes, labels)
        axes.grid(False)

    caption = (
        "Agreement is reassuring. Picking the most pleasing one afterwards is not a fair test."
    )
    return Chart(f"{name} by estimator", caption, draw, 2.2)


def cells(readout: Readout) -> Chart:
    effects = {each.cell: each.effect for each in readout.comparisons if each.versus == CONTROL}
    return _by_name(readout, effects, "cell", "Each cell against the shared control.")


def regions(readout: Readout) -> Chart:
    caption = "Among many regions, one may stand out by chance."
    return _by_name(readout, readout.regions, "region", caption)


def _by_name(readout: Readout, effects: Mapping[str, Effect], noun: str, caption: str) -> Chart:
    name, pick, _ = main_measure(readout)
    results = {key: found for key, each in effects.items() if (found := pick(each))}

    def draw(axes: Axes) -> None:
        _forest(axes, readout, list(results.values()), width=6)
        canvas.row_axis(axes, [canvas.clipped(key) for key in results])
        axes.grid(False)

    return Chart(f"{name} by {noun}", caption, draw, max(2.2, 1 + 0.22 * len(results)))


def _has_break_even(readout: Readout) -> bool:
    return readout.iroas is not None and readout.break_even is not None


def _forest(axes: Axes, readout: Readout, results: Sequence[Interval], width: float) -> None:
    """A row for each interval, against zero and break-even. The first row is the main one."""
    marks = [0.0, *([readout.break_even or 0.0] if _has_break_even(readout) else [])]
    values = [v for each in results for v in (each.estimate, each.low, each.high)]
    known = marks + [value for value in values if math.isfinite(value)]
    room = (0.14 if all(each.bounded for each in results) else 0.5) * (float(np.ptp(known)) or 1.0)
    left, right = min(known) - room, max(known) + room
    axes.axvline(0, color=GREY, linewidth=1, label="No effect")
    if _has_break_even(readout):
        label = f"Break-even ({marks[1]:.3g})"
        axes.axvline(marks[1], color=INK, linewidth=1.1, linestyle="--", label=label)
    for row, each in enumerate(results):
        low, high = max(each.low, left + room / 6), min(each.high, right - room / 6)
        axes.plot([low, high], [row, row], color=PALE, linewidth=width, solid_capstyle="butt")
        for end, shown, arrow in ((each.low, low, "<"), (each.high, high, ">")):
            marker = "|" if math.isfinite(end) else arrow
            axes.plot(shown, row, marker=marker, color=BLUE, markersize=width + 2)
        axes.plot(each.estimate, row, "o", color=MUTED if row else BLUE, markersize=width + 1)
    axes.set_xlim(left, right)
    axes.grid(False)
    canvas.number_axis(axes.xaxis, percent=readout.iroas is None and readout.lift is not None)
    canvas.legend(axes)


def permutations(readout: Readout) -> Chart:
    found = readout.permutations

    def draw(axes: Axes) -> None:
        axes.stairs(found.shares, found.edges, fill=True, color=PALE, label="By chance alone")
        axes.stairs(found.shares, found.edges, color=MUTED, linewidth=0.6)
        axes.axvline(found.observed, color=INK, linewidth=2, label="This test")
        axes.set_xlabel("Gap in response between the arms")
        canvas.number_axis(axes.xaxis)
        canvas.number_axis(axes.yaxis, percent=True)
        canvas.legend(axes)

    return Chart("Could it be chance?", Method.of(readout).chance_caption, draw, 2.2)
