"""What a synthetic estimate rests on."""

from matplotlib.axes import Axes

from supergeo_core.formatting import count, percent
from supergeo_core.readout import ModelFit, Readout
from supergeo_core.report.charts import canvas
from supergeo_core.report.charts.canvas import BLUE, GREY, PALE, Chart

_SHOWN = 10


def weights(model: ModelFit) -> Chart:
    ranked = sorted(model.weights.items(), key=lambda each: -abs(each[1]))
    shown, rest = ranked[:_SHOWN], ranked[_SHOWN:]

    def draw(axes: Axes) -> None:
        axes.barh(range(len(shown)), [weight for _, weight in shown], height=0.62, color=BLUE)
        axes.axvline(0, color=GREY, linewidth=1)
        canvas.row_axis(axes, [canvas.clipped(geo) for geo, _ in shown])
        canvas.number_axis(axes.xaxis, percent=True)
        axes.set_xlabel("Share of the forecast")

    caption = "Steady geos that move with the treated ones count most."
    if rest:
        carried = percent(sum(weight for _, weight in rest))
        caption += f" The other {count(len(rest), 'control')} carry {carried}."
    return Chart("Controls that carry weight", caption, draw)


def placebos(readout: Readout, model: ModelFit) -> list[Chart]:
    if not model.time_placebos or readout.lift is None:
        return []
    dates, lift = [*model.time_placebos, readout.start], readout.lift.estimate

    def draw(axes: Axes) -> None:
        x = canvas.days(dates)
        width = 0.6 * float((x[1:] - x[:-1]).min())
        errors = list(model.time_placebos.values())
        axes.bar(x[:-1], errors, width, color=PALE, edgecolor=GREY, label="No test")
        axes.bar(x[-1], lift, width, color=BLUE, label="This test")
        axes.axhline(0, color=GREY, linewidth=1)
        canvas.number_axis(axes.yaxis, percent=True)
        canvas.date_axis(axes, dates)
        canvas.legend(axes)

    caption = "The lift that the same method finds in earlier windows, each from its own past."
    return [Chart("Placebos in time", caption, draw)]
