"""What a column's name says about how its values may be used."""

import re
import unicodedata

_RATE = re.compile(
    r"%|\w\s*/\s*\w|\b(rates?|ratio|share|pct|percent(age)?|avg|average|mean|median|per|index|"
    r"cvr|ctr|cr|aov|arpu|roas|roi|cpa|cpc|cpm|cpi|cpl|cac|quote|taux|tasa|durchschnitt)\b"
)
_PER_PERIOD = re.compile(r"(\bper |/\s*)(day|week|geo|region|market|dma)\b")
_MONEY = re.compile(
    r"[$€£¥]|\b(values?|revenues?|amounts?|gmv|turnover|profit|margin|usd|eur|gbp|dollars?|"
    r"umsatz|wert)\b"
)
_COUNT = re.compile(
    r"\b(orders?|conversions?|conv|purchases?|transactions?|bookings?|installs?|sign ?ups?|leads?|"
    r"registrations?|subscriptions?|subscribers?|customers?|users?|visits?|sessions?|clicks?|"
    r"downloads?|trials?|applications?|calls?|units?|quantity|qty|count|number|bestellungen)\b"
)
_SPEND = re.compile(
    r"\b(spend|spent|spending|adspend|budget|investment|werbekosten|ausgaben)\b|"
    r"\b(ads?|media|marketing|search|sem|ppc|video|social|display|tv|ctv|radio|audio|ooh|pmax|"
    r"shopping|affiliates?|google|you ?tube|meta|facebook|tik ?tok|bing)\b.*\bcosts?\b|"
    r"\bcosts? (search|video|social|display|tv|google|youtube|meta|facebook|tiktok)\b"
)
_CUSTOMERS = re.compile(r"\b(customers?|consumers?|members?|users?|basket|card)\b")


def looks_like_spend(name: str) -> bool:
    """Money spent on advertising, and not a cost of goods or what customers spend."""
    words = _words(name)
    return bool(_SPEND.search(words) and not (_CUSTOMERS.search(words) or looks_like_rate(name)))


def looks_like_rate(name: str) -> bool:
    """A rate or an average, whose sum over geos or dates means nothing."""
    return _RATE.search(_PER_PERIOD.sub(" ", _words(name))) is not None


def looks_like_count(name: str) -> bool:
    """Events and not money, so that a unit of it cannot be set against a unit of spend."""
    words = _words(name)
    return _COUNT.search(words) is not None and _MONEY.search(words) is None


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.sub(r"[_.\-\s]+", " ", spaced).casefold()
