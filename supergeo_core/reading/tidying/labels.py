"""The columns that hold neither date, geo nor measure: campaigns, channels, currencies."""

import re
from collections.abc import Sequence

from supergeo_core.panel import geo_key
from supergeo_core.reading.formats.cells import Coded, Table
from supergeo_core.reading.formats.number_text import is_missing, parse_amount
from supergeo_core.reading.tidying.columns import is_measure_name, name_key, named, words
from supergeo_core.reading.tidying.dating.stamps import parse_stamp
from supergeo_core.reading.tidying.filler import is_total

_CAMPAIGN = re.compile(
    "(ad|marketing|media|utm|advertising)?(campaign|kampagne|channel|platform|network|account"
    "|adgroup|adset|medium|sourcemedium|publisher)(id|name|type|group|grouping)?"
)
_PART = re.compile(
    rf"{_CAMPAIGN.pattern}|(hour|store|zip|sku|fips|product|device|category|brand).*"
)
_OTHER_PART = re.compile(
    r"\b(campaign|channel|ad|adgroup|adset|creative|keyword|placement|audience|gender|age|segment"
    r"|shop|branch|outlet|department|product|device|category|store|platform)\b"
)
# One row is one thing that happened, so two equal rows are two of them.
_EVENT = re.compile(
    r"(sales|web|shop|pos)?(order|transaction|txn|trans|invoice|receipt|booking|purchase|ticket"
    r"|payment|basket|reservation|bestell(ung)?|auftrags?|rechnungs?|beleg|commande|pedido|lineitem"
    r"|orderline|(?P<named>sale|lead|event|conversion|customer|user|session|item|line|bill))"
    r"(id|uuid|no|nr|num|number|nummer|ref|reference|code|key|(?(named)(?!)|(name)?))"
)
_ID = re.compile(r".*(id|code)")
_NUMBERED = re.compile(r"\b(no|nr|num|number|ref|reference|key)$")
_ROW_KEY = re.compile(r"^id$|(uu|gu)id|hash|surrogate|^(row|primary|unique)key$|^[ps]k$")
_BOOKKEEPING = re.compile(
    "updat|export|extract|loaded|ingest|sync|snapshot|(?<!con)version|revis|modifi|asof|^notes?$"
    "|comment|^(source)?file|^(row|record|index|level|batch|run|load|job)(id|number|no|0)?$"
    "|^unnamed|^status$|^$|^etl|emitted|inserted|refresh|pulled|fetched|^(load|run)(date|time|ts)"
)
_METRIC = re.compile(r"(metric|measure|variable|kpi|kennzahl)(s|names?)?")


def is_campaign(name: str) -> bool:
    return _CAMPAIGN.fullmatch(name_key(name)) is not None


def is_plain_part(name: str) -> bool:
    """An account may be an advertiser's, or a ledger's with sales in one and costs in the next."""
    return is_part(name) and "account" not in name_key(name)


def is_event(name: str) -> bool:
    return _EVENT.fullmatch(name_key(name)) is not None


def is_usual_split(name: str) -> bool:
    """Whether rows that differ in a column of this name add up, with no need for a warning."""
    return (
        is_event(name)
        or _PART.fullmatch(name_key(name)) is not None
        or (is_part(name) and _ID.fullmatch(name_key(name)) is not None)
    )


def is_part(name: str) -> bool:
    """Whether the name is evidence that a column divides a geo's day into parts."""
    return bool(
        is_event(name) or _PART.fullmatch(name_key(name)) or _OTHER_PART.search(words(name))
    )


def is_id(name: str) -> bool:
    """'Order number' or 'store_id', but not the geo 'Boise ID'."""
    return is_event(name) or re.search(r"(^|_)id$", name.strip()) is not None


def is_row_key(name: str) -> bool:
    """An id that a database gives to each row, whether it is a sale or a copy of a day."""
    return _ROW_KEY.search(name_key(name)) is not None


def is_no_evidence(name: str, cells: Coded) -> bool:
    """A loader's own column, or numbers that may be ids as well as amounts."""
    return name.startswith("_") or not (_ID.fullmatch(name_key(name)) or holds_text(cells))


def is_bookkeeping(name: str) -> bool:
    return _BOOKKEEPING.search(name_key(name)) is not None


def is_metric(name: str) -> bool:
    return _METRIC.fullmatch(name_key(name)) is not None


def _sample(cells: Coded) -> list[str]:
    spread = cells.texts[:: max(1, len(cells.texts) // 50)]
    return [text.strip() for text in spread if not is_missing(text)]


def holds_text(cells: Coded) -> bool:
    amounts = [parse_amount(text.removesuffix("%")) for text in _sample(cells)]
    return 2 * sum(a.point is None and a.comma is None for a in amounts) > len(amounts)


def holds_only_words(cells: Coded) -> bool:
    """Not even a broken number: a column of #REF! is a geo's, and must be refused."""
    initials = (text.strip()[0] for text in cells.texts if not is_missing(text))
    return all(map(str.isalpha, initials)) and holds_text(cells)


def find_splits(table: Table, columns: Sequence[int], listed: Sequence[str]) -> dict[str, Coded]:
    """Labels and ids can split a geo's day. Other amounts, row numbers and export times cannot."""
    return {
        name: table.text(index)
        for index in columns
        if named([name := table.header[index].strip()], listed) or _may_split(table, index)
    }


def _may_split(table: Table, index: int) -> bool:
    name, cells = table.header[index].strip(), table.text(index)
    if len(cells.texts) < 100 and any(map(is_total, cells.texts)):
        return True
    if is_bookkeeping(name):
        return False
    if is_event(name) or _PART.fullmatch(name_key(name)) or _ID.fullmatch(name_key(name)):
        return True
    if holds_text(cells):
        return not all(map(parse_stamp, _sample(cells)))
    is_serial = len(cells.texts) == len(table) and all(map(str.isdigit, _sample(cells)))
    return bool(is_serial or _NUMBERED.search(words(name))) and not is_measure_name(name)


def campaigns(splits: dict[str, Coded]) -> dict[str, tuple[str, ...]]:
    """The labels of each column of parts. Files with none in common do not restate each other."""
    return {
        name_key(name): tuple(sorted({geo_key(text) for text in cells.texts}))
        for name, cells in splits.items()
        if is_part(name) and 0 < len(cells.texts) <= 1_000
    }
