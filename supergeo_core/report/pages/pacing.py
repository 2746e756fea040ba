"""The page that shows whether a running test's spend is on plan."""

import numpy as np
from matplotlib.axes import Axes

from supergeo_core.formatting import count, percent, signed, span
from supergeo_core.programme import CellPacing, Pacing
from supergeo_core.report.charts import canvas
from supergeo_core.report.charts.canvas import BLUE, GREY, INK, ORANGE, Chart
from supergeo_core.report.pages.layout import Names, Page, Section, Table, Tile
from supergeo_core.report.text.answers import Answer
from supergeo_core.results import package_version

_MOST_GEOS = 200
_TERMS = (
    ("Change in spend", "What the treated geos spent beyond their usual, judging by control."),
    ("Plan", "After an amendment, the days before it count as what was spent on them."),
    ("Usual spend", "A geo's average on that weekday in the four weeks before the test."),
)


def pacing_page(pacing: Pacing, name: str | None) -> Page:
    unseen = "This page compares spend with the plan, and shows nothing of the effect."
    if pacing.warnings:
        answer = Answer("Needs attention", "bad", pacing.headline, f"See the warnings. {unseen}")
    else:
        label = "Nothing stands out" if pacing.cells else "Not compared"
        answer = Answer(label, "neutral", pacing.headline, unseen)
    named = {f"{cell}: " * (len(pacing.cells) > 1): own for cell, own in pacing.cells.items()}
    return Page(
        kind="Geo test pacing",
        name=name,
        subtitle=f"The test runs from {span(pacing.test_start, pacing.test_end)}.",
        answer=answer,
        findings=pacing.findings,
        tiles=[tile for cell, own in named.items() for tile in _tiles(cell, own)],
        sections=[each for cell, own in named.items() for each in _sections(pacing, cell, own)],
        terms=_TERMS,
        provenance=[("Version", f"Supergeo {package_version()}")],
    )


def _tiles(cell: str, own: CellPacing) -> list[Tile]:
    channel = f"on {own.channel}" if own.channel else "so far"
    tiles = [Tile(f"{cell}Change in spend", signed(sum(own.actual)), channel)]
    if own.planned is not None and own.pace is not None:
        tiles.append(
            Tile(f"{cell}Pace", percent(own.pace), f"of {signed(sum(own.planned))} planned")
        )
    return [
        *tiles,
        Tile(f"{cell}Change in control", signed(sum(own.control)), "scaled to the treated geos"),
    ]


def _sections(pacing: Pacing, cell: str, own: CellPacing) -> list[Section]:
    def chart(title: str, caption: str, *, running: bool) -> Chart:
        def draw(axes: Axes) -> None:
            axes.axhline(0, color=GREY, linewidth=1)
            for label, values, color, style in (
                ("Planned", own.planned, INK, "--"),
                ("Treated", own.actual, BLUE, "-"),
                ("Control", own.control, ORANGE, ":"),
            ):
                if values is not None:
                    y = np.cumsum(values) if running else np.array(values)
                    look = {"color": color, "linestyle": style, "label": label}
                    canvas.line(axes, pacing.dates, y, pacing.period_days, **look)
            canvas.number_axis(axes.yaxis)
            canvas.date_axis(axes, pacing.dates)
            canvas.legend(axes)

        return Chart(title, caption, draw, 2.4)

    charts = [
        chart("Change in spend so far", "The treated line should follow the plan.", running=True),
        chart("Change in spend by date", "Control should stay near zero.", running=False),
    ]
    furthest = sorted(own.by_geo.items(), key=lambda each: -abs(each[1][2] - each[1][1]))
    rows: list[list[str | Names]] = [
        [Names([geo]), arm, *[signed(planned)] * (own.planned is not None), signed(actual)]
        for geo, (arm, planned, actual) in furthest[:_MOST_GEOS]
    ]
    header = ["Geo", "Arm", *["Planned change"] * (own.planned is not None), "Actual change"]
    every = count(len(furthest), "geo")
    note = f"Those furthest from their plan come first. pacing.csv has all {every}."
    return [
        Section(f"{cell}Spend against the plan", charts=charts),
        Section(f"{cell}Geo by geo", tables=[Table(header, rows, 2, note)]),
    ]
