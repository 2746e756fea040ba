"""The paper's covering MIP, in SCIP: choose groups that hold each unit exactly once."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from supergeo_core.arrays import Floats, Ints
from supergeo_core.solver.model.incumbent import Incumbent
from supergeo_core.solver.model.scip import optimize
from supergeo_core.solver.model.units import EMPTY, Groups, Units, union
from supergeo_core.solver.search.enumeration import crossings

# SCIP's tolerances are absolute, about 1e-7. With the known loss scaled to this they are
# negligible, until the loss falls far; the pool is then pruned, rescaled and solved again.
_SCALED_LOSS = 1e7
_RESCALE_BELOW = 1e-2
_PATIENCE = 500
_USUAL_UNITS = 100


@dataclass(frozen=True)
class Cover:
    """`bound` holds for designs made of the pool's groups, and for no others."""

    solved: bool
    bound: float


def recombine(
    best: Incumbent, pool: Groups, cuts: Ints | None = None, patient: bool = False
) -> Cover:
    """Offers `best` the cheapest cover that SCIP finds. The known design is always its start.

    `patient` allows far more nodes, and cutting planes.
    """
    pool = union(best.groups, pool)
    best.count(len(pool))
    while best.loss > 0:
        if best.clock.expired():
            return Cover(False, 0.0)
        known = best.loss
        pool = union(best.groups, pool)
        scores = best.units.scores(pool)
        # A group dearer than a whole design cannot be part of a better one.
        pool, costs = pool[scores <= known], scores[scores <= known] / known * _SCALED_LOSS
        model, chosen = cover_model(best.units, pool, costs, cuts)
        start_from(model, chosen[: len(best.groups)])
        _limit(model, _nodes(best, len(pool)), best.clock.remaining(), patient)
        optimize(model)
        if model.getStatus() == "timelimit":
            best.clock.interrupted = True
        if model.getNSols():
            best.offer(pool[[model.getVal(x) > 0.5 for x in chosen]])
        if best.loss > _RESCALE_BELOW * known:
            solved = model.getStatus() == "optimal"
            bound = max(0.0, model.getDualbound() / _SCALED_LOSS * known)
            return Cover(solved, best.loss if solved else bound)
    return Cover(True, 0.0)


def cover_model(
    units: Units, pool: Groups, costs: Floats, cuts: Ints | None = None
) -> tuple[Any, list[Any]]:
    """The model with SCIP's default settings, and its variable for each group."""
    from pyscipopt import Model, quicksum

    model = Model()
    model.hideOutput()
    chosen = [model.addVar(vtype="B", obj=cost) for cost in costs.tolist()]

    def totals(groups: Ints, rows: Ints, count: int) -> list[Any]:
        edges = np.cumsum(np.bincount(rows, minlength=count))
        split = np.split(groups[np.argsort(rows, kind="stable")], edges)[:-1]
        return [quicksum(chosen[group] for group in row.tolist()) for row in split]

    for total in totals(np.nonzero(pool != EMPTY)[0], pool[pool != EMPTY], len(units)):
        model.addCons(total == 1)
    if units.min_pairs * units.max_size > len(units):
        model.addCons(quicksum(chosen) >= units.min_pairs)
    if cuts is not None and len(cuts):
        for total in totals(*crossings(pool, cuts, len(units)), len(cuts)):
            model.addCons(total <= 1)
    return model, chosen


def start_from(model: Any, chosen: list[Any]) -> None:
    start = model.createSol()
    for x in chosen:
        model.setSolVal(start, x, 1.0)
    model.addSol(start)


def _nodes(best: Incumbent, groups: int) -> int:
    """The time of a node grows with the groups, and faster with the units."""
    cheapness = best.budget.pool_groups / groups * (_USUAL_UNITS / len(best.units)) ** 2
    return max(1, int(best.budget.nodes * min(cheapness, 10)))


def _limit(model: Any, nodes: int, seconds: float, patient: bool) -> None:
    """Turns off the steps whose time a count of nodes does not limit."""
    from pyscipopt.scip import PY_SCIP_PARAMSETTING

    model.setPresolve(PY_SCIP_PARAMSETTING.OFF)
    model.setSeparating(PY_SCIP_PARAMSETTING.DEFAULT if patient else PY_SCIP_PARAMSETTING.OFF)
    model.setHeuristics(PY_SCIP_PARAMSETTING.FAST)
    model.setParams(
        {
            "limits/totalnodes": nodes * (_PATIENCE if patient else 1),
            "limits/time": min(seconds, 1e20),
            "branching/pscost/priority": 100_000,
            "conflict/enable": False,
            "misc/usesymmetry": 0,
            "misc/scaleobj": False,
        }
    )
