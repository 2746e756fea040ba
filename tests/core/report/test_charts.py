import datetime as dt

import numpy as np
import pytest
from matplotlib.figure import Figure

from supergeo_core.report.charts import canvas, design, pairs
from tests.core.report import cases

pytestmark = pytest.mark.filterwarnings("error", "default::ResourceWarning")


def drawn(chart):
    axes = Figure().add_subplot()
    chart.draw(axes)
    return {line.get_label(): line for line in axes.lines}


@pytest.mark.parametrize("seed", [1, 2])
def test_the_arms_history_is_that_of_the_assigned_geos(seed):
    assignment, panel = cases.assignment(seed), cases.history().until(cases.PRETEST_END)
    lines = drawn(design.arm_history(cases.design(), assignment)[0])
    for label, treated in (("Treatment", True), ("Control", False)):
        daily = panel.response[np.array(assignment.treated) == treated].sum(axis=0)
        np.testing.assert_allclose(lines[label].get_ydata(), daily.reshape(-1, 7).sum(axis=1))


def test_the_matching_plot_has_a_mark_for_each_side_by_its_size():
    made = cases.design()
    frame = made.to_frame()
    frame["response"] = frame.geo.map(dict(zip(made.geos, made.pretest_response, strict=True)))
    sides = frame.groupby(["pair", "side"]).response.agg(["sum", "size"])
    lines = drawn(design.matching(made)[1])
    for label, size in (("1 geo", 1), ("2 geos", 2)):
        expected = sorted(sides["sum"][sides["size"] == size])
        assert sorted(lines[label].get_xdata()) == pytest.approx(expected)


def test_names_are_drawn_as_typed():
    readout = cases.readout()
    for first in range(0, len(cases.AWKWARD), 8):
        names = cases.AWKWARD[first : first + 8]
        renamed = [
            pair.model_copy(update={"treatment": (name,)})
            for pair, name in zip(readout.by_pair, names, strict=False)
        ]
        svg = canvas.to_svg(pairs.largest(readout.model_copy(update={"by_pair": renamed})))
        shown = set(cases.Parsed(svg).within("text"))
        assert {name if len(name) <= 20 else name[:19].rstrip() + "…" for name in names} <= shown


def test_a_long_or_unprintable_name_makes_a_short_label():
    assert canvas.clipped("a\nb\x00c") == "a b c"
    assert canvas.clipped("東" * 30) == "東" * 9 + "…"


def test_a_line_breaks_over_dates_that_were_left_out():
    axes = Figure().add_subplot()
    dates = [dt.date(2024, 1, day) for day in (1, 2, 5)]
    canvas.line(axes, dates, [1, 2, 3], 1, color="black")
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), [1, 2, np.nan, 3])
    assert list(axes.lines[1].get_ydata()) == [3]
