"""What a strategy knows so far."""

from supergeo_core.solver.model.budget import Budget, Clock
from supergeo_core.solver.model.units import Groups, Units

# "Optimal" means that no design is better by more than this share of the loss.
TOLERANCE = 1e-9


class Incumbent:
    """The best design found, and the best bound on every design. Neither ever gets worse."""

    def __init__(self, units: Units, start: Groups, budget: Budget, clock: Clock) -> None:
        self.units, self.budget, self.clock = units, budget, clock
        self.groups, self.loss = start, units.loss(start)
        self.bound = 0.0
        self.candidates = len(start)

    def offer(self, groups: Groups) -> None:
        if not self.units.is_design(groups):
            raise RuntimeError("the strategy produced a design that breaks a rule")
        if (loss := self.units.loss(groups)) < self.loss:
            self.groups, self.loss = groups, loss

    def prove(self, bound: float) -> None:
        """`bound` need only hold for designs that are better than the best found."""
        self.bound = max(self.bound, min(bound, self.loss))

    def count(self, candidates: int) -> None:
        self.candidates = max(self.candidates, candidates)

    @property
    def gap(self) -> float:
        return self.loss - self.bound

    @property
    def optimal(self) -> bool:
        return self.gap <= TOLERANCE * self.loss

    def done(self) -> bool:
        return self.optimal or self.clock.expired()
