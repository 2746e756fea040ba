"""A test, pair by pair."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from supergeo_core.formatting import amount, count
from supergeo_core.readout import PairResult, Readout, SpendSummary
from supergeo_core.report.charts import canvas
from supergeo_core.report.charts.canvas import BLUE, GREY, INK, ORANGE, PALE, Chart, Look

_SHOWN_PAIRS = 10


def by_contribution(readout: Readout) -> list[PairResult]:
    """Without pairs, the treated geos."""
    treated = (pair for pair in readout.by_pair if pair.treatment)
    return sorted(treated, key=lambda pair: -abs(pair.response))


def largest(readout: Readout) -> Chart:
    ranked = by_contribution(readout)
    shown, rest = ranked[:_SHOWN_PAIRS], ranked[_SHOWN_PAIRS:]

    def label(pair: PairResult) -> str:
        others = f" +{len(pair.treatment) - 1}" if len(pair.treatment) > 1 else ""
        return canvas.clipped(pair.treatment[0], 20 - len(others)) + others

    def draw(axes: Axes) -> None:
        for row, pair in enumerate(shown):
            look: Look = {"color": "white", "hatch": "////"} if pair.trimmed else {"color": BLUE}
            axes.barh(row, pair.response, height=0.62, edgecolor=BLUE, linewidth=0.6, **look)
        axes.axvline(0, color=GREY, linewidth=1)
        canvas.row_axis(axes, [label(pair) for pair in shown])
        canvas.number_axis(axes.xaxis)
        axes.set_xlabel("Gap in response")

    noun, caption = readout.unit.noun, readout.unit.naming
    if any(pair.trimmed for pair in shown):
        caption += " Hatched pairs are trimmed."
    if rest:
        total = amount(sum(pair.response for pair in rest))
        caption += f" The gap in the other {count(len(rest), noun)} comes to {total}."
    return Chart("Largest contributions" if rest else f"Each {noun}'s contribution", caption, draw)


def everyone(readout: Readout) -> Chart:
    """Response against spend or, with no iROAS, the pairs in order of their gap."""
    iroas = readout.iroas
    pairs = sorted(readout.by_pair, key=lambda pair: pair.response)
    x = [rank if iroas is None else pair.spend or 0.0 for rank, pair in enumerate(pairs, start=1)]

    def draw(axes: Axes) -> None:
        axes.axhline(0, color=GREY, linewidth=1)
        _dots(axes, x, [pair.response for pair in pairs], [pair.trimmed for pair in pairs])
        if iroas is None:
            axes.set(xlabel="Pairs, from the lowest gap to the highest", xticks=[])
        else:
            reach = np.array([min(0.0, *x), max(0.0, *x)])
            axes.plot(reach, iroas * reach, color=BLUE, linewidth=1.2, label="iROAS")
            if (even := readout.break_even) is not None:
                axes.plot(reach, even * reach, "--", color=INK, linewidth=1, label="Break-even")
            axes.set_xlabel("Gap in spend")
            canvas.number_axis(axes.xaxis)
        axes.set_ylabel("Gap in response")
        canvas.legend(axes, 4)

    caption = (
        "With no effect, about half of the pairs would fall on each side of zero."
        if iroas is None
        else "Pairs close to the solid line agree with the overall iROAS."
    )
    return Chart("Every pair", caption, draw)


def planned_spend(readout: Readout) -> list[Chart]:
    """Each pair's change in spend against its plan or, with no plan, each arm against its usual."""
    if readout.spend is None:
        return []
    if readout.spend.planned_change is None:
        return [_against_usual(readout.spend)]
    planned = [pair.planned_change or 0.0 for pair in by_contribution(readout)]
    actual = [pair.spend_change or 0.0 for pair in by_contribution(readout)]

    def draw(axes: Axes) -> None:
        _dots(axes, planned, actual, [False] * len(actual), readout.unit.noun.capitalize())
        reach = [min(0.0, *planned), max(0.0, *planned)]
        axes.plot(reach, reach, "--", color=INK, linewidth=1, label="As planned")
        axes.set(xlabel="Planned change", ylabel="Actual change")
        canvas.number_axis(axes.xaxis)
        canvas.legend(axes)

    caption = (
        f"Treatment spend changed by {amount(readout.spend.change)} in all, against a plan of "
        f"{amount(readout.spend.planned_change)}{' so far' if readout.interim else ''}."
    )
    return [Chart("Planned against actual spend", caption, draw)]


def _against_usual(spend: SpendSummary) -> Chart:
    totals = {"In the test": [spend.treatment, spend.control]}
    if spend.usual_treatment is not None and spend.usual_control is not None:
        totals = {"Usual": [spend.usual_treatment, spend.usual_control], **totals}

    def draw(axes: Axes) -> None:
        for place, (name, values) in enumerate(totals.items()):
            x = np.arange(2) + 0.32 * (place - (len(totals) - 1) / 2)
            bars = axes.bar(x, values, 0.3, color=PALE if name == "Usual" else BLUE, label=name)
            axes.bar_label(bars, list(map(amount, values)), padding=2)
        axes.set_xticks([0, 1], ["Treatment", "Control"])
        axes.margins(y=0.12)
        canvas.number_axis(axes.yaxis)
        canvas.legend(axes)

    return Chart("Spend by arm", "The readout was given no plan to compare spend with.", draw)


def _dots(
    axes: Axes, x: Sequence[float], y: Sequence[float], trimmed: Sequence[bool], name: str = "Pair"
) -> None:
    points, cut = np.array([x, y], dtype=float), np.array(trimmed)
    size, alpha = (6, 0.8) if len(x) <= 40 else (4.5, 0.6) if len(x) <= 300 else (3, 0.4)
    look: Look = {"markersize": size, "alpha": alpha, "markeredgewidth": 0}
    axes.plot(*points[:, ~cut], "o", color=BLUE, label=name, **look)
    if cut.any():
        axes.plot(*points[:, cut], "x", color=ORANGE, markersize=size + 1, label="Trimmed")
    canvas.number_axis(axes.yaxis)
