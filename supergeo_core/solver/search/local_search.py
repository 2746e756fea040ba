"""The local search: annealing from several starts, whose groups SCIP recombines."""

from supergeo_core.solver.model.incumbent import Incumbent
from supergeo_core.solver.model.units import Groups, union
from supergeo_core.solver.search.annealing import Annealer
from supergeo_core.solver.search.cover import recombine
from supergeo_core.solver.search.greedy import build_greedily
from supergeo_core.solver.search.subproblems import repair

_HEAT_FEW_COLUMNS, _HEAT = 0.3, 0.12
_MOST_RECOMBINED_UNITS = 500


def local_search(best: Incumbent, annealer: Annealer, share: float = 1.0) -> Groups:
    """Spends a share of the annealing budget. Returns the groups of every design it met."""
    units, budget, start = best.units, best.budget, best.groups
    per_run = annealer.moves(budget.moves_per_unit)
    affordable = max(budget.moves / annealer.move_cost, per_run / budget.most_shortened)
    total = share * min(budget.restarts * per_run, affordable)
    # Annealing seldom hits on a near-perfect group, so half its time goes to exact repairs.
    repairs = round(share * budget.repairs) if units.few_columns else 0
    total /= 2 if units.few_columns else 1
    runs = max(1, round(total / per_run))
    moves = int(total / runs)
    if units.few_columns:
        designs = _repaired_runs(best, annealer, runs, moves, repairs // 2)
    else:
        designs = annealer.run_each([start] * runs, moves, _HEAT)
        for design in designs:
            best.offer(design)
    pool = union(start, *designs)
    if runs > 1 and len(units) <= _MOST_RECOMBINED_UNITS and not best.done():
        recombine(best, pool)
    repair(best, repairs, annealer.rng)
    best.count(len(pool))
    return pool


def _repaired_runs(
    best: Incumbent, annealer: Annealer, runs: int, moves: int, repairs: int
) -> list[Groups]:
    """In turn: the repairs hold the GIL, and one of them may prove the design optimal."""
    units, start, designs = best.units, best.groups, []
    for number in range(runs):
        if best.done():
            break
        # Every fourth run starts from pairs, in case greed misleads on this data.
        built = build_greedily(units, annealer.rng, best.clock) if number % 4 != 3 else None
        annealed = annealer.run(start if built is None else built, moves, _HEAT_FEW_COLUMNS)
        run = Incumbent(units, annealed, best.budget, best.clock)
        repair(run, repairs, annealer.rng)
        designs.append(run.groups)
        best.offer(run.groups)
        best.prove(run.bound)
    return designs
