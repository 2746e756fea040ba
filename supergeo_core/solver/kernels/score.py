"""The score of one group: the cost of its cheapest split into two non-empty sides."""

import numpy as np

from supergeo_core.arrays import Floats, Ints
from supergeo_core.solver.kernels.jit import helper, inlined
from supergeo_core.solver.kernels.lanes import products

SCRATCH_CELLS = 256


@helper
def score(features: Floats, gram: Floats, group: Ints, size: int, scratch: Floats) -> float:
    """An empty `gram` stands for one too large to hold: products are then worked out afresh."""
    if features.shape[1] == 1:
        return _score_on_a_line(features, group, size, scratch)
    if size > 4:
        return _score_of_many(features, gram, group, size, scratch)
    if len(gram):
        return tabled_score(gram, group, size)
    if size == 2:
        aa, ab, bb = products(features, (group[0], group[1]))
        return float(max(0.0, aa + bb - 2 * ab))
    if size == 3:
        aa, ab, ac, bb, bc, cc = products(features, (group[0], group[1], group[2]))
        return _best_of_three(aa + bb + cc, ab, ac, bc)
    rows = (group[0], group[1], group[2], group[3])
    aa, ab, ac, ad, bb, bc, bd, cc, cd, dd = products(features, rows)
    return _best_of_four(aa + bb + cc + dd, ab, ac, bc, ad, bd, cd)


@inlined
def tabled_score(gram: Floats, group: Ints, size: int) -> float:
    """Of up to four units. Unsigned indices are spared the test for counting from the end."""
    a, b = np.uint64(group[0]), np.uint64(group[1])
    own, ab = gram[a, a] + gram[b, b], gram[a, b]
    if size == 2:
        return float(max(0.0, own - 2 * ab))
    c = np.uint64(group[2])
    own, ac, bc = own + gram[c, c], gram[a, c], gram[b, c]
    if size == 3:
        return _best_of_three(own, ab, ac, bc)
    d = np.uint64(group[3])
    return _best_of_four(own + gram[d, d], ab, ac, bc, gram[a, d], gram[b, d], gram[c, d])


@inlined
def _best_of_three(own: float, ab: float, ac: float, bc: float) -> float:
    return max(0.0, own + 2 * _less(_less(ab - ac - bc, ac - ab - bc), bc - ab - ac))


@inlined
def _best_of_four(
    own: float, ab: float, ac: float, bc: float, ad: float, bd: float, cd: float
) -> float:
    cross = _less(
        _less(ab + ac + bc - (ad + bd + cd), ab - ac - bc - abs(ad + bd - cd)),
        _less(ac - ab - bc - abs(ad - bd + cd), bc - ab - ac - abs(ad - bd - cd)),
    )
    return max(0.0, own + 2 * cross)


@inlined
def _less(a: float, b: float) -> float:
    """One instruction, where `min` also has to mind NaN."""
    return a if a < b else b


@helper
def _product(features: Floats, gram: Floats, a: int, b: int) -> float:
    if gram.shape[0]:
        return float(gram[np.uint64(a), np.uint64(b)])
    return float(products(features, (a, b))[1])


@helper
def _score_on_a_line(features: Floats, group: Ints, size: int, gaps: Floats) -> float:
    a, b = float(features[group[0], 0]), float(features[group[1], 0])
    if size == 2:
        return (a - b) ** 2
    c = float(features[group[2], 0])
    if size == 3:
        return min(abs(a + b - c), abs(a - b + c), abs(a - b - c)) ** 2
    if size == 4:
        d = float(features[group[3], 0])
        rest = min(abs(abs(a + b - c) - abs(d)), abs(abs(a - b + c) - abs(d)))
        return min(rest, abs(abs(a - b - c) - abs(d)), abs(a + b + c - d)) ** 2
    gaps[0] = a
    for member in range(1, size):
        value, known = features[group[member], 0], 1 << (member - 1)
        for split in range(known):
            gaps[known + split] = gaps[split] - value
            gaps[split] += value
    least = np.inf
    for split in range(1, 1 << (size - 1)):
        least = min(least, abs(gaps[split]))
    return least * least


@helper
def _score_of_many(features: Floats, gram: Floats, group: Ints, size: int, cells: Floats) -> float:
    """Builds the cost of every split, a member at a time. Split 0 has one side empty."""
    pull = SCRATCH_CELLS // 2
    cells[0] = _product(features, gram, group[0], group[0])
    for member in range(1, size):
        unit = group[member]
        cells[pull] = _product(features, gram, unit, group[0])
        for other in range(1, member):
            product, known = _product(features, gram, unit, group[other]), 1 << (other - 1)
            for split in range(pull, pull + known):
                cells[known + split] = cells[split] - product
                cells[split] += product
        own, known = _product(features, gram, unit, unit), 1 << (member - 1)
        for split in range(known):
            cells[known + split] = cells[split] + own - 2 * cells[pull + split]
            cells[split] += own + 2 * cells[pull + split]
    least = np.inf
    for split in range(1, 1 << (size - 1)):
        least = min(least, cells[split])
    return max(0.0, least)
