"""What each geo would spend if nothing were changed."""

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.forecast.history import History

_WEEKS = (13, 8, 4, 2, 1)
_JUDGED_WEEKS = 4
# A shorter average must beat a longer one clearly, as it does after a change of budgets.
_CLEARLY = 0.8


def usual_daily_spend(history: History) -> Floats:
    """Each geo's own recent rate, over as many weeks as would have predicted the latest best."""
    totals = history.totals
    judged = range(max(1, len(history) - _JUDGED_WEEKS), len(history))

    def rate(weeks: int, before: int) -> Floats:
        mean: Floats = totals[:, max(0, before - weeks) : before].mean(axis=1)
        return mean

    errors = [sum(np.square(totals[:, k] - rate(n, k)).sum() for k in judged) for n in _WEEKS]
    weeks = next(n for n, e in zip(_WEEKS, errors, strict=True) if _CLEARLY * e <= min(errors))
    return rate(weeks, len(history)) / 7
