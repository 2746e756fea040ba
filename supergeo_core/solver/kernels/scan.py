"""Visits every group that contains one unit, and keeps only the cheapest.

A group's price is its score minus its members' duals, plus the penalties of the cuts it crosses.
"""

from typing import NamedTuple

import numpy as np

from supergeo_core.arrays import Floats, Ints
from supergeo_core.solver.kernels.jit import helper, inlined, kernel

# The first 58 powers of two leave distinct remainders by 59.
BITS_PER_WORD, BIT_MODULUS = 58, 59
# A loop whose length is a multiple of this runs in vector instructions to its end.
_LANES = 16


class Field(NamedTuple):
    """The units to choose from. After the leader, none is longer than the one before it.

    `crossing` has a row per unit and a bit per cut; two members on one bit cross that cut.
    The penalty of a bit is at [its word, its value modulo `BIT_MODULUS`]. `branches` has a bit
    per two units: a group holds both or neither if it is set in `joined`, and else never both.
    """

    gram: Floats
    duals: Floats
    loads: Floats
    crossing: Ints
    penalties: Floats
    branches: Ints
    joined: int
    max_score: float
    max_load: float
    min_size: int
    max_size: int


@kernel
def scan(field: Field, leader: int, limit: float, kept: Ints, prices: Floats) -> tuple[int, int]:
    """Fills `kept` with the cheapest groups of `leader` and later units priced below `limit`.

    Returns how many were kept, and the work done in splits.
    """
    units, splits = len(field.duals), 1 << (field.max_size - 1)
    return _scan(
        field, leader, limit, kept, prices,
        np.empty(field.max_size, np.int64),
        np.zeros((splits, units)),
        np.empty(splits),
        np.empty(units),
        np.empty(units),
        np.empty(units),
    )  # fmt: skip


@helper
def _scan(
    field: Field, leader: int, limit: float, kept: Ints, prices: Floats,
    group: Ints, pulls: Floats, costs: Floats, base: Floats, last: Floats, later: Floats,
) -> tuple[int, int]:  # fmt: skip
    """Depth first. The splits of the first k members fill rows 2^(k-1) to 2^k - 1.

    A split has a cost, and a pull: the product of its gap with each later unit.
    """
    gram, duals, units = field.gram, field.duals, len(field.duals)
    for unit in range(leader, units):
        pulls[1, unit] = gram[leader, unit]
        base[unit] = gram[unit, unit] - duals[unit]
    costs[1] = gram[leader, leader]
    group[0] = leader
    size, count, work = 1, 0, 0
    while size:
        first = group[size - 1] + 1
        paid = 0.0
        for slot in range(size):
            paid += duals[group[slot]]
        if size + 1 >= field.min_size and first < units:
            work += (units - first + 24) << (size - 1)
            if _price_last(pulls, costs, base, last, size, first, limit + paid):
                for unit in range(first, units):
                    price = last[unit] - paid
                    if price >= limit or last[unit] + duals[unit] > field.max_score:
                        continue
                    group[size] = unit
                    price += _penalty(field, group, size + 1, limit - price)
                    work += 32 + 8 * field.crossing.shape[1]
                    if price < limit:
                        count = _keep(kept, prices, count, group, size + 1, price)
                        if count == len(prices):
                            limit = prices[0]

        if size + 1 < field.max_size and first + 1 < units:
            group[size] = first
            size += 1
            if size + 1 == field.max_size:
                for unit in range(units):
                    later[unit] = base[unit] if unit >= first else np.inf
        else:
            while size > 1 and group[size - 1] + 2 >= units:
                size -= 1
            if size == 1:
                break
            group[size - 1] += 1
        if size + 1 == field.max_size:
            unit = group[size - 1]
            group[size - 1] = _next_hope(gram, duals, pulls, costs, later, group, size, limit)
            for skipped in range(unit, group[size - 1]):
                work += (units - skipped + 23) << (size - 1)
        _extend(gram, pulls, costs, size, group[size - 1])
    return count, work


