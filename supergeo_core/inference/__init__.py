"""Statistical tests of a ratio. Knows nothing of geos or dates.

In: arrays of differences between the arms. Out: a `Ratio`, with its interval and p-value.
"""

from supergeo_core.inference.distribution import (
    ArmRerandomizations,
    Mixture,
    PairRerandomizations,
    RandomizationDistribution,
    Restored,
)
from supergeo_core.inference.permutation import invert, lower_ends, p_value_of
from supergeo_core.inference.ratio import (
    ROUNDING,
    Ratio,
    least_count,
    no_surer_than,
    ratio_of_sums,
    significance,
    snap,
    total,
)
from supergeo_core.inference.sequential import allowance, rejection_looks, sequential_test
from supergeo_core.inference.student import studentized, t_test, t_threshold
from supergeo_core.inference.synthetic import Synthetic, fit_synthetic
from supergeo_core.inference.trimmed import TrimmedFit, trimmed_match
from supergeo_core.inference.trimmed_permutation import clip, clipped_test

__all__ = [
    "ROUNDING",
    "ArmRerandomizations",
    "Mixture",
    "PairRerandomizations",
    "RandomizationDistribution",
    "Ratio",
    "Restored",
    "Synthetic",
    "TrimmedFit",
    "allowance",
    "clip",
    "clipped_test",
    "fit_synthetic",
    "invert",
    "least_count",
    "lower_ends",
    "no_surer_than",
    "p_value_of",
    "ratio_of_sums",
    "rejection_looks",
    "sequential_test",
    "significance",
    "snap",
    "studentized",
    "t_test",
    "t_threshold",
    "total",
    "trimmed_match",
]
