"""Rerandomization: the set of assignments that may be drawn.

The draw and the permutation test both come through here, so they share one set.
"""

import numpy as np

from supergeo_core.arrays import Bools, Floats
from supergeo_core.errors import DataError
from supergeo_core.packing import Matrix
from supergeo_core.results import Record

_BATCH_CELLS = 1 << 21
# This many rows of sums stay in the processor's cache.
_CACHED_ROWS = 512
# An assignment on the threshold must stay in the set whichever machine does the sums.
_ROUNDING = 1e-9


class BalanceRule(Record):
    """Signs s are allowed when |s @ imbalance|^2 <= threshold, so s and -s are treated alike.

    `imbalance` has a row per pair. In an assignment it is treatment minus control, so that
    signs of +1 mean "as assigned" and -1 "switched".
    """

    imbalance: Matrix
    threshold: float
    share: float

    def allows(self, signs: Floats) -> Bools:
        return _within(signs, np.array(self.imbalance), self.threshold)


def _within(signs: Floats, imbalance: Floats, threshold: float) -> Bools:
    return imbalance_scores(signs, imbalance) <= threshold * (1 + _ROUNDING)


def imbalance_scores(signs: Floats, imbalance: Floats) -> Floats:
    scores = np.empty(len(signs))
    for first in range(0, len(signs), _CACHED_ROWS):
        sums = signs[first : first + _CACHED_ROWS] @ imbalance
        scores[first : first + _CACHED_ROWS] = np.square(sums, out=sums).sum(axis=1)
    return scores


def all_signs(pairs: int, rule: BalanceRule | None = None) -> Floats:
    """Every allowed row of signs, all +1 first if allowed. Memory grows as 2**pairs."""
    signs = 1.0 - 2.0 * ((np.arange(2**pairs)[:, None] >> np.arange(pairs)) & 1)
    return signs if rule is None else signs[rule.allows(signs)]


def draw_signs(
    pairs: int, draws: int, rng: np.random.Generator, rule: BalanceRule | None = None
) -> Floats:
    """`draws` independent rows of signs, uniform over the allowed set."""
    if rule is None:
        bits = rng.integers(256, size=(draws, -(-pairs // 8)), dtype=np.uint8)
        return (1 - 2 * np.unpackbits(bits, axis=1, count=pairs).view(np.int8)).astype(np.float64)
    batch = max(64, min(_BATCH_CELLS // pairs, int(2 * draws / rule.share)))
    imbalance = np.array(rule.imbalance)
    if imbalance.shape[1] > pairs:
        # A square root of the same Gram matrix gives the same scores from fewer columns.
        imbalance = np.linalg.qr(imbalance.T).R.T
    kept: list[Floats] = []
    found = 0
    while found < draws:
        if len(kept) * batch > 1000 * (draws + 10) / rule.share:
            raise DataError("The balance rule allows next to no assignment; it has been altered.")
        signs = draw_signs(pairs, batch, rng)
        kept.append(signs[_within(signs, imbalance, rule.threshold)])
        found += len(kept[-1])
    return np.concatenate(kept)[:draws]
