"""One cell's text as a number, under either decimal mark."""

import math
import re
import unicodedata
from typing import NamedTuple

from supergeo_core.reading.formats.cells import Typed

MISSING = frozenset(["", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "<na>", "\\n", "--"])
DASHES = frozenset("-\u2013\u2014")
CURRENCY_CODES = (
    "USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|RON|BRL|MXN|ARS|CLP|COP|INR|CNY|RMB"
    "|HKD|SGD|KRW|TWD|THB|IDR|MYR|PHP|VND|ZAR|TRY|ILS|AED|SAR|RUB|UAH"
    "|NGN|KES|EGP|PKR|BDT|LKR|PEN|UYU|ISK|BGN|RSD|QAR|KWD|MAD|GHS|KZT"
)
_CURRENCY = (
    r"(?:US|CA|AU|NZ|HK|MX|NT|[ACRS])?[$¢-¥\u20a0-\u20c0฿円元]|kr\.?|zł|Kč|Ft|lei|Rs\.?|Rp|Fr\."
    rf"|{CURRENCY_CODES}"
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
LARGEST = 1e100


class Amount(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma. None: not a number."""

    point: float | None
    comma: float | None
    currency: str = ""


def is_missing(text: str) -> bool:
    return text.strip().casefold() in MISSING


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
    if text.casefold() in MISSING:
        return Amount(math.nan, math.nan)
    currency = ""
    if not (text[0].isdigit() and text[-1].isdigit()) and (
        match := _CURRENCY_AT_AN_END.search(text)
    ):
        currency = match[2] or match[3]
        text = f"{text[: match.start()]}{match[1] or match[4] or ''}{text[match.end() :]}".strip()
    if text in DASHES:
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
    return None if abs(value) > LARGEST else value
