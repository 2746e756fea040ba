"""A permutation test to go with the trimmed estimator.

Trimmed Match chooses what to cut from the signed residuals, so permuting only the kept pairs
would cover too seldom. This test caps every |e| at the level where the heaviest trimming cuts,
which is the large-sample equivalent of that trimmed mean. The cap depends on |e| alone, which the
coins cannot change, so the test is exact. Its ends are found by a scan and then refined.
"""

import math

import numpy as np

from supergeo_core.arrays import Floats, Ints
from supergeo_core.assignment import Flips
from supergeo_core.inference.ratio import ROUNDING, Ratio, least_count, snap

_SCAN = np.tan(np.linspace(-np.pi / 2, np.pi / 2, 65)[1:-1])
_FAR = 10.0 ** np.array([2, 3, 5, 9])
_REFINEMENTS = 7
_CELLS = 1 << 20


def clip(e: Floats) -> Floats:
    """Residuals, with pairs on the last axis, capped at the largest size that trimming keeps."""
    pairs = e.shape[-1]
    sizes = np.sort(np.abs(e), axis=-1)
    # Zeros carry no sign; counting them could set the cap, and so every residual, to zero.
    signed = np.count_nonzero(sizes, axis=-1, keepdims=True)
    cap = np.take_along_axis(sizes, pairs - 1 - 2 * (signed // 4), axis=-1)
    return np.clip(e, -cap, cap)


def count_extreme(e: Floats, flips: Flips) -> Ints:
    """For each row of residuals, how many flips give a sum at least as far from zero."""
    counts = []
    for rows in np.array_split(e, math.ceil(len(e) * len(flips) / _CELLS)):
        half = rows.sum(axis=1, keepdims=True) / 2
        reach = np.abs(half) - ROUNDING * np.abs(rows).sum(axis=1, keepdims=True)
        counts.append(np.count_nonzero(np.abs(flips.sums(rows) - half) >= reach, axis=1))
    return np.concatenate(counts)


def clipped_test(y: Floats, x: Floats, confidence: float, flips: Flips, estimate: float) -> Ratio:
    """The interval is widened to hold `estimate` in the rare case that it does not."""
    needed = least_count(confidence, len(flips))

    def counts(t: Floats) -> Ints:
        fitted = t[:, None] * x
        return count_extreme(clip(snap(y - fitted, np.abs(y) + np.abs(fitted))), flips)

    def edge(inside: float, outside: float) -> float:
        for _ in range(_REFINEMENTS):
            steps = np.linspace(inside, outside, 9)
            last = np.flatnonzero([True, *(counts(steps[1:-1]) >= needed)])[-1]
            inside, outside = steps[last], steps[last + 1]
        return float(inside)

    p_value = float(counts(np.zeros(1))[0]) / len(flips)
    if math.isnan(estimate):
        return Ratio(estimate, -math.inf, math.inf, p_value)
    error = float(np.linalg.norm(clip(y - estimate * x)) / np.abs(clip(x)).sum())
    scale = 3 * max(error, 1e-6 * abs(estimate)) or 1.0
    # Zero is always tried, so that the interval holds it whenever the p-value says so.
    grid = np.unique([0.0, estimate, *(estimate + scale * np.concatenate([_SCAN, _FAR, -_FAR]))])
    held = np.flatnonzero((counts(grid) >= needed) | (grid == estimate))
    first, last = held[0], held[-1]
    low = -math.inf if first == 0 else edge(grid[first], grid[first - 1])
    high = math.inf if last == len(grid) - 1 else edge(grid[last], grid[last + 1])
    return Ratio(estimate, low, high, p_value, has_hole=bool(len(held) <= last - first))
