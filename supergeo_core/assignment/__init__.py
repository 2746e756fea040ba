"""Who is treated, and what else could have been.

In: a `Design` and a seed, or a user's table. Out: an `Assignment`, and the `Flips` of its test.
"""

from supergeo_core.assignment.balance import BalanceRule, draw_signs
from supergeo_core.assignment.coins import balance_rule, randomize
from supergeo_core.assignment.flips import Flips, draw_flips
from supergeo_core.assignment.imported import is_assignment, read_assignment
from supergeo_core.assignment.result import Assignment

__all__ = [
    "Assignment",
    "BalanceRule",
    "Flips",
    "balance_rule",
    "draw_flips",
    "draw_signs",
    "is_assignment",
    "randomize",
    "read_assignment",
]
