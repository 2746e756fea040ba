"""A permutation test that stays valid at every interim look, by alpha spending.

At each look every assignment gets its own statistic, and the most extreme of those not yet
rejected are rejected, up to the alpha spent so far. Under the truth the observed assignment is
any one of them, so its chance of ever being rejected is at most alpha.
"""

import math
from collections.abc import Sequence

import numpy as np

from supergeo_core.arrays import Bools, Floats, Ints
from supergeo_core.inference.ratio import Ratio, significance
from supergeo_core.inference.scan import scan_interval

# Alpha is spent as this power of the time passed. A higher one saves more for the end.
_THRIFT = 2.5


def allowance(alpha: float, rows: int, looks: int, planned_looks: int) -> Ints:
    """How many assignments may have been rejected by each look."""
    spent = alpha * (np.arange(1, looks + 1) / planned_looks) ** _THRIFT
    return np.minimum(np.floor(spent * rows), rows - 1).astype(np.int64)


def rejection_looks(a: Floats, b: Floats, t: float, allowed: Ints, watched: int = -1) -> Ints:
    from supergeo_core.inference.look_sweep import rejections

    return rejections(np.ascontiguousarray(a), np.ascontiguousarray(b), float(t), allowed, watched)


def sequential_test(
    a: Floats,
    b: Floats,
    confidence: float,
    planned_looks: int,
    always_try: Sequence[float] = (0.0,),
) -> Ratio:
    """Tests the ratio of response `a` to spend `b`, given as statistics by look and assignment.

    The interval spans the estimate and the values that no look has rejected. The p-value is the
    least alpha at which zero would have been rejected by now.
    """
    looks, rows = a.shape

    def survives(t: float, alpha: float) -> bool:
        allowed = allowance(alpha, rows, looks, planned_looks)
        return bool(rejection_looks(a, b, t, allowed, 0)[0] == looks)

    def accepts(values: Floats) -> Bools:
        return np.array([survives(t, alpha) for t in values])

    alpha = significance(confidence)
    # Starting from the level in use keeps the p-value on the interval's side of it.
    low, high = (alpha, 1.0) if survives(0.0, alpha) else (0.0, 1 - confidence)
    for _ in range(16):
        middle = (low + high) / 2
        low, high = (middle, high) if survives(0.0, middle) else (low, middle)
    if not b[-1, 0]:
        return Ratio(math.nan, -math.inf, math.inf, high)
    estimate = float(a[-1, 0] / b[-1, 0]) + 0.0
    error = float(np.std(a[-1] - estimate * b[-1]) / abs(b[-1, 0]))
    first, last, has_hole = scan_interval(accepts, estimate, error, always_try, refinements=3)
    return Ratio(estimate, first, last, high, has_hole)
