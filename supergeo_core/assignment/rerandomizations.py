"""The other assignments that a draw within pairs could have given."""

from collections.abc import Iterator

import numpy as np

from supergeo_core.arrays import Bools
from supergeo_core.assignment.balance import BalanceRule, draw_signs
from supergeo_core.errors import DataError
from supergeo_core.inference import PairRerandomizations

_BATCH_CELLS = 1 << 20
_MOST_ENUMERATED_PAIRS = 22
# By default, draw about this many signs, within these limits on the number of draws.
_SIGNS = 50_000_000
_DRAWS = (2_000, 50_000)


def rerandomize_pairs(
    pairs: int, rule: BalanceRule | None = None, draws: int | None = None, seed: int = 0
) -> PairRerandomizations:
    """Every allowed assignment if that is about `draws` or fewer, else a seeded sample."""
    if rule is not None and (len(rule.imbalance) != pairs or not rule.allows(np.ones((1, pairs)))):
        raise DataError(
            "This assignment breaks its own balance rule, so it has been altered since it was "
            "drawn. Restore the original, or analyze a plain table of geo, pair and arm."
        )
    share = 1.0 if rule is None else rule.share
    if draws is None:
        draws = int(np.clip(_SIGNS * share / pairs, *_DRAWS))
    if pairs <= _MOST_ENUMERATED_PAIRS and 2 ** (pairs - 1) * share <= draws:
        return PairRerandomizations(np.concatenate(list(_enumerate(pairs, rule))), enumerated=True)
    return sample_pairs(pairs, rule, draws, seed)


def sample_pairs(
    pairs: int, rule: BalanceRule | None, draws: int, seed: int
) -> PairRerandomizations:
    # A stream of its own: with the assignment's seed, the same stream would repeat its draw.
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0x7E57,)))
    switched = np.zeros((draws + 1, pairs), dtype=bool)
    step = max(1, 4 * _BATCH_CELLS // pairs)
    for start in range(1, draws + 1, step):
        batch = switched[start : start + step]
        batch[:] = draw_signs(pairs, len(batch), rng, rule) < 0
    return PairRerandomizations(switched, enumerated=False)


def _enumerate(pairs: int, rule: BalanceRule | None) -> Iterator[Bools]:
    """The allowed assignments that leave the last pair as it is."""
    count, step = 2 ** (pairs - 1), _BATCH_CELLS // 64
    for start in range(0, count, step):
        codes = np.arange(start, min(start + step, count))
        switched = (codes[:, None] >> np.arange(pairs)) & 1 == 1
        yield switched if rule is None else switched[rule.allows(1.0 - 2.0 * switched)]
