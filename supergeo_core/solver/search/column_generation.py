"""Column generation: better candidates, a bound on the full problem, and a proof if affordable."""

import heapq
from itertools import count

import numpy as np

from supergeo_core.solver.model.incumbent import TOLERANCE, Incumbent
from supergeo_core.solver.model.units import Groups, union
from supergeo_core.solver.search.annealing import Annealer
from supergeo_core.solver.search.cover import recombine
from supergeo_core.solver.search.diving import Diver
from supergeo_core.solver.search.enumeration import (
    MAX_BRANCHES,
    Branch,
    Branches,
    Duals,
    total_groups,
)
from supergeo_core.solver.search.exact import finish
from supergeo_core.solver.search.fractional import rounded, undecided
from supergeo_core.solver.search.pricing import Pricer
from supergeo_core.solver.search.relaxation import Relaxation

# With this few groups, a depth-first search is quicker than branching, whatever the features.
_SMALL_PROBLEM_GROUPS = 2_000
_CUT_ROUNDS = 5
_CUTS_PER_ROUND = 40
# Pricing stops once it could close no more than this share of the gap.
_NEARLY_PRICED = 0.05
_TRIAL_BRANCHES = 4
_COSTLY_ROOT = 1 / 3
_DIVE_SHARE = 0.4
_POLISH_MOVES_PER_UNIT = 1_000
_POLISH_HEAT = 0.02
_POLISHED_PER_DIVE = 6
_SPLITS_PER_MOVE = 150


def generate_columns(best: Incumbent, pool: Groups, annealer: Annealer) -> None:
    """Improves the design and the bound of `best`, starting from the groups in `pool`."""
    tree = _Tree(best, pool, annealer)
    duals = tree.solve_root()
    if duals is None or best.done():
        return
    units, tight = best.units, _is_tight(best)
    small = total_groups(len(units), units) <= _SMALL_PROBLEM_GROUPS
    if best.budget.dives and not units.few_columns and not small:
        tree.dive()
        # A node takes a good part of the root's work, and a handful prove next to nothing.
        if tree.work > _COSTLY_ROOT * best.budget.splits:
            return
    if tight and not small and not best.done():
        tree.recombine(duals)
    if not best.done() and (small or not tight or units.features.shape[1] == 1):
        reach = best.loss - duals.base(units.min_pairs)
        if listed := tree.pricer.below(duals, reach, best.budget.exact_groups):
            finish(best, duals, *listed)
    if tight:
        tree.branch()


def _is_tight(best: Incumbent) -> bool:
    """With few columns, fractions of groups match almost perfectly and the bound says little."""
    return not best.units.few_columns or best.bound > best.loss / 2


