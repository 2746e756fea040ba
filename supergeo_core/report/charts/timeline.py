"""A test over time."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from supergeo_core.formatting import level
from supergeo_core.readout import Readout
from supergeo_core.report.charts import canvas
from supergeo_core.report.charts.canvas import BLUE, GREY, ORANGE, PALE, RULE, WASH, Chart, Look
from supergeo_core.report.text.methods import Method


def response(readout: Readout) -> Chart:
    series, method = readout.series, Method.of(readout)
    lines = dict(zip(method.response_sides, (series.treatment, series.expected), strict=True))
    return _arms(readout, "response", lines, method.response_caption)


def gap(readout: Readout) -> Chart:
    series = readout.series

    def draw(axes: Axes) -> None:
        axes.axhline(0, color=GREY, linewidth=1)
        gaps = np.subtract(series.treatment, series.expected)
        canvas.line(axes, series.dates, gaps, readout.period_days, color=BLUE)
        _frame(axes, readout)

    first, second = (canvas.clipped(name, 12) for name in Method.of(readout).response_sides)
    caption = "The distance between the two response lines, date by date."
    return Chart(f"{first} minus {second.lower()}", caption, draw)


def spend(readout: Readout) -> list[Chart]:
    series = readout.series
    if series.treatment_spend is None or series.control_spend is None:
        return []
    caption = "Spend should change in the treated geos, on their days, and nowhere else."
    values = (series.treatment_spend, series.control_spend)
    return [
        _arms(readout, "spend", dict(zip(Method.of(readout).sides, values, strict=True)), caption)
    ]


def _arms(readout: Readout, noun: str, lines: Mapping[str, Sequence[float]], caption: str) -> Chart:
    names, (treatment, control) = [canvas.clipped(name, 12) for name in lines], lines.values()
    dates, period = readout.series.dates, readout.period_days

    def draw(axes: Axes) -> None:
        canvas.line(axes, dates, treatment, period, color=BLUE, label=names[0])
        canvas.line(
            axes,
            dates,
            control,
            period,
            color=ORANGE,
            linestyle="--",
            label=names[1],
            linewidth=1.3,
        )
        if noun == "spend":
            axes.axhline(0, color=GREY, linewidth=1)
        _frame(axes, readout)

    return Chart(f"{'Daily' if period == 1 else 'Weekly'} {noun}", caption, draw)


def _frame(axes: Axes, readout: Readout) -> None:
    """Shades the test and its cooldown, each row of data centred in its share of the band."""
    dates, half = readout.series.dates, readout.period_days / 2
    in_test = canvas.days([d for d in dates if readout.start <= d <= readout.test_end])
    edge, last = in_test[-1] + half, readout.end.toordinal() + half
    axes.axvspan(in_test[0] - half, edge, facecolor=WASH, edgecolor=RULE, label="Test", zorder=0)
    if last > edge:
        look: Look = {"facecolor": "none", "edgecolor": RULE, "hatch": "////"}
        axes.axvspan(edge, last, label="Cooldown", zorder=0, **look)
    for day in readout.schedule.swaps:
        first = next((date for date in dates if date >= day), day)
        axes.axvline(first.toordinal() - half, color=GREY, linestyle=":")
    axes.set_xlim(dates[0].toordinal() - half, last)
    canvas.number_axis(axes.yaxis)
    canvas.date_axis(axes, dates)
    canvas.legend(axes, 4)


def cumulative(readout: Readout) -> Chart:
    dates = [point.date for point in readout.cumulative]
    intervals = [point.incremental for point in readout.cumulative]
    estimate, low, high = np.array([(each.estimate, each.low, each.high) for each in intervals]).T

    def draw(axes: Axes) -> None:
        values = np.r_[0.0, estimate, low, high]
        known = values[np.isfinite(values)]
        room = 0.08 * (float(np.ptp(known)) or 1.0)
        limits = known.min() - room, known.max() + room
        x, band = canvas.days(dates), np.clip([low, high], *limits)
        if len(x) == 1:
            x, band = x + np.array([-0.1, 0.1]), band.repeat(2, axis=1)
            axes.set_xlim(x[0] - 1, x[1] + 1)
        axes.axhline(0, color=GREY, linewidth=1)
        canvas.line(axes, dates, estimate, readout.period_days, color=BLUE, label="Estimate")
        label = f"{level(readout.confidence)} interval"
        axes.fill_between(x, *band, color=PALE, alpha=0.7, linewidth=0, label=label)
        axes.set_ylim(limits)
        canvas.number_axis(axes.yaxis)
        canvas.date_axis(axes, dates)
        canvas.legend(axes)

    holds = readout.config.looks.validity
    caption = f"Incremental response added up from the start. The interval {holds}."
    caption += " It leaves out what is projected." * bool(readout.config.half_life_days)
    if not all(each.bounded for each in intervals):
        caption += " Where the band fills the chart, it has no limit."
    return Chart("Cumulative effect", caption, draw, 2.2)
