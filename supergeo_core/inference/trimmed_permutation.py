"""A permutation test to go with the trimmed estimator.

Trimmed Match chooses what to cut from the signed residuals, so permuting only the kept pairs
would cover too seldom. This test caps every |e| at the level where the heaviest trimming cuts,
which is the large-sample equivalent of that trimmed mean. The cap depends on |e| alone, which the
assignment cannot change, so the test is exact. Its ends are found by a scan and then refined.
"""

import math

import numpy as np

from supergeo_core.arrays import Floats, Ints
from supergeo_core.inference.distribution import RandomizationDistribution
from supergeo_core.inference.ratio import ROUNDING, Ratio, least_count, snap
from supergeo_core.inference.scan import scan_interval

_CELLS = 1 << 20


def clip(e: Floats) -> Floats:
    """Residuals, with pairs on the last axis, capped at the largest size that trimming keeps."""
    pairs = e.shape[-1]
    sizes = np.sort(np.abs(e), axis=-1)
    # Zeros carry no sign; counting them could set the cap, and so every residual, to zero.
    signed = np.count_nonzero(sizes, axis=-1, keepdims=True)
    cap = np.take_along_axis(sizes, pairs - 1 - 2 * (signed // 4), axis=-1)
    return np.clip(e, -cap, cap)


def count_extreme(e: Floats, distribution: RandomizationDistribution) -> Ints:
    """For each row of residuals, how many assignments give a sum at least as far from zero."""
    counts = []
    for rows in np.array_split(e, math.ceil(len(e) * len(distribution) / _CELLS)):
        half = rows.sum(axis=1, keepdims=True) / 2
        reach = np.abs(half) - ROUNDING * np.abs(rows).sum(axis=1, keepdims=True)
        counts.append(np.count_nonzero(np.abs(distribution.sums(rows) - half) >= reach, axis=1))
    return np.concatenate(counts)


def clipped_test(
    y: Floats,
    x: Floats,
    confidence: float,
    distribution: RandomizationDistribution,
    estimate: float,
) -> Ratio:
    """Inverts the test on clipped residuals. The interval always includes `estimate`."""
    needed = least_count(confidence, len(distribution))

    def counts(t: Floats) -> Ints:
        fitted = t[:, None] * x
        return count_extreme(clip(snap(y - fitted, np.abs(y) + np.abs(fitted))), distribution)

    p_value = float(counts(np.zeros(1))[0]) / len(distribution)
    if math.isnan(estimate):
        return Ratio(estimate, -math.inf, math.inf, p_value)
    error = float(np.linalg.norm(clip(y - estimate * x)) / np.abs(clip(x)).sum())
    low, high, has_hole = scan_interval(lambda t: counts(t) >= needed, estimate, error)
    return Ratio(estimate, low, high, p_value, has_hole)
