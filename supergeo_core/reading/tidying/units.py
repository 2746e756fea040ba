"""Currencies, wherever a table states them, and names that cannot be of one measure."""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from supergeo_core.arrays import Bools, Floats
from supergeo_core.errors import DataError
from supergeo_core.formatting import quoted
from supergeo_core.panel import looks_like_count
from supergeo_core.reading.formats.cells import Coded, Table
from supergeo_core.reading.formats.number_text import CURRENCY_CODES, is_missing
from supergeo_core.reading.tidying.columns import mentioned_roles, name_key, words
from supergeo_core.reading.tidying.labels import holds_text

_CURRENCY_COLUMN = re.compile(
    r"\b(currency|ccy|curr|wahrung|waehrung|devise|moneda|moeda|valuta)\b"
)
_IN_NAME = re.compile(rf"(?<![A-Z])(?:{CURRENCY_CODES})(?![A-Z])|(?:\b[A-Z]{{1,2}})?[$€£¥₹₩]")
# The currencies that each sign can stand for.
_SIGNS = {
    "$": "USD CAD AUD NZD HKD SGD MXN ARS CLP COP TWD",
    "¥": "JPY CNY RMB",
    "kr": "SEK NOK DKK",
    **{"€": "EUR", "£": "GBP", "₹": "INR", "₩": "KRW", "円": "JPY", "元": "CNY", "RMB": "CNY"},
    **{"US$": "USD", "CA$": "CAD", "C$": "CAD", "AU$": "AUD", "A$": "AUD", "NZ$": "NZD"},
    **{"HK$": "HKD", "MX$": "MXN", "NT$": "TWD", "R$": "BRL", "S$": "SGD", "Rs": "INR"},
    **{"zł": "PLN", "Kč": "CZK", "Ft": "HUF", "lei": "RON", "Rp": "IDR", "Fr": "CHF", "฿": "THB"},
}
_WORDS = {"dollar": "$", "us dollar": "USD", "euro": "EUR", "pound": "GBP", "yen": "JPY"}
_SAME = "Convert them to one, or set units to 'same' if they are in one already."
_ANY_MEASURE = frozenset(["", "response", "value", "y", "kpi", "outcome"])


def are_compatible(currencies: Collection[str]) -> bool:
    meanings = [set(_SIGNS.get(c.rstrip("."), c.upper()).split()) for c in currencies if c]
    return not meanings or bool(set.intersection(*meanings))


def mixed_currencies(subject: str) -> DataError:
    return DataError(f"{subject}, which cannot be added up or compared. {_SAME}")


def find_currencies(
    table: Table,
    others: Sequence[int],
    columns: Mapping[str, Sequence[int]],
    names: Mapping[str, str],
    values: Mapping[str, Floats],
    policy: str,
) -> tuple[dict[str, str], Table]:
    """The currency of each measure that has values, or "". One measure has only one."""
    units = {}
    stating = [index for index in others if _states_currency(table, index)]
    for measure, cells in values.items():
        if not len(cells) or (np.isnan(cells[0]) and np.isnan(cells).all()):
            continue
        headed = _in_name(names[measure])
        for index in columns[measure]:
            headed += _in_name(table.header[index], bracketed=True)
        inside = [table.signs[index] for index in columns[measure] if index in table.signs]
        for index in stating:
            if mentioned_roles(table.header[index]) <= {measure}:
                inside += _in_column(table, index, ~np.isnan(cells), policy)
        for found in (headed, inside) if policy == "auto" else ():
            if not are_compatible(found):
                subject = f"{table.name} gives {measure} in {quoted(dict.fromkeys(found))}"
                raise mixed_currencies(subject)
        if policy == "auto" and not are_compatible(headed + inside):
            message = f"Its {measure} is headed {headed[0]}, and its rows say {inside[0]}."
            table = table.noting("currencies_differ", message, warn=True)
        units[measure] = max(headed + inside, key=len, default="")
    return units, table


def _in_name(name: str, *, bracketed: bool = False) -> list[str]:
    """A geo may be called 'PHP' or 'COP', so its unit counts only in brackets."""
    text = " ".join(re.findall(r"[(\[].*", name)) if bracketed else name
    return _IN_NAME.findall(text.upper())


def _states_currency(table: Table, index: int) -> bool:
    cells = table.columns[index]
    if not isinstance(cells, Coded) or len(cells.texts) > 200:
        return False
    if _CURRENCY_COLUMN.search(words(table.header[index])):
        return holds_text(cells) or name_key(table.header[index]) in ("currency", "currencycode")
    texts = [text.strip().upper() for text in cells.texts if not is_missing(text)]
    coded = sum(_IN_NAME.fullmatch(text) is not None for text in texts)
    return coded > 0 and (coded == len(texts) or name_key(table.header[index]) in ("unit", "units"))


def _in_column(table: Table, index: int, reported: Bools, policy: str) -> list[str]:
    cells = table.text(index).take(np.flatnonzero(reported) % len(table))
    kinds = list({t.strip().upper(): t.strip() for t in cells.texts if not is_missing(t)}.values())
    if policy == "auto" and not are_compatible(kinds):
        raise DataError(
            f"{table.name}, column {table.header[index]!r} mixes {quoted(kinds)}, which cannot be "
            f"added up. {_SAME} To keep one, set where."
        )
    found = [_WORDS.get(kind.casefold().removesuffix("s"), kind) for kind in kinds]
    return [
        kind for kind in found if re.fullmatch("[A-Z]{3}", kind) or _in_name(kind) == [kind.upper()]
    ]


def compare_names(first: str, second: str) -> str:
    """Whether two responses' names are "same", "similar" (sales, revenue) or "different"."""
    bare = [words(_IN_NAME.sub("", name.upper())) for name in (first, second)]
    if name_key(first) == name_key(second) or name_key(bare[0]) == name_key(bare[1]):
        return "same"
    if _ANY_MEASURE & set(map(name_key, bare)):
        return "same"
    said = [set(name.split()) - {"total"} for name in bare]
    if said[0] == said[1]:
        return "same"
    opposed = any({a, b} <= said[0] ^ said[1] for a, b in (("net", "gross"), ("incl", "excl")))
    return "different" if opposed or any(map(looks_like_count, (first, second))) else "similar"
