"""Picks the lowest loss among the strategies, and says what a user should know about it."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from supergeo_core.formatting import count, listing
from supergeo_core.results import Finding
from supergeo_core.solver.model.incumbent import TOLERANCE
from supergeo_core.solver.model.matching import MAX_EXACT_UNITS, is_exact
from supergeo_core.solver.model.solution import Pairing, Solution, StrategyResult
from supergeo_core.solver.oversize import forced_loss, oversized_geos
from supergeo_core.solver.problem import Problem


@dataclass(frozen=True, eq=False)
class Solve:
    """What one strategy found. `Solve(result)` alone stands for one that failed."""

    result: StrategyResult
    pairing: Pairing | None = None
    lower_bound: float = 0.0


def matched_pairs(problem: Problem) -> Pairing:
    """The baseline. It keeps to same_arm and regions, but not to min_size or max_pair_share."""
    return problem.pairing(problem.plain_pairs)


def select(problem: Problem, solves: Iterable[Solve]) -> Solution:
    """Ties go to the strategy planned first, so the order of `solves` does not matter."""
    rank = {strategy.name: place for place, strategy in enumerate(problem.strategies)}
    ordered = sorted(solves, key=lambda s: (rank.get(s.result.name, len(rank)), s.result.name))
    found = [solve.pairing for solve in ordered if solve.pairing]
    best = min(found or [problem.pairing(problem.start)], key=lambda pairing: pairing.loss)
    forced = forced_loss(problem.units) * problem.units.scale
    bound = max([forced, *(solve.lower_bound for solve in ordered)])
    results = tuple(solve.result for solve in ordered)
    optimal = bound >= best.loss * (1 - TOLERANCE) or any(r.status == "optimal" for r in results)
    return Solution(
        best=best,
        matched_pairs=matched_pairs(problem),
        lower_bound=best.loss if optimal else bound,
        optimal=bool(optimal),
        strategies=results,
        findings=(
            *_about_strategies(problem, results, optimal),
            *oversized_geos(problem),
            *_about_rules(problem, best),
        ),
    )


def _about_strategies(
    problem: Problem, results: tuple[StrategyResult, ...], optimal: bool
) -> Iterator[Finding]:
    failed = [result for result in results if result.loss is None]
    if len(failed) == len(results):
        causes = "".join(f" {result.name}: {result.detail}" for result in failed)
        message = (
            "No strategy finished, so this is only the starting design. It is valid, but its loss "
            f"may be far above the best. Run the design again.{causes}"
        )
        yield Finding(code="strategy_failed", message=message)
    else:
        for result in failed:
            message = (
                f"The design is the best of the others, as {result.name} failed: {result.detail}"
            )
            yield Finding(code="strategy_failed", message=message)
    if stopped := [result.name for result in results if result.status == "time_limit"]:
        message = (
            f"The time limit of {problem.config.time_limit or 0:g} s stopped {listing(stopped)}. "
        )
        message += (
            "The design is optimal all the same."
            if optimal
            else "The design is the best found so far, and the same seed may give another next "
            "time. For a repeatable one, remove time_limit and choose an effort."
        )
        yield Finding(code="time_limit", message=message, level="note" if optimal else "warning")


def _about_rules(problem: Problem, best: Pairing) -> Iterator[Finding]:
    units = problem.units
    if not units.is_design(problem.plain_pairs):
        rule = "min_size" if units.min_size > 2 else "max_pair_share"
        message = (
            f"The matched pairs given for comparison break {rule}, so they are not a design "
            "that these settings allow, and their loss may be the lower one."
        )
        yield Finding(code="pairs_not_allowed", message=message, level="note")
    if not is_exact(units):
        message = (
            f"With more than {MAX_EXACT_UNITS} geos and several values to match on, the matched "
            "pairs given for comparison are optimal only within blocks of geos of like size."
        )
        yield Finding(code="pairs_approximate", message=message, level="note")
    if large := [size for size in Counter(best.pair).values() if size > units.max_size]:
        message = (
            f"A zone or same_arm set counts as one geo, so {count(len(large), 'pair')} can "
            f"have more geos than max_size {units.max_size}; the most is {max(large)}."
        )
        yield Finding(code="same_arm_size", message=message, level="note")
