"""Depth-first exact cover, branching on the unit with the fewest groups left."""

from typing import NamedTuple

import numpy as np

from supergeo_core.arrays import Floats, Ints
from supergeo_core.solver.kernels.jit import helper, kernel

FINISHED, PAUSED, OUT_OF_ROOM = 0, 1, 2


class Candidates(NamedTuple):
    """Cheapest first. No price is negative, and a design's excess is at least their sum.

    A design's excess is its loss minus `base`. A mask has bit (unit modulo 64) of each member.
    """

    members: Ints
    sizes: Ints
    masks: Ints
    prices: Floats
    scores: Floats
    base: float
    min_size: int
    min_pairs: int


class Path(NamedTuple):
    """Where a search stands, so that it can pause. Arrays of levels have one entry per depth.

    A level's candidates are `live[start:stop]`, and those of its branching unit follow them,
    up to `end`. `best` lists the candidates of the best design found, then -1.
    """

    depth: Ints
    excess: Floats
    best: Ints
    live: Ints
    covered: Ints
    start: Ints
    stop: Ints
    end: Ints
    cursor: Ints
    paid: Floats
    options: Ints
    shares: Floats


@kernel
def explore(candidates: Candidates, path: Path, visits: int, tolerance: float) -> tuple[int, int]:
    """Seeks designs whose excess is below `path.excess[0]`, lowering it with each one found.

    Returns why it stopped, and the visits made. A level with `end` 0 is yet to be opened.
    """
    return _explore(candidates, path, visits, tolerance)


@helper
def _explore(candidates: Candidates, path: Path, visits: int, tolerance: float) -> tuple[int, int]:
    live, prices, masks = path.live, candidates.prices, candidates.masks
    depth, made = path.depth[0], 0
    while made < visits:
        if path.end[depth] == 0:
            made += len(path.covered) + 4 * (path.stop[depth] - path.start[depth])
            if 3 * path.stop[depth] - 2 * path.start[depth] > len(live):
                return OUT_OF_ROOM, made
            _open(candidates, path, depth, tolerance)
        else:
            _mark(candidates, path.covered, live[path.cursor[depth]], 0)
            path.cursor[depth] += 1

        room = path.excess[0] - path.paid[depth]
        if path.cursor[depth] == path.end[depth] or prices[live[path.cursor[depth]]] >= room:
            if depth == 0:
                return FINISHED, made
            depth -= 1
            continue

        chosen = live[path.cursor[depth]]
        _mark(candidates, path.covered, chosen, 1)
        room -= prices[chosen]
        stop, mask, masks_are_exact = path.end[depth], masks[chosen], len(path.covered) <= 64
        for other in live[path.start[depth] : path.stop[depth]]:
            if prices[other] >= room:
                break
            made += 1
            live[stop] = other
            if masks_are_exact:
                stop += masks[other] & mask == 0
            else:
                stop += masks[other] & mask == 0 or _is_free(candidates, path.covered, other)
        depth += 1
        path.start[depth], path.stop[depth], path.end[depth] = path.end[depth - 1], stop, 0
        path.paid[depth] = path.paid[depth - 1] + prices[chosen]
    path.depth[0] = depth
    return PAUSED, made


@helper
def _open(candidates: Candidates, path: Path, depth: int, tolerance: float) -> None:
    """Lists the branches of a level: none if it is complete or hopeless."""
    members, sizes, live = candidates.members, candidates.sizes, path.live
    options, shares, covered = path.options, path.shares, path.covered
    path.cursor[depth] = path.end[depth] = path.stop[depth]
    for unit in range(len(covered)):
        options[unit], shares[unit] = 0, np.inf
    for group in live[path.start[depth] : path.stop[depth]]:
        share = candidates.prices[group] / sizes[group]
        for slot in range(sizes[group]):
            unit = members[group, slot]
            options[unit] += 1
            shares[unit] = min(shares[unit], share)

    # Each unit left must pay at least its share of its cheapest group.
    left, owed, scarcest = 0, path.paid[depth], -1
    for unit in range(len(covered)):
        if not covered[unit]:
            left += 1
            owed += shares[unit]
            if scarcest < 0 or options[unit] < options[scarcest]:
                scarcest = unit
    if owed >= path.excess[0] or depth + left // candidates.min_size < candidates.min_pairs:
        return
    if left == 0:
        _record(candidates, path, depth, tolerance)
        return
    for group in live[path.start[depth] : path.stop[depth]]:
        holds, total = False, owed + candidates.prices[group]
        for slot in range(sizes[group]):
            holds |= members[group, slot] == scarcest
            total -= shares[members[group, slot]]
        if holds and total < path.excess[0]:
            live[path.end[depth]] = group
            path.end[depth] += 1


@helper
def _record(candidates: Candidates, path: Path, depth: int, tolerance: float) -> None:
    loss = 0.0
    for level in range(depth):
        loss += candidates.scores[path.live[path.cursor[level]]]
    if loss - candidates.base < path.excess[0]:
        path.excess[0] = loss * (1 - tolerance) - candidates.base
        for level in range(len(path.best)):
            path.best[level] = path.live[path.cursor[level]] if level < depth else -1


@helper
def _mark(candidates: Candidates, covered: Ints, group: int, state: int) -> None:
    for slot in range(candidates.sizes[group]):
        covered[candidates.members[group, slot]] = state


@helper
def _is_free(candidates: Candidates, covered: Ints, group: int) -> bool:
    clashes = 0
    for slot in range(candidates.sizes[group]):
        clashes += covered[candidates.members[group, slot]]
    return clashes == 0
