"""Bytes to text: byte-order marks, UTF-16 and legacy code pages."""

import codecs
import re
import unicodedata

from supergeo_core.errors import DataError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# In order of preference when several give plausible words.
_CODE_PAGES = ("cp1252", "cp1250", "mac-roman", "cp850", "cp1251")
_EAST_ASIAN = ("cp932", "gb18030", "cp949", "big5")
_RARE_LETTERS = frozenset("ƒŸÐðÞþÿªºµˆˇıﬁﬂ")


def decode_text(raw: bytes, name: str) -> str:
    """The text of a small file, however it was saved."""
    encoding = marked_encoding(raw) or ("utf-8" if is_utf8(raw) else None)
    if encoding is None and (stray := stray_line(raw)):
        raise mixed_encodings(name, raw, stray)
    encoding = encoding or code_page(raw)
    try:
        return raw.decode(encoding).lstrip("\ufeff")
    except UnicodeError:
        raise undecodable(name, encoding) from None


def undecodable(name: str, encoding: str) -> DataError:
    return DataError(
        f"{name} is not valid {encoding} text. Save it as UTF-8, or set encoding to the one it has."
    )


def stray_line(raw: bytes) -> bytes | None:
    """A line in another encoding, in text that is UTF-8 elsewhere. No code page reads both."""
    lines = [line for line in raw.splitlines() if not line.isascii()]
    words = re.findall(rb"[\x80-\xff]+", raw)
    # In the East Asian encodings, a short word is now and then valid UTF-8 by chance.
    if sum(map(is_utf8, words)) <= len(words) / 3:
        return None
    return next((line for line in lines if not is_utf8(line)), None)


def mixed_encodings(name: str, raw: bytes, line: bytes) -> DataError:
    number = len(raw[: raw.find(line) + 1].splitlines())
    return DataError(
        f"{name}, line {number} is not UTF-8, and other text in the file is: "
        f"{line.decode(errors='replace')[:60]!r}. Type it again, and save the file as UTF-8."
    )


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark declares, or that the zero bytes of UTF-16 betray."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    sample = head[:2000]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > max(len(sample) / 4, 10 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def is_utf8(raw: bytes) -> bool:
    try:
        raw.decode()
    except UnicodeDecodeError:
        return False
    return True


def code_page(raw: bytes) -> str:
    """The likeliest code page. Nothing in a file proves it, so callers say which they took.

    Statistical detectors need prose; a table has a few names. So this counts the characters
    that no name would hold under each candidate.
    """
    fields = re.split(rb'[\x00-\x1f,;"]', raw)
    sample = b"\n".join(list(dict.fromkeys(f for f in fields if not f.isascii()))[:2000])
    oddities = {}
    for encoding in _CODE_PAGES:
        try:
            oddities[encoding] = _oddities(sample.decode(encoding))
        except UnicodeDecodeError:
            continue
    best = min(oddities, key=oddities.__getitem__)
    if oddities[best] and len(re.findall(rb"[\x80-\xff]{2}", sample)) > sample.count(b"\n"):
        from charset_normalizer import from_bytes

        if match := from_bytes(sample, cp_isolation=list(_EAST_ASIAN)).best():
            return codecs.lookup(match.encoding).name
    return best


def _oddities(text: str) -> int:
    odd = 0
    for match in re.finditer(r"[^\x00-\x7f]", text):
        at, char = match.start(), match.group()
        before, after = text[at - 1 : at], text[at + 1 : at + 2]
        if char in _RARE_LETTERS:
            odd += 1
        elif char.isalpha():
            beside = [other for other in (before, after) if other.isalpha()]
            if "CYRILLIC" in unicodedata.name(char, ""):
                odd += any(other.isascii() for other in beside)
            else:
                odd += len(beside) == 2 and not any(other.isascii() for other in beside)
            odd += not beside or (char.isupper() and before.islower())
        elif char in "€£¥":
            odd += before.isalpha() and after.isalpha()
        elif char in "\u2019\u2013\u2014\xa0":
            odd += char != "\u2019" and before.islower() and after.islower()
        else:
            odd += 1 + (before.isalpha() or after.isalpha())
    return odd
