"""A readout's cells, shares and forced geos."""

from collections.abc import Iterator

from supergeo_core.design import CONTROL
from supergeo_core.formatting import level, p_value, percent, quoted, signed, signed_percent
from supergeo_core.readout import Comparison, Readout
from supergeo_core.report.charts import effect
from supergeo_core.report.pages.layout import Section, Table
from supergeo_core.report.text.intervals import with_interval


def sections(readout: Readout) -> Iterator[Section]:
    if readout.comparisons:
        yield _cells(readout)
    if readout.arm_shares:
        yield Section(
            "What the result covers",
            coverage(readout.market_share),
            tables=[shares(readout.arm_shares)],
        )
    if forced := readout.forced:
        text = (
            f"{quoted(forced.geos, 10)} were not randomized, so they are outside the result above. "
            "This synthetic estimate for them rests on a model, and is not exact."
        )
        found = forced.effect
        row = [
            with_interval(found.per_spend),
            with_interval(found.lift, signed_percent),
            with_interval(found.incremental, signed),
        ]
        yield Section(
            "Always treated geos", text, tables=[Table(["iROAS", "Lift", "Incremental"], [row], 0)]
        )


def coverage(market_share: float) -> str:
    if market_share == 1:
        return "Every geo had its chance of each arm, so the result covers the whole market."
    return (
        f"The randomized geos hold {percent(market_share)} of the market's response, and the "
        "result covers them alone."
    )


def shares(by_arm: dict[str, tuple[float, float]]) -> Table:
    rows = [[arm, percent(asked), percent(drawn)] for arm, (asked, drawn) in by_arm.items()]
    return Table(
        ["Arm", "Share asked", "Share drawn"], rows, note="Shares are of the pretest's response."
    )


def _cells(readout: Readout) -> Section:
    def row(each: Comparison) -> list[str]:
        found = each.effect
        iroas = (
            found.per_spend
            if each.versus == CONTROL or (found.per_spend and found.per_spend.bounded)
            else None
        )
        return [
            f"{each.cell} against {each.versus}",
            with_interval(iroas),
            *([] if each.versus == CONTROL else [with_interval(each.iroas_difference, signed)]),
            with_interval(found.lift, signed_percent),
            p_value(found.p_value),
            p_value(each.adjusted_p_value),
        ]

    text = (
        "Each comparison first takes out the other cells' estimated effects, so it is approximate. "
        "Adjusted p-values allow for making all of them, by Holm's method."
    )
    if readout.joint_p_value is not None:
        joint = p_value(readout.joint_p_value)
        text += f" The exact test that no cell did anything has a p-value of {joint}."
    last = ["Lift", "p-value", "Adjusted"]
    note = (
        f"{level(readout.confidence)} intervals are in brackets. The marginal return is for cells "
        "that are spend levels of one channel, and the difference in iROAS for two channels."
    )
    tables = [
        Table(
            ["Cell", "iROAS", *last], [row(e) for e in readout.comparisons if e.versus == CONTROL]
        ),
        Table(
            ["Cells", "Marginal return", "Difference in iROAS", *last],
            [row(each) for each in readout.comparisons if each.versus != CONTROL],
            note=note,
        ),
    ]
    return Section("Cell by cell", text, [effect.cells(readout)], tables)
