"""The iROAS and its interval against what is assumed: the half-life, or the leak."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from supergeo_core.experiment import Exposure
from supergeo_core.formatting import level
from supergeo_core.readout import REJECTING, Interval, Readout
from supergeo_core.report.charts import canvas
from supergeo_core.report.charts.canvas import BLUE, INK, ORANGE, PALE, WASH, Chart

# A long half-life can make a crossover's iROAS explode, which would flatten the rest of the line.
_REACH = 3.0


def by_half_life(readout: Readout) -> Chart:
    results, declared = readout.by_half_life, Exposure(half_life_days=readout.config.half_life_days)
    rejected = [each for each in results if each.p_value is not None and each.p_value <= REJECTING]

    def draw(axes: Axes) -> None:
        days = [each.half_life_days for each in results]
        _curve(axes, readout, days, [each.iroas for each in results], declared.half_life)
        marks = [each.half_life_days for each in rejected], [e.iroas.estimate for e in rejected]
        axes.plot(*marks, "o", color=BLUE, mfc="white")
        axes.axvspan(*declared.limits, color=WASH, linewidth=0, zorder=0)
        axes.set_xlabel("Half-life in days")
        canvas.number_axis(axes.xaxis)

    caption = "Each dot is what the readout gives with that half-life declared."
    caption += " The data rejects the hollow ones." * bool(rejected)
    caption += " The shaded range is the declared one." * (len(declared.variants) > 1)
    return Chart("iROAS against the half-life", caption, draw, 2.4)


def by_leak(readout: Readout) -> Chart:
    results = readout.by_leak
    declared = min(results, key=lambda each: abs(each.multiple - 1)).leak

    def draw(axes: Axes) -> None:
        _curve(axes, readout, [e.leak for e in results], [e.iroas for e in results], declared)
        axes.set_xlabel("Share of the effect that leaves its geo")
        canvas.number_axis(axes.xaxis, percent=True)

    caption = "The pattern of the flows stays, and their leak goes from none to twice the declared."
    return Chart("iROAS against the leak", caption, draw, 2.4)


def _curve(
    axes: Axes, readout: Readout, x: Sequence[float], results: Sequence[Interval], declared: float
) -> None:
    estimate, low, high = np.array([(each.estimate, each.low, each.high) for each in results]).T
    reported = np.array(
        [readout.iroas, readout.low, readout.high, readout.break_even or 0.0], float
    )
    reach = _REACH * np.abs(reported[np.isfinite(reported)]).max()
    values = np.clip(np.r_[estimate, low, high, reported], -reach, reach)
    room = 0.08 * (float(np.ptp(values)) or 1.0)
    limits = values.min() - room, values.max() + room
    label = f"{level(readout.confidence)} interval"
    band = np.clip([low, high], limits[0] - 99 * room, limits[1] + 99 * room)
    axes.fill_between(x, *band, color=PALE, alpha=0.7, linewidth=0, label=label)
    axes.plot(x, estimate, "o-", color=BLUE, markersize=4)
    axes.plot(declared, reported[0], "D", color=ORANGE, label="Reported", zorder=3)
    if readout.break_even is not None:
        axes.axhline(readout.break_even, color=INK, linewidth=1.1, ls="--", label="Break-even")
    axes.set_ylim(limits)
    canvas.number_axis(axes.yaxis)
    canvas.legend(axes)
