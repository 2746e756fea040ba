"""Who is treated, and what else could have been drawn.

In: a `Design` and a seed, or a user's table. Out: an `Assignment`, its `Randomization`, and the
`Contrast` that its test is run on.
"""

from supergeo_core.assignment.balance import BalanceRule, draw_signs
from supergeo_core.assignment.contrast import Contrast
from supergeo_core.assignment.draw import asked_and_drawn, balance_rule, drawn_shares, randomize
from supergeo_core.assignment.geo_list import with_controls
from supergeo_core.assignment.imported import is_assignment, read_assignment
from supergeo_core.assignment.randomization import Randomization
from supergeo_core.assignment.rerandomizations import rerandomize_pairs
from supergeo_core.assignment.result import Assignment, BaselineRule
from supergeo_core.assignment.unit import GEO, PAIR, Unit

__all__ = [
    "GEO",
    "PAIR",
    "Assignment",
    "BalanceRule",
    "BaselineRule",
    "Contrast",
    "Randomization",
    "Unit",
    "asked_and_drawn",
    "balance_rule",
    "draw_signs",
    "drawn_shares",
    "is_assignment",
    "randomize",
    "read_assignment",
    "rerandomize_pairs",
    "with_controls",
]