class _Tree:
    """Branch and price. A branch puts two units in one group, or keeps them apart."""

    def __init__(self, best: Incumbent, pool: Groups, annealer: Annealer) -> None:
        self.best, self.annealer = best, annealer
        self.pricer = Pricer(best)
        self.relaxation = Relaxation(best.units, best.loss)
        self.relaxation.add_groups(union(best.groups, pool))
        self._polish_work = self._dive_work = 0

    @property
    def work(self) -> int:
        return self.pricer.work + self.relaxation.work + self._polish_work - self._dive_work

    def _spent(self) -> bool:
        return self.work > self.best.budget.splits or self.best.done()

    def solve_root(self) -> Duals | None:
        """Duals under which no group that could improve the design has a negative price."""
        strongest = None
        for _ in range(_CUT_ROUNDS):
            bound, duals = self._price(())
            if duals is None:
                break
            if strongest is None or bound > self.best.bound:
                strongest = duals
            self.best.prove(bound)
            if not _is_tight(self.best) or self._spent():
                break
            self._polish()
            if not self.relaxation.add_cuts(_CUTS_PER_ROUND):
                break
        return strongest

    def dive(self) -> None:
        """Dives are counted apart, so that they take no work from the bound."""
        best, before = self.best, self.work
        moves = self.annealer.moves(_POLISH_MOVES_PER_UNIT)
        diver = Diver(best, self.relaxation, _DIVE_SHARE * best.budget.splits)
        for _ in range(best.budget.dives):
            left = diver.work_left
            designs = sorted(diver.dive(self.annealer.rng), key=best.units.loss)
            for design in self.annealer.run_each(designs[:_POLISHED_PER_DIVE], moves, _POLISH_HEAT):
                best.offer(design)
            # Half a dive is worth little.
            if diver.work_left < left / 2:
                break
        self._dive_work += self.work - before

    def recombine(self, duals: Duals) -> None:
        groups, budget = self.relaxation.groups, self.best.budget
        prices = duals.prices(groups, self.best.units.scores(groups))
        cheapest = np.argsort(prices, kind="stable")[: budget.pool_groups // 2]
        recombine(self.best, groups[cheapest], self.relaxation.cuts)

    def branch(self) -> None:
        """Best first: the lowest bound among the open nodes is the bound on the problem."""
        arrival = count()
        nodes: list[tuple[float, int, Branches]] = [(self.best.bound, next(arrival), ())]
        closed = np.inf
        while nodes and not self._spent():
            inherited, _, branches = heapq.heappop(nodes)
            bound, duals = self._price(branches)
            bound, choice = max(bound, inherited), None
            if duals is not None and not self._settles(bound):
                self._polish()
                choice = self._choose(branches)
                if choice is None:
                    # A whole solution, whose bound is short only because pricing stopped early.
                    bound = max(bound, self._price(branches, nearly=0.0)[0])
                    self._polish()
                    choice = None if self._settles(bound) else self._choose(branches)
            if choice is None or len(branches) == MAX_BRANCHES:
                closed = min(closed, bound)
            else:
                for joined in (True, False):
                    child = (*branches, Branch(*choice, joined))
                    heapq.heappush(nodes, (bound, next(arrival), child))
            self.best.prove(min(closed, nodes[0][0]) if nodes else closed)

    def _settles(self, bound: float) -> bool:
        return bound >= self.best.loss * (1 - TOLERANCE)

    def _price(
        self, branches: Branches, nearly: float = _NEARLY_PRICED
    ) -> tuple[float, Duals | None]:
        """The best bound under these branches, and the duals that give it."""
        best, relaxation = self.best, self.relaxation
        relaxation.restrict(branches)
        bound, strongest = -np.inf, None
        while (duals := relaxation.solve(best.clock.remaining())) is not None:
            priced = self.pricer.improving(duals, branches)
            if priced is None:
                break
            groups, safe = priced
            if (base := safe.base(best.units.min_pairs)) > bound:
                bound, strongest = base, safe
            value = relaxation.value
            close = value - bound < nearly * min(best.loss - value, value)
            if not relaxation.add_groups(groups) or close or self._settles(bound) or self._spent():
                break
        best.count(len(relaxation.groups))
        best.clock.expired()
        return bound, strongest

    def _choose(self, branches: Branches) -> tuple[int, int] | None:
        """Tries a few branches on the groups at hand, and takes the one that lifts both sides."""
        relaxation, now = self.relaxation, self.relaxation.value
        floor = 1e-3 * abs(self.best.loss - now)

        def lift(choice: tuple[int, int]) -> float:
            product = 1.0
            for joined in (True, False):
                relaxation.restrict((*branches, Branch(*choice, joined)))
                relaxation.solve(self.best.clock.remaining())
                product *= max(min(relaxation.value, self.best.loss) - now, floor)
            return product

        choices = undecided(*relaxation.support(), self.best.units)[:_TRIAL_BRANCHES]
        return max(choices, key=lift, default=None)

    def _polish(self) -> None:
        design = rounded(*self.relaxation.support(), self.best.units)
        if design is not None:
            moves = self.annealer.moves(_POLISH_MOVES_PER_UNIT)
            self.best.offer(self.annealer.run(design, moves, _POLISH_HEAT))
            self._polish_work += int(moves * self.annealer.move_cost * _SPLITS_PER_MOVE)
