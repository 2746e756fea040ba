"""The linear relaxation of the covering MIP, over the groups met so far."""

from itertools import chain

import numpy as np
from pyscipopt.scip import LP, PY_SCIP_LPPARAM

from supergeo_core.arrays import Bools, Floats, Ints
from supergeo_core.solver.model.units import EMPTY, Groups, Units
from supergeo_core.solver.search.enumeration import Branches, Duals, crossings
from supergeo_core.solver.search.fractional import broken_cuts

_SCALED_LOSS = 1e5
_WALL_CLOCK = 2


class Relaxation:
    """Rows are the units, then min_pairs, then the cuts. Each solve starts from the last.

    The first columns fill a row each at a prohibitive cost, so there is always a solution.
    """

    def __init__(self, units: Units, loss: float) -> None:
        self.units = units
        self.groups: Groups = np.empty((0, units.max_size), dtype=np.int64)
        self.cuts: Ints = np.empty((0, 3), dtype=np.int64)
        self.weights: Floats = np.empty(0)
        self.value = loss
        self._unit = loss / _SCALED_LOSS
        self._known: dict[bytes, int] = {}
        self._tightened = False
        self._lp = LP()
        self._lp.setRealParam(PY_SCIP_LPPARAM.DUALFEASTOL, 1e-7)
        # By the wall's clock: the processor's runs faster when several threads work.
        self._lp.setIntParam(PY_SCIP_LPPARAM.TIMING, _WALL_CLOCK)
        self._allowed: Bools = np.empty(0, dtype=bool)
        self._fillers = len(units) + 1
        self.work = 0
        ones = [1.0] * len(units)
        self._lp.addRows(
            [[]] * (len(units) + 1), [*ones, units.min_pairs], [*ones, self._lp.infinity()]
        )
        self._lp.addCols(
            [[(row, 1.0)] for row in range(self._fillers)], [2 * _SCALED_LOSS] * self._fillers
        )

    def restrict(self, branches: Branches) -> None:
        """Shuts out the groups that these branches forbid, and lets the others back in."""
        allowed = np.ones(len(self.groups), dtype=bool)
        for branch in branches:
            allowed &= branch.allows(self.groups)
        self._allow(allowed)

    def settle(self, groups: Groups) -> None:
        """Shuts out every other group that holds one of their units, and lets the rest back in."""
        taken = np.isin(self.groups, groups[groups != EMPTY]).sum(axis=1) > 0
        taken[[self._known[group.tobytes()] for group in groups]] = False
        self._allow(~taken)

    def _allow(self, allowed: Bools) -> None:
        for group in np.flatnonzero(allowed != self._allowed).tolist():
            most = self._lp.infinity() if allowed[group] else 0.0
            self._lp.chgBound(self._fillers + group, 0.0, most)
        self._allowed, self._tightened = allowed, True

    def add_groups(self, groups: Groups) -> int:
        """Returns how many were new. `groups` has no repeats of its own."""
        groups = groups[[group.tobytes() not in self._known for group in groups]]
        if not len(groups):
            return 0
        self._known.update(
            (group.tobytes(), row) for row, group in enumerate(groups, len(self.groups))
        )
        count_row = len(self.units)
        columns = [
            [(row, 1.0) for row in chain(group, [count_row]) if row != EMPTY]
            for group in groups.tolist()
        ]
        for group, cut in np.transpose(crossings(groups, self.cuts, count_row)).tolist():
            columns[group].append((count_row + 1 + cut, 1.0))
        self._lp.addCols(columns, (self.units.scores(groups) / self._unit).tolist())
        self.groups = np.concatenate([self.groups, groups])
        self._allowed = np.append(self._allowed, np.ones(len(groups), dtype=bool))
        return len(groups)

    def add_cuts(self, most: int) -> int:
        """Adds cuts that the last solution breaks, and returns how many."""
        cuts = broken_cuts(*self.support(), self.units)[:most]
        if len(cuts):
            rows: list[list[tuple[int, float]]] = [[] for _ in cuts]
            for group, cut in np.transpose(crossings(self.groups, cuts, len(self.units))).tolist():
                rows[cut].append((self._fillers + group, 1.0))
            self._lp.addRows(rows, [-self._lp.infinity()] * len(cuts), [1.0] * len(cuts))
            self.cuts = np.concatenate([self.cuts, cuts])
            self._tightened = True
        return len(cuts)

    def solve(self, seconds: float) -> Duals | None:
        """None if the simplex method runs out of time or precision."""

        self._lp.setRealParam(PY_SCIP_LPPARAM.LPTILIM, min(max(seconds, 1e-3), 1e20))
        try:
            self._lp.solve(dual=self._tightened or not len(self.weights))
        except Exception:  # PySCIPOpt has no narrower class for a failed LP.
            return None
        # A pivot and a solve's set-up both take time in proportion to the columns.
        self.work += (self._lp.getNIterations() + 40) * (50 * len(self.groups) + 20_000)
        if not self._lp.isOptimal():
            return None
        self._tightened = False
        self.value = self._lp.getObjVal() * self._unit
        self.weights = np.array(self._lp.getPrimal()[self._fillers :])
        duals, count_row = np.array(self._lp.getDual()) * self._unit, len(self.units)
        return Duals(
            per_unit=duals[:count_row],
            per_group=max(0.0, duals[count_row]),
            per_cut=np.maximum(0.0, -duals[count_row + 1 :]),
            cuts=self.cuts,
        )

    def support(self) -> tuple[Groups, Floats]:
        """The groups that the last solution uses, and their weights."""
        used = np.flatnonzero(self.weights > 1e-6)
        return self.groups[used], self.weights[used]
