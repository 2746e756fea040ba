"""The Trimmed Match estimator (Chen and Au, arXiv 1908.02922)."""

import math
from dataclasses import dataclass

import numpy as np

from supergeo_core.arrays import Bools, Floats
from supergeo_core.inference.ratio import ROUNDING


@dataclass(frozen=True)
class TrimmedFit:
    """A trimmed estimate of the ratio. It is NaN if no trimming leaves a difference in spend."""

    estimate: float
    std_error: float
    per_tail: int

    def trims(self, y: Floats, x: Floats) -> Bools:
        """Which pairs are left out."""
        rank = np.argsort(np.argsort(y - self.estimate * x, kind="stable"))
        return (rank < self.per_tail) | (rank >= len(y) - self.per_tail)


def trimmed_match(y: Floats, x: Floats, per_tail: int | None = None) -> TrimmedFit:
    """The t at which the trimmed mean of y - t x is zero.

    Unless told how many pairs to cut from each tail, it tries up to a quarter and takes the
    fewest whose standard error is close to the least.
    """
    from supergeo_core.inference.trim_sweep import roots

    pairs = len(y)
    y, x = (np.ascontiguousarray(values, dtype=np.float64) for values in (y, x))
    estimates, errors, _ = roots(y, x, pairs // 4 if per_tail is None else per_tail).T
    if per_tail is None:
        # In an exact fit, errors differ by rounding alone, which is no reason to trim.
        close = errors <= errors.min() * (1 + 0.25 / math.sqrt(pairs))
        exact = np.isfinite(errors) & (errors <= ROUNDING * np.abs(estimates))
        per_tail = int(np.argmax(close | exact))
    estimate = float(estimates[per_tail]) + 0.0 if np.isfinite(errors[per_tail]) else math.nan
    return TrimmedFit(estimate, float(errors[per_tail]), per_tail)
