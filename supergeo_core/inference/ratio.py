"""What every test returns: a ratio of pair differences, its interval and its p-value."""

import math
from dataclasses import dataclass, replace

import numpy as np

from supergeo_core.arrays import Floats

# A sum this small beside the size of its terms is a zero that rounding has disturbed.
ROUNDING = 1e-12


@dataclass(frozen=True)
class Ratio:
    """`low` to `high` is the hull of the values not rejected, and `p_value` tests zero.

    `estimate` is NaN when the denominators sum to zero.
    """

    estimate: float
    low: float
    high: float
    p_value: float
    has_hole: bool = False


def significance(confidence: float) -> float:
    """The largest p-value that rejects. In floats, 1 - 0.9 falls just short of 0.1."""
    return 1 - confidence + ROUNDING


def least_count(confidence: float, assignments: int) -> int:
    """How many assignments must be at least as extreme for a value not to be rejected."""
    return min(assignments, math.floor(significance(confidence) * assignments) + 1)


def snap(values: Floats, scale: float | Floats) -> Floats:
    """`values`, with those that are only the rounding error of `scale` set to zero."""
    return np.where(np.abs(values) <= ROUNDING * scale, 0.0, values)


def total(values: Floats) -> float:
    return float(snap(values.sum(), np.abs(values).sum()))


def ratio_of_sums(y: Floats, x: Floats) -> float:
    denominator = total(x)
    return total(y) / denominator + 0.0 if denominator else math.nan


def no_surer_than(ratio: Ratio, y: Floats, x: Floats, errors: Floats, confidence: float) -> Ratio:
    """Also keeps every value that these `errors` in the sum of `y` would not reject."""
    if not math.isfinite(ratio.estimate):
        return ratio
    sizes = np.sort(np.abs(errors))[::-1]
    reach = sizes[least_count(confidence, len(sizes)) - 1] / abs(total(x))
    return replace(
        ratio,
        low=min(ratio.low, ratio.estimate - reach),
        high=max(ratio.high, ratio.estimate + reach),
        p_value=max(ratio.p_value, float(np.mean(sizes >= abs(total(y))))),
    )