@inlined
def _next_hope(
    gram: Floats, duals: Floats, pulls: Floats, costs: Floats, later: Floats,
    group: Ints, size: int, limit: float,
) -> int:  # fmt: skip
    """Moves the last member but one past the units that no last member brings below `limit`.

    These are the sums of `_extend` and `_price_last` with nothing stored, which is far quicker.
    `later` is `base`, made infinite for the units that have been passed.
    """
    units, paid = len(duals), 0.0
    for slot in range(size - 1):
        paid += duals[group[slot]]
    for unit in range(group[size - 1], units - 2):
        later[unit] = np.inf
        start = max(0, units - (units - unit + _LANES - 2) // _LANES * _LANES)
        products, own, bar = gram[unit, start:], later[start:], limit + (paid + duals[unit])
        cheap = 0
        for split in range(1 << (size - 2), 1 << (size - 1)):
            pull = pulls[split, start:]
            same = costs[split] + gram[unit, unit] + 2 * pulls[split, unit]
            opposite = costs[split] + gram[unit, unit] - 2 * pulls[split, unit]
            for last in range(len(own)):
                joined = same - 2 * abs(pull[last] + products[last])
                opposed = opposite - 2 * abs(pull[last] - products[last])
                cheap += (joined if joined < opposed else opposed) + own[last] < bar
        if cheap:
            return unit
    return units - 2


@helper
def _extend(gram: Floats, pulls: Floats, costs: Floats, size: int, unit: int) -> None:
    """Adds `unit` as member number `size`, on either side of each split before it."""
    products = gram[unit, unit + 1 :]
    for split in range(1 << (size - 2), 1 << (size - 1)):
        costs[2 * split] = costs[split] + gram[unit, unit] + 2 * pulls[split, unit]
        costs[2 * split + 1] = costs[split] + gram[unit, unit] - 2 * pulls[split, unit]
        pull = pulls[split, unit + 1 :]
        same, opposite = pulls[2 * split, unit + 1 :], pulls[2 * split + 1, unit + 1 :]
        for later in range(len(products)):
            same[later] = pull[later] + products[later]
            opposite[later] = pull[later] - products[later]


@helper
def _price_last(
    pulls: Floats, costs: Floats, base: Floats, last: Floats, size: int, first: int, limit: float
) -> int:
    """Closes the group with each unit from `first` on, and counts those below `limit`.

    These loops have no branches, so they compile to vector instructions.
    """
    one_sided = 1 << (size - 1)
    best, pull, cost = last[first:], pulls[one_sided, first:], costs[one_sided]
    for unit in range(len(best)):
        best[unit] = cost - 2 * pull[unit]
    for split in range(one_sided + 1, 2 * one_sided):
        pull, cost = pulls[split, first:], costs[split]
        for unit in range(len(best)):
            closed = cost - 2 * abs(pull[unit])
            best[unit] = closed if closed < best[unit] else best[unit]
    own, cheap = base[first:], 0
    for unit in range(len(best)):
        best[unit] += own[unit]
        cheap += best[unit] < limit
    return cheap


@helper
def _penalty(field: Field, group: Ints, size: int, enough: float) -> float:
    """Infinite for a group that is not allowed. Stops adding at `enough`."""
    load, once, twice = 0.0, 0, 0
    for slot in range(size):
        load += field.loads[group[slot]]
        twice |= once & field.branches[group[slot]]
        once |= field.branches[group[slot]]
    if load > field.max_load or twice != once & field.joined:
        return np.inf
    total = 0.0
    for word in range(field.crossing.shape[1]):
        once, twice = 0, 0
        for slot in range(size):
            twice |= once & field.crossing[group[slot], word]
            once |= field.crossing[group[slot], word]
        while twice:
            lowest = twice & -twice
            total += field.penalties[word, lowest % BIT_MODULUS]
            if total > enough:
                return np.inf
            twice ^= lowest
    return total


@helper
def _keep(kept: Ints, prices: Floats, count: int, group: Ints, size: int, price: float) -> int:
    """Puts a group on a heap whose root is the dearest, dropping the root when it is full."""
    if count < len(prices):
        hole = count
        count += 1
        while hole and prices[(hole - 1) // 2] < price:
            hole = _shift(kept, prices, hole, (hole - 1) // 2)
    else:
        hole = 0
        while 2 * hole + 1 < count:
            child = 2 * hole + 1
            if child + 1 < count and prices[child + 1] > prices[child]:
                child += 1
            if prices[child] <= price:
                break
            hole = _shift(kept, prices, hole, child)
    prices[hole] = price
    for slot in range(kept.shape[1]):
        kept[hole, slot] = group[slot] if slot < size else -1
    return count


@helper
def _shift(kept: Ints, prices: Floats, hole: int, source: int) -> int:
    prices[hole] = prices[source]
    for slot in range(kept.shape[1]):
        kept[hole, slot] = kept[source, slot]
    return source
