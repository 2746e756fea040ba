"""What a solver returns. These records are stored inside designs."""

from supergeo_core.results import Finding, Record


class Pairing(Record):
    """Per geo, in the problem's order: its pair (1 up, largest pair first) and side (+1 or -1)."""

    pair: tuple[int, ...]
    side: tuple[int, ...]
    loss: float

    @property
    def pairs(self) -> int:
        return max(self.pair)


class StrategyResult(Record):
    """One row of the table that compares strategies. A failed one has no loss."""

    name: str
    status: str
    loss: float | None
    candidates: int
    seconds: float
    detail: str = ""


class Solution(Record):
    best: Pairing
    matched_pairs: Pairing
    lower_bound: float
    optimal: bool
    strategies: tuple[StrategyResult, ...]
    findings: tuple[Finding, ...] = ()
