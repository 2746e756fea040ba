"""The interval of a test that has no closed form, found by a scan and then refined."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from supergeo_core.arrays import Bools, Floats

_SCAN = np.tan(np.linspace(-np.pi / 2, np.pi / 2, 65)[1:-1])
_FAR = 10.0 ** np.array([2, 3, 5, 9])


def scan_interval(
    accepts: Callable[[Floats], Bools],
    estimate: float,
    error: float,
    always_try: Sequence[float] = (0.0,),
    refinements: int = 7,
) -> tuple[float, float, bool]:
    """The hull of the accepted values and the estimate, and whether it has a hole.

    `error` is a rough standard error. The interval holds each of `always_try` that is accepted.
    """

    def edge(inside: float, outside: float) -> float:
        for _ in range(refinements):
            steps = np.linspace(inside, outside, 9)
            last = np.flatnonzero([True, *accepts(steps[1:-1])])[-1]
            inside, outside = steps[last], steps[last + 1]
        return float(inside)

    scale = 3 * max(error, 1e-6 * abs(estimate)) or 1.0
    around = estimate + scale * np.concatenate([_SCAN, _FAR, -_FAR])
    grid = np.unique([*always_try, estimate, *around])
    accepted = np.flatnonzero(accepts(grid) | (grid == estimate))
    first, last = accepted[0], accepted[-1]
    low = -math.inf if first == 0 else edge(grid[first], grid[first - 1])
    high = math.inf if last == len(grid) - 1 else edge(grid[last], grid[last + 1])
    return low, high, bool(len(accepted) <= last - first)
