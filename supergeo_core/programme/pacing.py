"""How a running test's spend compares with its plan. Nothing here shows the effect."""

import datetime as dt
from typing import ClassVar

import pandas as pd

from supergeo_core.formatting import count, percent, signed
from supergeo_core.notebook import Displayed
from supergeo_core.results import Finding, Record, Stored


class CellPacing(Record):
    """One treatment's change in spend on each of `Pacing.dates`, and by geo over all of them.

    `actual` is beyond what the treated geos would have spent, judging by control. `control` is
    control's own change, scaled to their size. `planned` is None without a spend plan.
    `earlier_pace` is the pace up to the last amendment, from which `planned` starts afresh.
    """

    channel: str | None
    actual: tuple[float, ...]
    control: tuple[float, ...]
    planned: tuple[float, ...] | None
    earlier_pace: float | None = None
    # Each geo's arm, planned change and actual change.
    by_geo: dict[str, tuple[str, float, float]]

    @property
    def pace(self) -> float | None:
        """The change so far, as a share of the planned one."""
        planned = sum(self.planned or ())
        return sum(self.actual) / planned if planned else None


def _pace_in_words(own: CellPacing) -> str:
    if own.pace is None:
        return ""
    if own.earlier_pace is None:
        return f", {percent(own.pace)} of the plan so far"
    return (
        f", {percent(own.pace)} of the amended plan so far (it ran at "
        f"{percent(own.earlier_pace)} of the plan before the amendment)"
    )


class Pacing(Stored, Displayed):
    """A running test's spend so far against its plan, from `monitor`.

    Attributes:
        dates: The dates of the test that have data.
        cells: For each cell, the `planned`, `actual` and `control` change in spend by date, and
            its `pace` as a share of the plan.
        findings: Its notes and warnings.
    """

    kind: ClassVar[str] = "pacing"

    test_start: dt.date
    test_end: dt.date
    period_days: int
    # The rows of the test that have data.
    dates: tuple[dt.date, ...]
    cells: dict[str, CellPacing]
    findings: tuple[Finding, ...]

    @property
    def warnings(self) -> tuple[Finding, ...]:
        """The findings that need attention."""
        return tuple(each for each in self.findings if each.level == "warning")

    @property
    def headline(self) -> str:
        """The pacing so far, in one sentence."""
        if not self.dates:
            return "The data has no day of the test yet."
        told = [
            f"{f'{name}: ' * (len(self.cells) > 1)}spend has changed by {signed(sum(own.actual))}"
            + _pace_in_words(own)
            for name, own in self.cells.items()
        ]
        days = count(len(self.dates) * self.period_days, "day")
        return f"After {days}, {'; '.join(told) or 'there is no spend to compare'}."

    def to_frame(self) -> pd.DataFrame:
        """A table of cell, geo, arm, planned_change and actual_change so far."""
        rows = [
            (cell, geo, *values)
            for cell, own in self.cells.items()
            for geo, values in own.by_geo.items()
        ]
        return pd.DataFrame(rows, columns=["cell", "geo", "arm", "planned_change", "actual_change"])

    def __repr__(self) -> str:
        return f"<Pacing: {self.headline}>"

    __str__ = __repr__
