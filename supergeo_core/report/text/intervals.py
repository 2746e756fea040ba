"""An estimate and its interval as a report prints them."""

import math

from supergeo_core.formatting import Format, amount
from supergeo_core.readout import Interval


def ends(interval: Interval, form: Format = amount) -> str:
    """'1.90 to 2.80', '1.90 or more', '2.80 or less' or 'unbounded'."""
    if interval.bounded:
        return f"{form(interval.low)} to {form(interval.high)}"
    if math.isfinite(interval.low):
        return f"{form(interval.low)} or more"
    return f"{form(interval.high)} or less" if math.isfinite(interval.high) else "unbounded"


def with_interval(interval: Interval | None, form: Format = amount) -> str:
    return "n/a" if interval is None else f"{form(interval.estimate)} ({ends(interval, form)})"
