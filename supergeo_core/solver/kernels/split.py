"""Annealing of units into parts whose summed features track each other."""

import numpy as np

from supergeo_core.arrays import Floats, Ints
from supergeo_core.solver.kernels.jit import inlined, kernel


@inlined
def _total(terms: Floats) -> float:
    """Four running sums, so that each addition need not wait for the last."""
    first = second = third = fourth = 0.0
    for block in range(len(terms) // 4):
        first += terms[4 * block]
        second += terms[4 * block + 1]
        third += terms[4 * block + 2]
        fourth += terms[4 * block + 3]
    return first + second + third + fourth


@kernel
def anneal_split(
    features: Floats, coupling: Floats, part: Ints, draws: Floats, heat: float
) -> None:
    """Lowers the sum over parts j and k of `coupling[j, k]` times their sums' dot product.

    Each row of `draws` is three uniform numbers for one proposal: a move or a swap. `part` is
    changed in place, and no part is left empty. The temperature is `heat` times the loss.
    """
    units, width = features.shape
    parts = len(coupling)
    sums, pull, members = np.zeros((parts, width)), np.zeros((parts, width)), np.zeros(parts)
    for unit in range(units):
        members[part[unit]] += 1
        total, own = sums[part[unit]], features[unit]
        for i in range(width):
            total[i] += own[i]
    loss, terms = 0.0, np.zeros(-(-width // 4) * 4)
    for j in range(parts):
        for i in range(width):
            for k in range(parts):
                pull[j, i] += coupling[j, k] * sums[k, i]
            loss += pull[j, i] * sums[j, i]
    for step in range(len(draws)):
        unit, other = int(draws[step, 0] * units), int(draws[step, 1] * units)
        old, new = part[unit], part[other]
        if old == new:
            continue
        swap = 1.0 if step & 1 or members[old] == 1 else 0.0
        stiffness = coupling[old, old] + coupling[new, new] - 2 * coupling[old, new]
        own, others, joined, left = features[unit], features[other], pull[new], pull[old]
        for i in range(width):
            moved = own[i] - swap * others[i]
            terms[i] = moved * (stiffness * moved + 2 * (joined[i] - left[i]))
        change = _total(terms)
        if change <= -heat * loss * np.log(draws[step, 2]):
            for j in range(parts):
                shift = coupling[j, new] - coupling[j, old]
                for i in range(width if shift else 0):
                    pull[j, i] += shift * (own[i] - swap * others[i])
            loss += change
            part[unit] = new
            if swap:
                part[other] = old
            else:
                members[old] -= 1
                members[new] += 1
