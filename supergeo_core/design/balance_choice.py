"""Chooses how strict rerandomization is, by the budget that the test would need.

Keeping only well-balanced assignments lowers the error. It also correlates the pairs' arms, so the
other allowed assignments share more of the drawn one's spend, which widens the interval. Which
wins depends on the design, so tests are simulated under the forecast's own errors.
"""

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.design.matching.pretest import Pretest
from supergeo_core.design.sides import side_differences, side_sums
from supergeo_core.inference import lower_ends
from supergeo_core.solver import Pairing

# The test draws from the allowed set, whose size bounds the p-value: 2/256 still permits 99%.
LEAST_ALLOWED = 256
# Each allowed assignment costs 1 / share draws, and a draw costs more the more pairs there are.
MANY_PAIRS, SHARE_OF_MANY = 250, 0.1

_SHARES = (1.0, 0.3, 0.1, 0.02)
_ROWS, _TESTS, _WINDOWS = 500, 30, 30
_BATCHES = 50
_POWER, _CONFIDENCE = 0.8, 0.9


def choose_balance_share(pretest: Pretest, pairing: Pairing) -> float:
    """The share of assignments to keep. Totals say nothing of the errors, and get the smallest."""
    config, features = pretest.config, pretest.problem.features
    least = LEAST_ALLOWED * 0.5**pairing.pairs
    if pairing.pairs > MANY_PAIRS:
        return SHARE_OF_MANY
    # Covariates ask for balance, whatever it does to the budget.
    is_free = pretest.objective == "trajectory" and config.is_paired and not config.covariates
    if not is_free or config.rerandomize is False or least >= 1:
        return _SHARES[-1]
    rng = np.random.default_rng([config.seed, pairing.pairs])
    imbalance = side_differences(pairing, features)
    # Half of the errors' variance is taken to follow the history's correlations.
    alone = np.sqrt(np.add(*side_sums(pairing, np.square(features[:, 1:]).sum(axis=1))))
    noise = rng.normal(size=(_WINDOWS, imbalance.shape[1] - 1)) @ imbalance[:, 1:].T
    noise += rng.normal(size=noise.shape) * alone
    sizes = np.add(*side_sums(pairing, np.abs(features[:, 0])))
    draws = rng.integers(2, size=(int(_ROWS / _SHARES[-1]), pairing.pairs))
    root = np.linalg.qr(imbalance.T).R.T
    # In batches that stay in the processor's cache.
    scores = np.concatenate(
        [np.square((1.0 - 2.0 * each) @ root).sum(axis=1) for each in np.split(draws, _BATCHES)]
    )

    def budget(share: float) -> float:
        rows = np.flatnonzero(scores <= np.quantile(scores, max(share, least)))[:_ROWS]
        allowed = 1.0 - 2.0 * draws[rows]
        spend: Floats = (allowed[:_TESTS] * sizes) @ allowed.T
        lows = [lower_ends(allowed @ window, spend, _CONFIDENCE) for window in noise]
        return float(np.quantile(-np.array(lows), _POWER, method="higher"))

    return min(_SHARES[config.rerandomize is True :], key=budget)
