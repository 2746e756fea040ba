"""Effort is counted in work, so that a seed always gives the same design.

The clock matters only when the user sets a time limit.
"""

import math
import time
from dataclasses import dataclass

from supergeo_core.parallel import end_if_stopped
from supergeo_core.solver.model.settings import Effort


@dataclass(frozen=True)
class Budget:
    # Annealing: restarts, moves per unit in each, and the most moves in all.
    restarts: int
    moves_per_unit: int
    moves: int
    # Times that a few costly groups are regrouped exactly: at the end, and half as many a run.
    repairs: int
    # Column generation, in splits priced. Its other steps are converted at rough rates.
    splits: float
    # The most descents from the fractional solution to a design.
    dives: int
    # The exact finish: the most groups held, and visits to them.
    exact_groups: int
    exact_visits: float
    # SCIP: groups in a pool of default size, and nodes for a pool of that size.
    pool_groups: int
    nodes: int
    # On very many units, `moves` shortens an annealing run by at most this factor.
    most_shortened: int = 10


BUDGETS: dict[Effort, Budget] = {
    "quick": Budget(3, 10_000, 15_000_000, 6, 8e8, 0, 20_000, 1e8, 1_000, 5),
    "standard": Budget(8, 20_000, 150_000_000, 24, 1.2e10, 3, 100_000, 5e8, 2_000, 20),
    "thorough": Budget(16, 40_000, 600_000_000, 48, 8e10, 8, 500_000, 1e10, 4_000, 100),
}


class Clock:
    """Remembers whether it ever told a caller to stop."""

    def __init__(self, limit: float | None) -> None:
        self._end = math.inf if limit is None else time.monotonic() + limit
        self.interrupted = False

    def remaining(self) -> float:
        return max(0.0, self._end - time.monotonic())

    def expired(self) -> bool:
        end_if_stopped()
        if self.remaining() == 0:
            self.interrupted = True
        return self.interrupted
