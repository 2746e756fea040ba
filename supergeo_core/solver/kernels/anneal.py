"""Simulated annealing over designs that meet every rule."""

from typing import NamedTuple

import numpy as np

from supergeo_core.arrays import Floats, Ints
from supergeo_core.solver.kernels.jit import helper, inlined, kernel
from supergeo_core.solver.kernels.lanes import prefetch
from supergeo_core.solver.kernels.score import SCRATCH_CELLS, score, tabled_score

MAX_SIZE = 8
# A move replaces at most this many groups, with at most one more.
_MAX_TAKEN = 8


class Space(NamedTuple):
    """What a walk may not change. A unit's region runs from its `first` to before its `last`."""

    features: Floats
    gram: Floats
    loads: Floats
    first: Ints
    last: Ints
    max_load: float
    min_size: int
    max_size: int
    min_pairs: int


class Walk(NamedTuple):
    """A design in motion. Rows of `members` from `groups[0]` on are unused."""

    members: Ints
    sizes: Ints
    costs: Floats
    group_of: Ints
    groups: Ints
    random: Ints


@inlined
def _index(value: int) -> int:
    """The same number, which the compiler now knows to be small and not negative."""
    return value & 0x7FFFFFFF


@helper
def _below(random: Ints, limit: int) -> int:
    """A uniform integer from the high half of Knuth's 64-bit congruential generator."""
    # Unsigned, because the compiler may assume that signed products never overflow.
    state = np.uint64(random[0]) * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    random[0] = np.int64(state)
    return int(np.int64(((state >> np.uint64(32)) * np.uint64(limit)) >> np.uint64(32)))


@helper
def _partner(random: Ints, unit: int, first: int, last: int, octaves: int) -> int:
    """A unit of the same region, at a distance in rank that is uniform on a log scale."""
    reach = 2 << _below(random, octaves)
    low, high = max(first, unit - reach), min(last, unit + reach + 1)
    other = low + _below(random, high - low - 1)
    return other + (other >= unit)


@kernel
def anneal(
    space: Space, walk: Walk, moves: int, heats: Floats, members: Ints, costs: Floats, groups: Ints
) -> None:
    """Tries `moves` moves at each heat, and records the design after each in the last three.

    Costs span many orders of magnitude, so the temperature is `heat` times the cost that a move
    replaces.
    """
    movers = np.empty(2 * len(walk.group_of), np.int64)
    for step in range(len(heats)):
        _choose_movers(walk.costs, walk.group_of, movers)
        _anneal(
            space, walk, movers, moves, heats[step],
            np.empty(_MAX_TAKEN, np.int64),
            np.empty(_MAX_TAKEN * MAX_SIZE, np.int64),
            np.empty((_MAX_TAKEN + 1, MAX_SIZE), np.int64),
            np.empty(_MAX_TAKEN + 1, np.int64),
            np.empty(_MAX_TAKEN + 1),
            np.empty(SCRATCH_CELLS),
        )  # fmt: skip
        groups[step] = walk.groups[0]
        for row in range(walk.groups[0]):
            costs[step, row] = walk.costs[row]
            for slot in range(walk.sizes[row]):
                members[step, row, slot] = walk.members[row, slot]


@helper
def _choose_movers(costs: Floats, group_of: Ints, movers: Ints) -> None:
    """Every unit once, then as many again in proportion to the cost of their groups."""
    units, total = len(group_of), 0.0
    for unit in range(units):
        movers[unit] = unit
        total += costs[group_of[unit]]
    unit, end = 0, costs[group_of[0]]
    for draw in range(units):
        while end < total * (draw + 0.5) / units and unit + 1 < units:
            unit += 1
            end += costs[group_of[unit]]
        movers[units + draw] = unit


