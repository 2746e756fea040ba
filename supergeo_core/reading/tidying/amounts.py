"""Amounts as people write them. One decimal mark holds for a whole table."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.data.table import Coded, Table, Typed
from supergeo_core.errors import DataError
from supergeo_core.phrases import quoted

_MISSING = frozenset(["", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "<na>", "\\n", "--"])
_DASHES = frozenset("-\u2013\u2014")
_CURRENCY = (
    r"(?:US|CA|AU|NZ|HK|MX|NT|[ACRS])?[$¢-¥\u20a0-\u20c0฿円元]|kr\.?|zł|Kč|Ft|lei|Rs\.?|Rp|Fr\."
    r"|USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|RON|BRL|MXN|ARS|CLP|COP|INR|CNY|RMB"
    r"|HKD|SGD|KRW|TWD|THB|IDR|MYR|PHP|VND|ZAR|TRY|ILS|AED|SAR|RUB|UAH"
)
_CURRENCY_AT_AN_END = re.compile(rf"^([-+( ]*)({_CURRENCY})|({_CURRENCY})([-) ]*)$")
_SIGNED = re.compile(r"\((?P<a>[^-+].*)\)|-(?P<b>.+)|(?P<c>.+)-|\+?(?P<plus>.+)")
_PLAIN = re.compile(r"-?[0-9]{1,20}(?:[.,](?:[0-9]{1,2}|[0-9]{4,20}))?")
_EXPONENT = r"(?:[eE][-+]?\d+)?"
# Groups are of three digits, or of two before the last in Indian numbering.
_FORMS = {
    mark: re.compile(
        rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}})"
        rf"(?:[{mark}]\d*)?{_EXPONENT}|[{mark}]\d+{_EXPONENT}",
        re.ASCII,
    )
    for mark, group in ((".", ","), (",", "."))
}
_DIGITS = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
_LOOKALIKES = str.maketrans("\u2212\u2013\u2019", "--'", "\u200e\u200f\u200b")
_LARGEST = 1e100


class Amount(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma. None: not a number."""

    point: float | None
    comma: float | None
    currency: str = ""


def is_missing(text: str) -> bool:
    return text.strip().casefold() in _MISSING


def parse_amount(text: str) -> Amount:
    if isinstance(text, Typed):
        value = _float(text)
        return Amount(value, value)
    if _PLAIN.fullmatch(text):
        if "," in text:
            return Amount(None, float(text.replace(",", ".")))
        return Amount(float(text), None if "." in text else float(text))
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)
    text = text.strip().removeprefix("'")
    if text.casefold() in _MISSING:
        return Amount(math.nan, math.nan)
    currency = ""
    if not (text[0].isdigit() and text[-1].isdigit()) and (
        match := _CURRENCY_AT_AN_END.search(text)
    ):
        currency = match[2] or match[3]
        text = f"{text[: match.start()]}{match[1] or match[4] or ''}{text[match.end() :]}".strip()
    if text in _DASHES:
        # Accounting formats show zero as a dash.
        return Amount(0.0, 0.0, currency)
    signed = _SIGNED.fullmatch(text)
    if not signed or not signed.lastgroup:
        return Amount(None, None)
    sign, body = "" if signed.lastgroup == "plus" else "-", signed[signed.lastgroup].strip()
    point, comma = (
        _float(sign + body.translate(_DIGITS[mark])) if form.fullmatch(body) else None
        for mark, form in _FORMS.items()
    )
    return Amount(point, comma, currency)


def _float(text: str) -> float | None:
    try:
        value = float(text)
    except ValueError:
        return None
    return None if abs(value) > _LARGEST else value


