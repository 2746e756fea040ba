"""Geo ids: text, in which case, spacing and Unicode form make no difference."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from supergeo_core.errors import DataError
from supergeo_core.formatting import count, listing, quoted
from supergeo_core.results import Finding

_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\0\u200b\u200e\u200f\u2060\ufeff\xad]")
_PLACEHOLDER = re.compile(
    r"[(\[<]?(not ?set|unknown|unspecified|undefined|unassigned|unmatched|others?|none|null|nan"
    r"|#?n/a|#[a-z/0]+[!?]|blank|empty|not provided|not available"
    r"|-+|\?+)( (location|region|dma|city))?[)\]>]?"
)


def clean_name(name: str) -> str:
    """Composed accents, single spaces and no invisible characters."""
    return " ".join(_INVISIBLE.sub("", unicodedata.normalize("NFC", name)).split())


def geo_key(name: str) -> str:
    """Equal for two spellings of one geo."""
    if name.isascii() and name.isprintable():
        return " ".join(name.lower().split())
    folded = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", name).casefold())
    return clean_name(folded).replace("\u2019", "'")


def loose_key(name: str) -> str:
    """Also ignores accents, punctuation and leading zeros: enough to suspect, never to join."""
    letters = unicodedata.normalize("NFKD", name.removesuffix(".0")).casefold()
    return re.sub(r"[\W_]+", "", letters).lstrip("0")


def is_placeholder(name: str) -> bool:
    return _PLACEHOLDER.fullmatch(geo_key(name)) is not None


def unify(names: Iterable[str], known: Iterable[str] = ()) -> dict[str, str]:
    """Each name's one spelling: the one in `known` if there is one, or else the first given."""
    spelling = {geo_key(name): name for name in known}
    return {name: spelling.setdefault(geo_key(name), clean_name(name)) for name in names}


def spelling_findings(spelling: Mapping[str, str], source: str = "") -> list[Finding]:
    changed = [f"{old!r} as {new!r}" for old, new in spelling.items() if old != new]
    if not changed:
        return []
    message = (
        f"{source and f'{source}: '}Ids that differ only by case, spacing or Unicode form are one "
        f"geo. Respelled {count(len(changed), 'id')}: {listing(changed)}."
    )
    return [Finding(code="geo_spellings", message=message)]


def match_geos(names: Sequence[str], geos: Sequence[str]) -> dict[str, str]:
    """The geo that each name from another table means. Names with no match are left out.

    A spreadsheet turns 00501 into 501, and pandas into 501.0. Those match too, where no other
    id could be meant.
    """
    exact = set(geos)
    if exact.issuperset(names):
        return {name: name for name in names}
    by_key = {geo_key(geo): geo for geo in geos}
    found = {name: name if name in exact else by_key.get(geo_key(name)) for name in names}
    free = _by_number(exact.difference(found.values()))
    for number, claims in _by_number(name for name, geo in found.items() if geo is None).items():
        if len(claims) == 1 and len(free.get(number, ())) == 1:
            found[claims[0]] = free[number][0]
    return {name: geo for name, geo in found.items() if geo is not None}


def assigned_rows(names: Sequence[str], geos: Sequence[str]) -> list[int]:
    """The place among `geos` of each assigned geo. Raises `DataError` if one has none."""
    matches, row_of = match_geos(names, geos), {geo: row for row, geo in enumerate(geos)}
    if unknown := [name for name in names if name not in matches]:
        raise DataError(f"The data lacks the assigned geos {quoted(unknown)}. Supply their rows.")
    return [row_of[matches[name]] for name in names]


def _by_number(names: Iterable[str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for name in names:
        if (digits := name.removesuffix(".0")).isdigit():
            groups.setdefault(digits.lstrip("0"), []).append(name)
    return groups
