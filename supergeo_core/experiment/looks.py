"""How often a test may be read: once at its end, or at every date."""

from collections.abc import Sequence
from typing import ClassVar

from supergeo_core.results import Finding


class Looks:
    """The interval holds for one readout, after the test's last date."""

    # Rerandomizations, unless `draws` is set. None suits the number of pairs.
    draws: ClassVar[int | None] = None
    # The most dates at which a chart shows an interval.
    charted_dates: ClassVar[int] = 10**6
    # The estimators that are shown beside the chosen one.
    compared: ClassVar[tuple[str, ...]] = ("adjusted", "empirical", "trimmed")
    # How reports speak of it.
    validity: ClassVar[str] = "is for one date at a time"
    method: ClassVar[str] = ""

    def interim_finding(self, opening: str) -> Finding:
        message = (
            f"{opening} Stopping a test because an early look is significant makes false "
            "positives more likely than the confidence level says, unless it is sequential."
        )
        return Finding(code="interim", message=message)

    def decision(self, verdicts: Sequence[str | None]) -> str | None:
        """What a running test may do, given the main verdict and then each cell's."""
        return None


class SequentialLooks(Looks):
    """The interval holds at every date, so the test may stop as soon as it has a verdict."""

    # This interval is searched for, at some 200 values of the ratio.
    draws = 2_000
    charted_dates = 60
    compared = ("adjusted", "empirical")
    validity = "holds at every look"
    method = ", with alpha spent over the looks"

    def interim_finding(self, opening: str) -> Finding:
        message = f"{opening} Its interval {self.validity}."
        return Finding(code="interim", level="note", message=message)

    def decision(self, verdicts: Sequence[str | None]) -> str | None:
        # The cells share one control, so the test is over only once all have an answer.
        if any(each in (None, "inconclusive") for each in verdicts):
            return "continue"
        return "can stop: pays back" if verdicts[0] == "above_break_even" else "can stop: does not"
