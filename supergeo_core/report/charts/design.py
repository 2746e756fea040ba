"""How a design matches its geos."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from supergeo_core.assignment import Assignment
from supergeo_core.design import Design, side_sums
from supergeo_core.formatting import count, percent
from supergeo_core.report.charts import canvas
from supergeo_core.report.charts.canvas import BLUE, GREY, INK, MUTED, ORANGE, WASH, Chart, Look
from supergeo_core.solver import Pairing

_SHOWN_PAIRS = 15
_SIDES = (("1 geo", "o", BLUE), ("2 geos", "X", ORANGE), ("3 or more", "s", INK))


def matching(design: Design) -> list[Chart]:
    """The paper's plot, for the best plain pairs and for the design, on one scale."""
    sizes = np.array(design.pretest_response)
    pairings = {"Best plain pairs": design.matched_pairs, "Supergeo pairs": design.pairing}
    totals = np.hstack([side_sums(pairing, sizes) for pairing in pairings.values()])
    low, high = min(totals.min(), 0.0), max(totals.max(), 0.0)
    limits = (low - 0.04 * (high - low), high + 0.05 * (high - low))
    rows = min(_SHOWN_PAIRS, max(pairing.pairs for pairing in pairings.values()))

    def draw(pairing: Pairing, axes: Axes) -> None:
        response = np.array(side_sums(pairing, sizes))
        geos = np.array(side_sums(pairing, np.ones(len(sizes))))
        shown = np.argsort(-response.sum(axis=0), kind="stable")[:rows]
        x, kind = response[:, shown], np.minimum(geos[:, shown], len(_SIDES))
        # One side sits just above the other, so that a perfect match still shows both.
        y = np.arange(len(shown)) + np.array([[-0.17], [0.17]])
        for row in range(0, len(shown), 2):
            axes.axhspan(row - 0.5, row + 0.5, color=WASH, linewidth=0, zorder=0)
        axes.plot(x, y, color=MUTED, linestyle="--", linewidth=0.9)
        for number, (label, marker, color) in enumerate(_SIDES, start=1):
            if (chosen := kind == number).any():
                look: Look = {"color": color, "markeredgecolor": "white", "markeredgewidth": 0.4}
                axes.plot(
                    x[chosen],
                    y[chosen],
                    marker,
                    markersize=8 if marker == "X" else 6.5,
                    label=label,
                    **look,
                )
        canvas.row_axis(axes, [str(pair + 1) for pair in shown])
        canvas.number_axis(axes.xaxis)
        axes.set(xlim=limits, xlabel="Pretest response of each side", ylabel="Pair")
        canvas.legend(axes)

    def caption(pairing: Pairing) -> str:
        plus, minus = side_sums(pairing, sizes)
        which = f"The {rows} largest of" if pairing.pairs > rows else "All"
        gap = np.abs(plus - minus).sum() / (np.abs(sizes).sum() / 2)
        return (
            f"{which} {count(pairing.pairs, 'pair')}. The gaps within all pairs add up to "
            f"{percent(gap)} of an arm's response."
        )

    return [
        Chart(title, caption(pairing), partial(draw, pairing), max(2.0, 1.0 + 0.17 * rows))
        for title, pairing in pairings.items()
    ]


def arm_history(design: Design, assignment: Assignment | None) -> list[Chart]:
    """The arms by week, and the gap between them. Before the draw there are only sides."""
    weeks = design.history.weeks
    if not weeks or design.splits:
        return []
    plus, minus = np.array(design.history.plus), np.array(design.history.minus)
    names, plus_first = ("Plus sides", "Minus sides"), np.ones((design.pairs, 1), dtype=bool)
    if assignment is not None:
        names, treated = (
            ("Treatment", "Control"),
            dict(zip(assignment.geos, assignment.treated, strict=True)),
        )
        for geo, pair, side in zip(
            design.geos, design.pairing.pair, design.pairing.side, strict=True
        ):
            plus_first[pair - 1] = treated[geo] == (side > 0)
    first = np.where(plus_first, plus, minus).sum(axis=0)
    second = np.where(plus_first, minus, plus).sum(axis=0)

    def draw_arms(axes: Axes) -> None:
        canvas.line(axes, weeks, first, 7, color=BLUE, label=names[0])
        canvas.line(axes, weeks, second, 7, color=ORANGE, linestyle="--", label=names[1])
        canvas.number_axis(axes.yaxis)
        canvas.date_axis(axes, weeks)
        canvas.legend(axes)

    def draw_gap(axes: Axes) -> None:
        gap = np.divide(first - second, second, out=np.full(len(weeks), np.nan), where=second > 0)
        axes.axhline(0, color=GREY, linewidth=1)
        canvas.line(axes, weeks, gap, 7, color=BLUE)
        canvas.number_axis(axes.yaxis, percent=True)
        canvas.date_axis(axes, weeks)

    history = f"Response over {count(len(weeks), 'week')} before the test."
    if assignment is None:
        history += " The draw will mix these sides into the two arms."
    gap = (
        "Steady is good. The match was made on some or all of these weeks, so expect a wider "
        "gap in the test."
    )
    return [
        Chart("Weekly response", history, draw_arms),
        Chart(f"{names[0]} relative to {names[1].lower()}", gap, draw_gap),
    ]