@helper
def _anneal(
    space: Space, walk: Walk, movers: Ints, moves: int, heat: float,
    taken: Ints, loose: Ints, drawn: Ints, drawn_sizes: Ints, drawn_costs: Floats, scratch: Floats,
) -> None:  # fmt: skip
    members, sizes, costs, group_of, groups, random = walk
    features, gram, loads, first, last, max_load, min_size, max_size, min_pairs = space
    octaves = int(np.log2(len(features))) + 1
    for _ in range(moves):
        a = _index(movers[_below(random, len(movers))])
        b = _index(_partner(random, a, first[a], last[a], octaves))
        taken[0], taken[1] = group_of[a], group_of[b]
        if len(gram) == 0 and features.shape[1] > 1:
            for part in range(2):
                row = np.uint64(taken[part])
                for slot in range(sizes[row]):
                    prefetch(features, members[row, slot])
        old = 1 if taken[0] == taken[1] else 2
        kind = _below(random, 16)
        if old == 2 and kind < 12:
            new = 2
            for part in range(2):
                row = np.uint64(taken[part])
                drawn_sizes[part] = sizes[row]
                if max_size == 4:
                    _copy_swapped(members[row], drawn[part], 4, a, b)
                else:
                    _copy_swapped(members[row], drawn[part], max_size, a, b)
            if kind >= 8:
                _vary_swap(random, drawn, drawn_sizes, min_size, max_size)
        else:
            if kind == 15:
                for _ in range(1 + _below(random, min(min_size, _MAX_TAKEN - 2))):
                    old = _take(
                        taken, old, group_of[_partner(random, a, first[a], last[a], octaves)]
                    )
            count = 0
            for part in range(old):
                row = np.uint64(taken[part])
                if max_size == 4:
                    _copy_swapped(members[row], loose[count:], 4, a, a)
                else:
                    _copy_swapped(members[row], loose[count:], max_size, a, a)
                count += sizes[row]
            fewest = max(_index(count - 1) // _index(max_size) + 1, min_pairs - groups[0] + old)
            new = fewest + _below(
                random, min(_index(count) // _index(min_size), old + 1) - fewest + 1
            )
            _regroup(random, loose, count, new, drawn, drawn_sizes, min_size, max_size)

        replaced = costs[np.uint64(taken[0])]
        for part in range(1, old):
            replaced += costs[np.uint64(taken[part])]
        # Most moves are far too dear, and are dropped before the logarithm is needed.
        temperature = heat * replaced
        rise = -replaced
        for part in range(new):
            if drawn_sizes[part] <= 4 and len(gram):
                drawn_costs[part] = tabled_score(gram, drawn[part], drawn_sizes[part])
            else:
                drawn_costs[part] = score(features, gram, drawn[part], drawn_sizes[part], scratch)
            rise += drawn_costs[part]
            if rise > 12 * temperature:
                break
        if rise > 12 * temperature:
            continue
        if rise > 0 and _refuses(random, rise, temperature):
            continue
        if max_load == np.inf or _fits(loads, max_load, drawn, drawn_sizes, new):
            _replace(walk, taken, old, drawn, drawn_sizes, drawn_costs, new)


@inlined
def _copy_swapped(source: Ints, target: Ints, width: int, a: int, b: int) -> None:
    """Unused slots are copied too: a loop of constant length unrolls, and has no end to guess."""
    for slot in range(width):
        unit = source[slot]
        target[slot] = b if unit == a else a if unit == b else unit


@inlined
def _refuses(random: Ints, rise: float, temperature: float) -> bool:
    """Metropolis's rule. Since -log(u) is below (1 - u) / sqrt(u), few moves need a logarithm."""
    u = (1 + _below(random, 1 << 17)) / (1 << 17)
    if rise * rise * u > 1.001 * (temperature * (1 - u)) ** 2:
        return True
    return bool(rise > -temperature * np.log(u))


@inlined
def _vary_swap(random: Ints, drawn: Ints, sizes: Ints, min_size: int, max_size: int) -> None:
    """Follows a swap with a second one, or with the transfer of a unit."""
    giver = _below(random, 2)
    taker, slot = 1 - giver, _below(random, sizes[giver])
    if sizes[giver] > min_size and sizes[taker] < max_size and _below(random, 2):
        drawn[taker, sizes[taker]] = drawn[giver, slot]
        sizes[taker] += 1
        sizes[giver] -= 1
        drawn[giver, slot] = drawn[giver, sizes[giver]]
    else:
        other = _below(random, sizes[taker])
        drawn[giver, slot], drawn[taker, other] = drawn[taker, other], drawn[giver, slot]


@helper
def _take(taken: Ints, count: int, group: int) -> int:
    for part in range(count):
        if taken[part] == group:
            return count
    taken[count] = group
    return count + 1


@inlined
def _regroup(
    random: Ints, loose: Ints, count: int, parts: int, drawn: Ints, sizes: Ints,
    min_size: int, max_size: int,
) -> None:  # fmt: skip
    """Deals `count` loose units at random into `parts` groups of allowed sizes."""
    for part in range(parts):
        later = parts - part - 1
        least = max(min_size, count - later * max_size)
        sizes[part] = least + _below(random, min(max_size, count - later * min_size) - least + 1)
        for slot in range(sizes[part]):
            pick = _below(random, count)
            count -= 1
            drawn[part, slot] = loose[pick]
            loose[pick] = loose[np.uint64(count)]


@helper
def _fits(loads: Floats, max_load: float, drawn: Ints, sizes: Ints, parts: int) -> bool:
    for part in range(parts):
        load = 0.0
        for slot in range(sizes[part]):
            load += loads[drawn[part, slot]]
        if load > max_load:
            return False
    return True


@helper
def _replace(
    walk: Walk, taken: Ints, old: int, drawn: Ints, sizes: Ints, costs: Floats, new: int
) -> None:
    for part in range(new):
        row = taken[part] if part < old else walk.groups[0] + part - old
        _store(walk, row, drawn[part], sizes[part], costs[part])
    for part in range(new, old):
        walk.sizes[taken[part]] = 0
    end = walk.groups[0]
    walk.groups[0] += new - old
    # Rows left empty are filled from the end, which keeps the used rows together.
    for part in range(new, old):
        if taken[part] < walk.groups[0]:
            end -= 1
            while walk.sizes[end] == 0:
                end -= 1
            _store(walk, taken[part], walk.members[end], walk.sizes[end], walk.costs[end])


@helper
def _store(walk: Walk, row: int, group: Ints, size: int, cost: float) -> None:
    walk.sizes[row], walk.costs[row] = size, cost
    for slot in range(size):
        walk.members[row, slot] = group[slot]
        walk.group_of[group[slot]] = row
