"""A channel's tests side by side, and its return against the level of spend."""

from collections.abc import Callable, Sequence

from matplotlib.axes import Axes

from supergeo_core.formatting import level
from supergeo_core.programme import ChannelReturn, Crossing, Pooled
from supergeo_core.report.charts import canvas
from supergeo_core.report.charts.canvas import BLUE, GREY, INK, MUTED, ORANGE, PALE, Chart


def channel_charts(pooled: Pooled, channel: str) -> list[Chart]:
    estimates, curve = pooled.channels[channel], pooled.curves.get(channel)
    return [_forest(estimates, pooled.confidence), *([_curve(estimates, curve)] if curve else [])]


def _forest(estimates: Sequence[ChannelReturn], confidence: float) -> Chart:
    rows = [
        row
        for each in estimates
        for row in (
            *((canvas.clipped(test.name, 22), test.iroas, False) for test in each.tests),
            (f"Pooled: {each.change}", each.iroas, True),
        )
    ]

    def draw(axes: Axes) -> None:
        axes.axvline(0, color=GREY, linewidth=1, label="No effect")
        _break_even(axes.axvline, estimates[-1].break_even)
        for row, (_, iroas, is_pooled) in enumerate(rows):
            color, marker = (ORANGE, "D") if is_pooled else (BLUE, "o")
            width = 2.5 if is_pooled else 1.5
            axes.plot([iroas.low, iroas.high], [row, row], color=color, linewidth=width)
            axes.plot(iroas.estimate, row, marker, color=color, markersize=6)
        canvas.row_axis(axes, [label for label, _, _ in rows])
        axes.grid(False)
        canvas.number_axis(axes.xaxis)
        canvas.legend(axes)

    caption = (
        f"A pooled {level(confidence)} interval allows for the iROAS to differ between tests, and "
        "older tests count for less. So it can be wider than a single test's."
    )
    return Chart("iROAS by test", caption, draw, 1.1 + 0.27 * len(rows))


def _curve(estimates: Sequence[ChannelReturn], curve: Crossing) -> Chart:
    def draw(axes: Axes) -> None:
        for test in (test for each in estimates for test in each.tests):
            if test.spend:
                iroas, middle = test.iroas, sum(test.spend) / 2
                axes.plot(test.spend, [iroas.estimate] * 2, color=PALE, linewidth=4, zorder=1)
                axes.plot([middle] * 2, [iroas.low, iroas.high], color=MUTED, linewidth=1)
                axes.plot(middle, iroas.estimate, "o", color=BLUE)
        axes.plot(curve.tested, curve.returns, color=ORANGE, label="Fitted line")
        _break_even(axes.axhline, curve.break_even)
        axes.set_xlabel("Spend a week in the whole market")
        canvas.number_axis(axes.xaxis)
        canvas.number_axis(axes.yaxis)
        canvas.legend(axes)

    caption = "Each test measures the average return over the spend that its bar covers."
    return Chart("Return against spend", caption, draw, 2.4)


def _break_even(line: Callable[..., object], value: float | None) -> None:
    if value is not None:
        line(value, color=INK, linewidth=1.1, linestyle="--", label=f"Break-even ({value:.3g})")
