"""Who is treated, and what else could have been.

In: a `Design` and a seed, or a user's table. Out: an `Assignment`, and the `Contrast` that its test
is run on.
"""

from supergeo_core.assignment.balance import BalanceRule, draw_signs
from supergeo_core.assignment.contrast import Contrast, contrast_of
from supergeo_core.assignment.draw import balance_rule, drawn_shares, randomize
from supergeo_core.assignment.imported import is_assignment, read_assignment
from supergeo_core.assignment.rerandomizations import rerandomize_pairs
from supergeo_core.assignment.result import Assignment, BaselineRule

__all__ = [
    "Assignment",
    "BalanceRule",
    "BaselineRule",
    "Contrast",
    "balance_rule",
    "contrast_of",
    "draw_signs",
    "drawn_shares",
    "is_assignment",
    "randomize",
    "read_assignment",
    "rerandomize_pairs",
]
