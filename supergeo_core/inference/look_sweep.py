"""The compiled loop of the sequential test."""

import numpy as np

from supergeo_core.arrays import Floats, Ints
from supergeo_core.inference.jit import compiled


@compiled
def rejections(a: Floats, b: Floats, t: float, allowed: Ints, watched: int) -> Ints:
    """The look at which each row is rejected, or the number of looks if it never is.

    `a - t b` is each row's statistic at each look, and `allowed` how many rows may have been
    rejected by then. The sweep ends once row `watched` is.
    """
    looks, rows = a.shape
    rejected_at = np.full(rows, looks)
    sizes = np.empty(rows)
    used = 0
    for look in range(looks):
        room = allowed[look] - used
        if room <= 0:
            continue
        for row in range(rows):
            sizes[row] = abs(a[look, row] - t * b[look, row]) if rejected_at[row] == looks else -1.0
        # Rows that tie with the first one to stay all stay, whatever rounding did to them.
        bar = np.partition(sizes, rows - 1 - room)[rows - 1 - room]
        bar += 1e-9 * (abs(a[look, 0]) + abs(t * b[look, 0]) + bar)
        for row in range(rows):
            if sizes[row] > bar:
                rejected_at[row] = look
                used += 1
        if watched >= 0 and rejected_at[watched] < looks:
            break
    return rejected_at