def read_numbers(
    table: Table, columns: Sequence[int], decimal: str = "auto"
) -> tuple[list[Floats], Table]:
    """Each column's values, NaN where a cell is empty, and the table with any notes added."""
    parsed: dict[int, list[Amount]] = {}
    for index in columns:
        cells = table.columns[index]
        if isinstance(cells, Coded):
            parsed[index] = [parse_amount(text) for text in cells.texts]
            broken = [c for c, a in enumerate(parsed[index]) if a.point is None and a.comma is None]
            if broken:
                raise _not_a_number(table, index, broken, "")
        elif (np.abs(cells) > _LARGEST).any():
            row = int(np.argmax(np.abs(cells) > _LARGEST))
            raise DataError(
                f"{table.place(row, index)}: {cells[row]} is not a usable number. Correct it."
            )
    mark, table = _decimal_mark(table, parsed) if decimal == "auto" else (decimal, table)
    values = []
    for index in columns:
        cells = table.columns[index]
        if not isinstance(cells, Coded):
            values.append(cells)
            continue
        numbers = [amount.point if mark == "." else amount.comma for amount in parsed[index]]
        if broken := [code for code, number in enumerate(numbers) if number is None]:
            word = "point" if mark == "." else "comma"
            raise _not_a_number(table, index, broken, f" in a table with decimal {word}s")
        values.append(np.array(numbers, dtype=np.float64)[cells.codes])
        if len(signs := sorted({amount.currency for amount in parsed[index]} - {""})) > 1:
            raise DataError(
                f"{table.name}, column {table.header[index]!r} mixes the currencies "
                f"{quoted(signs)}. Convert it to one."
            )
    return values, _conversion_notes(table, parsed, mark)


def _conversion_notes(table: Table, parsed: dict[int, list[Amount]], mark: str) -> Table:
    texts = {t.strip() for i in parsed for t in table.text(i).texts if not t[-1:].isdigit()}
    signs = sorted({amount.currency for column in parsed.values() for amount in column} - {""})
    changes = ["decimal commas"] if mark == "," and parsed else []
    if signs:
        changes.append(f"currency signs ({', '.join(signs)})")
    if any(text.startswith("(") for text in texts):
        changes.append("brackets for negatives")
    if texts & _DASHES:
        changes.append("a dash for zero")
    if markers := sorted(text for text in texts if text and text.casefold() in _MISSING):
        changes.append(f"{quoted(markers)} for no value")
    if not changes:
        return table
    return table.noting(
        "numbers", f"Numbers have {'; '.join(changes)}.", warn=bool(texts & _DASHES)
    )


def _not_a_number(table: Table, index: int, codes: list[int], context: str) -> DataError:
    cells = table.text(index)
    rows = np.flatnonzero(np.isin(cells.codes, codes))
    more = f" {len(rows) - 1:,} more in this column are not numbers." if len(rows) > 1 else ""
    fix = "Correct it, or set decimal." if context else "Correct it, or empty the cell."
    return DataError(
        f"{table.place(rows[0], index)}: {cells[rows[0]][:60]!r} is not a number{context}. "
        f"{fix}{more}"
    )


def _decimal_mark(table: Table, parsed: dict[int, list[Amount]]) -> tuple[str, Table]:
    amounts = [amount for column in parsed.values() for amount in column]
    points = sum(amount.comma is None for amount in amounts)
    commas = sum(amount.point is None for amount in amounts)
    if points or commas:
        return "." if points >= commas else ",", table
    unclear = [
        (index, code)
        for index, column in parsed.items()
        for code, amount in enumerate(column)
        if amount.point and amount.comma and abs(amount.point - amount.comma) > 0
    ]
    if not unclear:
        return ".", table
    index, code = unclear[0]
    cells, amount = table.text(index), parsed[index][code]
    text = cells.texts[code]
    # Whole numbers among the likes of 1.234 are what grouped thousands look like.
    has_whole = any(a.point == a.comma and a.point for a in parsed[index])
    decimals = "." in text and not has_whole
    if table.separator == "," and decimals:
        return ".", table
    if (table.separator == "," and "," in text) or (table.separator != ";" and decimals):
        message = (
            f"Read {text!r} as {amount.point:.10g}. "
            f"If it means {amount.comma:.10g}, set decimal to ','."
        )
        return ".", table.noting("decimal_assumed", message, warn=True)
    raise DataError(
        f"{table.place(cells.first_row(code), index)}: {text!r} could be {amount.point:.10g} or "
        f"{amount.comma:.10g}, and no other number decides. Set decimal to '.' for the first "
        "reading or ',' for the second."
    )
