"""Which strategies run, with what options, and which are too large to try."""

import math
from collections import Counter
from dataclasses import dataclass

from supergeo_core.errors import ConfigError
from supergeo_core.solver.model.budget import BUDGETS, Budget
from supergeo_core.solver.model.settings import Kind, SolverConfig, StrategyConfig
from supergeo_core.solver.model.units import Units
from supergeo_core.solver.search.enumeration import (
    full_scan_work,
    group_count,
    scan_work,
    total_groups,
)

MAX_POOL_GROUPS = 500_000
# Beyond this, the linear programs are slow and their tables grow with its square.
_MAX_LP_UNITS = 1_000
_MAX_SCAN_WORK = 1e11
_LEAST_PRICING_PASSES = 6
_QUICK_SCAN_WORK = 1e7
_DEFAULT_BETA = 20


@dataclass(frozen=True)
class Strategy:
    """A `StrategyConfig` with every option settled. `partitions` of 1 divides nothing."""

    name: str
    kind: Kind
    partitions: int = 1
    alpha: float = 1.0
    beta: int = 0


def choose_strategies(units: Units, config: SolverConfig) -> tuple[Strategy, ...]:
    budget = BUDGETS[config.effort]
    asked = config.strategies or [StrategyConfig(kind=kind) for kind in _usual(units, config)]
    seen: Counter[str] = Counter()
    strategies = []
    for each in asked:
        seen[each.kind] += 1
        name = each.kind if seen[each.kind] == 1 else f"{each.kind}_{seen[each.kind]}"
        strategies.append(_settle(name, each, units, budget))
    return tuple(strategies)


def part_counts(units: Units, partitions: int) -> list[int]:
    """How many parts each region gets."""
    return [max(1, round(partitions * len(region) / len(units))) for region in units.regions]


def _usual(units: Units, config: SolverConfig) -> list[Kind]:
    priceable = _can_price(units, BUDGETS[config.effort])
    if config.effort == "quick":
        small = priceable and full_scan_work(units) <= _QUICK_SCAN_WORK
        return ["column_generation" if small else "local_search"]
    kinds: list[Kind] = ["local_search"]
    if priceable:
        kinds.append("column_generation")
    if len(units) <= _MAX_LP_UNITS and units.max_size > 2:
        kinds += ["partition", "per_geo"]
    return kinds


def _can_price(units: Units, budget: Budget) -> bool:
    work = _LEAST_PRICING_PASSES * full_scan_work(units)
    return len(units) <= _MAX_LP_UNITS and work <= budget.splits


def _settle(name: str, asked: StrategyConfig, units: Units, budget: Budget) -> Strategy:
    subject = f"strategies: {name} on {len(units):,} geos with max_size {units.max_size}"
    if asked.kind == "local_search":
        return Strategy(name, asked.kind)
    if asked.kind == "column_generation":
        if _can_price(units, budget):
            return Strategy(name, asked.kind)
        fix = (
            "Set effort to 'thorough'"
            if _can_price(units, BUDGETS["thorough"])
            else "Lower max_size, use fewer geos"
        )
        raise ConfigError(f"{subject} has too many groups to price. {fix}, or use local_search.")
    if asked.partitions and asked.partitions > len(units) // units.min_size:
        raise ConfigError(
            f"{subject} cannot fill {asked.partitions:,} partitions with a pair each. "
            f"Set partitions to {len(units) // units.min_size:,} or less."
        )
    if asked.kind == "per_geo":
        return _settle_per_geo(name, asked, units, budget, subject)

    partitions = 1 if asked.kind == "exhaustive" else asked.partitions
    if partitions is None:
        size = units.max_size + 1
        while size < len(units) / 2 and (
            len(units) / (size + 1) * total_groups(size + 1, units) <= budget.pool_groups
        ):
            size += 1
        partitions = min(-(-len(units) // size), len(units) // units.min_size)
    groups = sum(
        parts * total_groups(-(-len(region) // parts), units)
        for region, parts in zip(units.regions, part_counts(units, partitions), strict=True)
    )
    if groups > MAX_POOL_GROUPS:
        fix = "Raise partitions" if asked.kind == "partition" else "Lower max_size"
        raise ConfigError(
            f"{subject} would hold {groups:,} groups, and the limit is {MAX_POOL_GROUPS:,}. "
            f"{fix}, or leave strategies unset."
        )
    return Strategy(name, asked.kind, partitions)


def _settle_per_geo(
    name: str, asked: StrategyConfig, units: Units, budget: Budget, subject: str
) -> Strategy:
    beta = min(asked.beta or _DEFAULT_BETA, len(units))

    def partners(partitions: int) -> int:
        counts = zip(units.regions, part_counts(units, partitions), strict=True)
        return max(-(-len(region) // parts) for region, parts in counts) - 1

    def fits(partitions: int, work: float) -> bool:
        others = partners(partitions)
        return others < _MAX_LP_UNITS and beta * scan_work(others, units) <= work

    partitions = asked.partitions or 1
    while not asked.partitions and not fits(partitions, budget.splits / 10):
        if partners(partitions) <= 2 * units.max_size:
            break
        partitions = math.ceil(1.2 * partitions)
    if not fits(partitions, _MAX_SCAN_WORK):
        raise ConfigError(
            f"{subject} has too many groups to score. Raise partitions, or lower beta."
        )
    each = max(1, group_count(partners(partitions), units))
    alpha = asked.alpha or min(1.0, budget.pool_groups / 2 / (beta * each))
    if (groups := beta * math.ceil(alpha * each)) > MAX_POOL_GROUPS:
        raise ConfigError(
            f"{subject} would hold {groups:,} groups, and the limit is {MAX_POOL_GROUPS:,}. "
            f"Lower beta, or set alpha below {MAX_POOL_GROUPS / (beta * each):.2g}."
        )
    return Strategy(name, "per_geo", partitions, alpha, beta)
