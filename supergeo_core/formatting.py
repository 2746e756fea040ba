"""Numbers, dates and lists as people read them, for messages and reports."""

import datetime as dt
import math
from collections.abc import Callable, Iterable

Format = Callable[[float], str]

# Spelled out because strftime follows the machine's locale.
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def count(number: int, noun: str) -> str:
    """'1 geo', '1,200 geos'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def days_or_range(least: float, most: float) -> str:
    """'1 day', '2.5 days', '1 to 10 days'."""
    last = f"{most:.3g} {'day' if most == 1 else 'days'}"
    return last if least == most else f"{least:.3g} to {last}"


def listing(items: Iterable[object], limit: int = 5) -> str:
    """'a, b, c and 7 more'."""
    texts = [str(item) for item in items]
    if len(texts) <= limit:
        return ", ".join(texts)
    return f"{', '.join(texts[:limit])} and {len(texts) - limit:,} more"


def quoted(names: Iterable[str], limit: int = 5) -> str:
    """A listing of users' names, which may hold commas themselves."""
    return listing((repr(str(name)) for name in names), limit)


def amount(value: float) -> str:
    """Three significant digits, with no exponent at everyday sizes: '2.38', '41,300', '1.25M'."""
    if math.isinf(value):
        return "+infinity" if value > 0 else "-infinity"
    rounded = float(f"{value:.3g}")
    size = abs(rounded)
    if size == 0:
        return "0"
    if not 1e-4 <= size < 1e15:
        return f"{rounded:.3g}"
    for unit, suffix in ((1e12, "T"), (1e9, "B"), (1e6, "M")):
        if size >= unit:
            return f"{rounded / unit:.3g}{suffix}"
    return f"{rounded:,.{max(0, 2 - math.floor(math.log10(size)))}f}"


def percent(share: float) -> str:
    """'0.42%', '4.2%', '42%'."""
    if math.isinf(share):
        return amount(share)
    value = float(f"{100 * share:.2g}")
    return f"{100 * share:,.0f}%" if abs(value) >= 10 else f"{value:.2g}%"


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


def apart_from(threshold: float) -> Format:
    """Like `amount`, with more digits where rounding would land a value on the threshold."""

    def form(value: float) -> str:
        if value == threshold or amount(value) != amount(threshold):
            return amount(value)
        digits = next(n for n in range(4, 18) if f"{value:.{n}g}" != f"{threshold:.{n}g}")
        return f"{value:,.{digits}g}"

    return form
