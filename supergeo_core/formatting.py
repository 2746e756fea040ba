"""Numbers and lists as people read them, for messages and reports."""

import math
from collections.abc import Iterable


def count(number: int, noun: str) -> str:
    """'1 geo', '1,200 geos'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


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
