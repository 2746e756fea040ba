"""The look that all charts share, and their rendering as SVG and PNG."""

import datetime as dt
import io
import re
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from supergeo_core.arrays import Floats
from supergeo_core.formatting import MONTHS

INK, MUTED, RULE, WASH = "#1b2430", "#596474", "#d9dee5", "#eef1f5"
# Dark, middling and light, so that they stay apart without colour.
BLUE, ORANGE, PALE = "#17508f", "#c96f14", "#b9d0ea"
GREY = "#8d97a5"

# Keyword arguments of a drawing call.
Look = dict[str, Any]

# A chart is as wide as a phone. Wider pages put two side by side, so text keeps its size.
_WIDTH = 4.5
_STYLE = {
    "font.family": "DejaVu Sans",
    "font.size": 9,
    "text.color": INK,
    "text.parse_math": False,
    "axes.edgecolor": GREY,
    "axes.labelcolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "grid.color": RULE,
    "grid.linewidth": 0.6,
    "xtick.color": GREY,
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "ytick.left": False,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "lines.markersize": 5,
    # The browser draws the text, so every script shows and can be searched.
    "svg.fonttype": "none",
}
# Matplotlib's settings are global while a chart is drawn, and restored afterwards.
_LOCK = threading.Lock()


@dataclass(frozen=True)
class Chart:
    title: str
    caption: str
    draw: Callable[[Axes], None]
    height: float = 2.9


def to_svg(chart: Chart) -> str:
    """An <svg> element to put inside a page."""
    stream = io.StringIO()
    with _styled(chart.title):
        figure = Figure(figsize=(_WIDTH, chart.height), layout="constrained")
        chart.draw(figure.add_subplot())
        blank = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(stream, format="svg", dpi=300, metadata=blank, transparent=True)
    svg = stream.getvalue()
    box = re.findall(r'viewBox="[^"]*"', svg)[0]
    body = svg[svg.index(">", svg.index("<svg")) + 1 :]
    # Group ids would repeat from chart to chart, and the style sheet would apply to the page.
    body = re.sub(r'<g id="[^"]*"|<style.*?</style>', lambda m: "<g" * (m[0][1] == "g"), body)
    return f'<svg {box} aria-hidden="true">' + re.sub(r"\s*\n\s*", " ", body).strip()


def to_png(charts: Sequence[Chart]) -> bytes:
    """Charts side by side under their titles, on white."""
    stream = io.BytesIO()
    with _styled(""):
        size = (_WIDTH * len(charts), max(chart.height for chart in charts) + 0.3)
        figure = Figure(figsize=size, layout="constrained")
        for panel, chart in zip(
            figure.subfigures(1, len(charts), squeeze=False)[0], charts, strict=True
        ):
            panel.suptitle(chart.title, x=0.02, ha="left", weight="bold", size=10)
            chart.draw(panel.add_subplot())
        figure.savefig(stream, format="png", dpi=110, metadata={"Software": None})
    return stream.getvalue()


@contextmanager
def _styled(salt: str) -> Iterator[None]:
    settings: dict[Any, Any] = {**_STYLE, "svg.hashsalt": salt}
    with _LOCK, style.context(["default", settings]), warnings.catch_warnings():
        # Matplotlib only measures users' names, so a glyph that its font lacks does no harm.
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing|Matplotlib currently does not")
        yield


def legend(axes: Axes, columns: int = 3) -> None:
    """Above the plot, where it hides no data."""
    axes.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        borderaxespad=0.6,
        borderpad=0,
        columnspacing=1.0,
        handlelength=1.8,
        handletextpad=0.5,
        fontsize=8.5,
    )


def short(value: float) -> str:
    """'250k', '1.25M': a tick, which unlike an amount must keep all its digits."""
    for unit, suffix in ((1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= unit:
            return f"{value / unit:.6g}{suffix}"
    return f"{round(value, 12) + 0.0:.6g}"


def number_axis(axis: Axis, *, percent: bool = False) -> None:
    axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(
        FuncFormatter(lambda value, _: f"{short(100 * value)}%" if percent else short(value))
    )


def row_axis(axes: Axes, labels: Sequence[str]) -> None:
    """One labelled row for each item, the first on top."""
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.grid(False, axis="y")
    axes.grid(True, axis="x")


def days(dates: Sequence[dt.date]) -> Floats:
    return np.array([date.toordinal() for date in dates], dtype=float)


def date_axis(axes: Axes, dates: Sequence[dt.date]) -> None:
    """Up to five of the dates as ticks, whole weeks apart where there is room."""
    length = (dates[-1] - dates[0]).days
    step = max(1, -(-length // 4))
    weekly = all((date - dates[0]).days % 7 == 0 for date in dates)
    step = -(-step // 7) * 7 if weekly or step > 4 else step
    ticks = [dates[0] + dt.timedelta(days=offset) for offset in range(0, length + 1, step)]
    labels = [
        f"{tick.day} {MONTHS[tick.month - 1]}" + (f"\n{tick.year}" if tick.year != year else "")
        for tick, year in zip(ticks, [None, *(tick.year for tick in ticks)], strict=False)
    ]
    axes.set_xticks(days(ticks), labels)


def line(
    axes: Axes,
    dates: Sequence[dt.date],
    values: Sequence[float] | Floats,
    period_days: int,
    **look: Any,
) -> None:
    """A line that breaks where dates were left out, with a dot for a date that stands alone."""
    x, y = days(dates), np.array(values, dtype=float)
    breaks = np.diff(x) >= 2 * period_days
    alone = np.r_[True, breaks] & np.r_[breaks, True]
    gaps = np.flatnonzero(breaks) + 1
    axes.plot(np.insert(x, gaps, np.nan), np.insert(y, gaps, np.nan), **look)
    axes.plot(x[alone], y[alone], "o", color=look["color"], markersize=3.5)


def clipped(name: str, length: int = 20) -> str:
    """A user's name as a label: one printable line, short enough to leave room for the plot."""
    text = "".join(letter if letter.isprintable() else " " for letter in name)
    # East Asian letters are twice as wide.
    widths = np.cumsum([2 if letter >= "\u2e80" else 1 for letter in text])
    if not text or widths[-1] <= length:
        return text
    return text[: int(np.searchsorted(widths, length - 1, side="right"))].rstrip() + "…"
