"""Dates, intervals and names as a report prints them."""

import datetime as dt
import math
from collections.abc import Callable

from supergeo_core.inference.readout import Interval
from supergeo_core.phrases import amount, percent

Format = Callable[[float], str]

# Spelled out because strftime follows the machine's locale.
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def day(date: dt.date) -> str:
    return f"{date.day} {MONTHS[date.month - 1]} {date.year}"


def span(start: dt.date, end: dt.date) -> str:
    """'1 Apr to 28 Apr 2024'."""
    if start == end:
        return day(end)
    first = day(start).removesuffix(f" {end.year}")
    return f"{first} to {day(end)}"


def finite(value: float | None, form: Format = amount) -> str:
    return "n/a" if value is None or not math.isfinite(value) else form(value)


def signed(value: float) -> str:
    return f"{'+' if value > 0 else ''}{amount(value)}"


def signed_percent(share: float) -> str:
    return f"{'+' if share > 0 else ''}{percent(share)}"


def level(share: float) -> str:
    """A share that the user chose, such as a confidence, which is never rounded."""
    return f"{100 * share:g}%"


def p_value(value: float) -> str:
    return "< 0.001" if value < 0.001 else f"{value:.3f}"


def ends(interval: Interval, form: Format = amount) -> str:
    """'1.90 to 2.80', '1.90 or more', '2.80 or less' or 'unbounded'."""
    if interval.bounded:
        return f"{form(interval.low)} to {form(interval.high)}"
    if math.isfinite(interval.low):
        return f"{form(interval.low)} or more"
    return f"{form(interval.high)} or less" if math.isfinite(interval.high) else "unbounded"


def apart_from(threshold: float) -> Format:
    """Like `amount`, with more digits where rounding would land a value on the threshold."""

    def form(value: float) -> str:
        if value == threshold or amount(value) != amount(threshold):
            return amount(value)
        digits = next(n for n in range(4, 18) if f"{value:.{n}g}" != f"{threshold:.{n}g}")
        return f"{value:,.{digits}g}"

    return form


def with_interval(interval: Interval | None, form: Format = amount) -> str:
    return "n/a" if interval is None else f"{form(interval.estimate)} ({ends(interval, form)})"
