"""How reports speak of the two ways to get an interval: rerandomization, or a model."""

from typing import ClassVar

from supergeo_core.formatting import count, p_value
from supergeo_core.readout import Readout


class Method:
    """The interval comes from the other assignments that could have been drawn."""

    caveat: ClassVar[str] = ""
    # What marks the readout's tables and its calibration row.
    marks: ClassVar[tuple[str, ...]] = ()
    columns: ClassVar[dict[str, bool]] = {}

    def __init__(self, readout: Readout) -> None:
        self.readout = readout

    @staticmethod
    def of(readout: Readout) -> "Method":
        return (ModelBased if readout.model else Method)(readout)

    @property
    def interval(self) -> str:
        return self.readout.config.interval

    @property
    def sides(self) -> tuple[str, str]:
        """The names of the two series of spend."""
        readout = self.readout
        return (readout.cell, readout.versus) if readout.comparisons else readout.schedule.sides

    @property
    def response_sides(self) -> tuple[str, str]:
        return self.sides

    @property
    def response_caption(self) -> str:
        series, caption = self.readout.series, self.readout.schedule.expectation
        if series.dates[0] >= self.readout.start:
            caption += " The data has nothing from before it."
        scale = sum(series.expected) / sum(series.control) if sum(series.control) else 1.0
        if abs(scale - 1) >= 0.0005:
            caption += (
                f" The dashed line is multiplied by {scale:.3f}, as forecast before the test."
            )
        return caption

    @property
    def chance_caption(self) -> str:
        found = self.readout.permutations
        which = "all" if found.enumerated else "a sample of"
        return (
            f"The gaps that {which} {count(found.assignments, 'possible assignment')} would show "
            "if the advertising did nothing. The further out this test lies, the less chance "
            "explains it."
        )

    @property
    def provenance(self) -> str:
        found, config = self.readout.permutations, self.readout.config
        if config.interval == "t":
            return "t interval"
        draws = f"{'all ' * found.enumerated}{count(found.assignments, 'assignment')}"
        return (
            f"permutation interval over {draws}{' with balanced arms' * found.rerandomized}"
            f"{config.looks.method}; the least possible p-value is {p_value(found.least_p_value)}"
        )


class ModelBased(Method):
    """The interval comes from a synthetic control's errors on placebos."""

    caveat = " The result rests on a model of the treated geos, and is not exact."
    marks = ("model_based",)
    columns: ClassVar[dict[str, bool]] = {"rests_on_a_model": True}
    interval = "placebo"
    response_sides = ("Treatment", "Forecast")
    response_caption = (
        "The forecast is the weighted controls. Before the test it should fit closely."
    )
    provenance = "interval calibrated on placebos; it rests on a model"

    @property
    def chance_caption(self) -> str:
        return (
            f"The gaps in {count(self.readout.permutations.assignments, 'placebo')}: control geos "
            "during the test, scaled to the treated geos' noise, and the treated geos in earlier "
            "windows."
        )
