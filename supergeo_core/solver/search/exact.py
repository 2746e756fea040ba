"""The exact finish: searches every design that the bound has not ruled out."""

import numpy as np

from supergeo_core.solver.kernels.exact import FINISHED, PAUSED, Candidates, Path, explore
from supergeo_core.solver.model.incumbent import TOLERANCE, Incumbent
from supergeo_core.solver.model.units import EMPTY, Groups, group_sizes
from supergeo_core.solver.search.enumeration import Duals

_VISITS_PER_CALL = 20_000_000
_TIE = TOLERANCE / 1000
_DEEPENING = 1.3
_PASSES = 50


def finish(best: Incumbent, duals: Duals, pool: Groups, limit: float) -> None:
    """`pool` holds every group priced below `limit` under `duals`, and no price is negative.

    Each pass searches the designs up to some excess over the duals' base. One that finds none
    raises the bound to there, and the first to find any ends with the optimum.
    """
    units, visits = best.units, best.budget.exact_visits
    scores = units.scores(pool)
    prices = np.maximum(duals.prices(pool, scores), 0.0)
    order = np.argsort(prices, kind="stable")
    pool, base = pool[order], duals.base(units.min_pairs)
    best.count(len(pool))
    candidates = Candidates(
        members=pool,
        sizes=group_sizes(pool),
        masks=np.bitwise_or.reduce(np.where(pool == EMPTY, 0, 1 << (pool % 64)), axis=1),
        prices=prices[order],
        scores=scores[order],
        base=base,
        min_size=units.min_size,
        min_pairs=units.min_pairs,
    )
    reach = min(limit, best.loss * (1 - _TIE) - base)
    for excess in reach / _DEEPENING ** np.arange(_PASSES)[::-1]:
        path = _new_path(len(units), int(np.searchsorted(candidates.prices, excess)), excess)
        status = PAUSED
        while status == PAUSED and visits > 0 and not best.clock.expired():
            status, made = explore(candidates, path, int(min(visits, _VISITS_PER_CALL)), _TIE)
            visits -= made
        if path.best[0] != EMPTY:
            best.offer(pool[path.best[path.best != EMPTY]])
        if status != FINISHED:
            return
        best.prove(base + path.excess[0])
        if best.optimal:
            return


def _new_path(units: int, groups: int, excess: float) -> Path:
    levels = units // 2 + 2
    start, stop, end, cursor = np.zeros((4, levels), dtype=np.int64)
    live = np.empty(12 * groups + 1_000, dtype=np.int64)
    # Entry 0 is left unused, so that an `end` of 0 can mean "not opened".
    start[0], stop[0] = 1, 1 + groups
    live[1 : 1 + groups] = np.arange(groups)
    return Path(
        depth=np.zeros(1, dtype=np.int64),
        excess=np.array([excess]),
        best=np.full(levels, EMPTY),
        live=live,
        covered=np.zeros(units, dtype=np.int64),
        start=start,
        stop=stop,
        end=end,
        cursor=cursor,
        paid=np.zeros(levels),
        options=np.zeros(units, dtype=np.int64),
        shares=np.zeros(units),
    )
