"""The columns that hold neither date, geo nor measure: campaigns, channels, currencies."""

import re
from collections.abc import Sequence

from supergeo_core.errors import DataError
from supergeo_core.formatting import quoted
from supergeo_core.panel import geo_key
from supergeo_core.reading.formats.cells import Coded, Table
from supergeo_core.reading.formats.number_text import is_missing, parse_amount
from supergeo_core.reading.tidying.columns import name_key
from supergeo_core.reading.tidying.dates import parse_stamp

_CAMPAIGN = re.compile(
    "(ad|marketing|media|utm|advertising)?(campaign|kampagne|channel|platform|network|account"
    "|adgroup|adset|medium|sourcemedium|publisher)(id|name|type|group|grouping)?"
)
_PART = re.compile(
    rf"{_CAMPAIGN.pattern}|.*(id|code)|(hour|store|zip|sku|fips|product|device|category|brand).*"
)
_BOOKKEEPING = re.compile(
    "updat|export|extract|loaded|ingest|sync|snapshot|version|revis|modifi|asof|^notes?$|comment"
    "|^(source)?file|^(row|record|index|level|batch|run|load|job)(id|number|no|0)?$|^id$|^unnamed"
    "|^status$|^$"
)
_METRIC = frozenset(["metric", "metricname", "measure", "measurenames", "variable", "kpi"])


def is_campaign(name: str) -> bool:
    return _CAMPAIGN.fullmatch(name_key(name)) is not None


def is_part(name: str) -> bool:
    """Whether a column of this name usually divides a geo's day into parts that add up."""
    return _PART.fullmatch(name_key(name)) is not None


def is_metric(name: str) -> bool:
    return name_key(name) in _METRIC


def _sample(cells: Coded) -> list[str]:
    spread = cells.texts[:: max(1, len(cells.texts) // 50)]
    return [text.strip() for text in spread if not is_missing(text)]


def holds_text(cells: Coded) -> bool:
    amounts = [parse_amount(text.removesuffix("%")) for text in _sample(cells)]
    return 2 * sum(a.point is None and a.comma is None for a in amounts) > len(amounts)


def holds_only_words(cells: Coded) -> bool:
    """Not even a broken number: a column of #REF! is a geo's, and must be refused."""
    texts = [text.strip() for text in cells.texts if not is_missing(text)]
    return bool(texts) and all(text[0].isalpha() for text in texts) and holds_text(cells)


def find_splits(table: Table, columns: Sequence[int]) -> dict[str, Coded]:
    """Labels and ids can split a geo's day. Other amounts, row numbers and export times cannot."""
    splits = {}
    for index in columns:
        name, cells = table.header[index].strip(), table.text(index)
        if _BOOKKEEPING.search(name_key(name)):
            continue
        if is_part(name) or (holds_text(cells) and not all(map(parse_stamp, _sample(cells)))):
            splits[name] = cells
    return splits


def campaigns(splits: dict[str, Coded]) -> dict[str, tuple[str, ...]]:
    return {
        name_key(name): tuple(sorted({geo_key(text) for text in cells.texts}))
        for name, cells in splits.items()
        if is_campaign(name) and len(cells.texts) <= 1_000
    }


def refuse_mixed_units(table: Table, columns: Sequence[int]) -> None:
    for index in columns:
        name, cells = table.header[index], table.text(index)
        is_currency = name_key(name) in ("currency", "currencycode", "accountcurrency")
        if is_currency or (is_metric(name) and holds_text(cells)):
            kinds = {geo_key(text): text for text in cells.texts if not is_missing(text)}
            if len(kinds) > 1:
                raise DataError(
                    f"{table.name}, column {name!r} mixes {quoted(kinds.values())}, which cannot "
                    "be added up. Convert them to one, or set where to keep one."
                )
