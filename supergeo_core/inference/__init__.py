"""Statistical tests of a ratio. Knows nothing of geos or dates.

In: arrays of differences between the arms. Out: a `Ratio`, with its interval and p-value.
"""

from supergeo_core.inference.permutation import invert
from supergeo_core.inference.ratio import (
    ROUNDING,
    Ratio,
    least_count,
    ratio_of_sums,
    significance,
    snap,
    total,
)
from supergeo_core.inference.student import studentized, t_test, t_threshold
from supergeo_core.inference.trimmed import TrimmedFit, trimmed_match
from supergeo_core.inference.trimmed_permutation import clip, clipped_test

__all__ = [
    "ROUNDING",
    "Ratio",
    "TrimmedFit",
    "clip",
    "clipped_test",
    "invert",
    "least_count",
    "ratio_of_sums",
    "significance",
    "snap",
    "studentized",
    "t_test",
    "t_threshold",
    "total",
    "trimmed_match",
]
