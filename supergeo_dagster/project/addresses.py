"""URLs in the settings, which must hold no secret: the file is committed, copied and quoted."""

import re
from urllib.parse import unquote

SECRET_NAME = re.compile(
    r"(?i)pass|pwd|secret|token|key|credential|signature|(^|_)(sig|sas)$|connect(ion_string|$)"
)

_URL = re.compile(r"[A-Za-z][\w+.-]+://")


def is_url(text: str) -> bool:
    return _URL.match(text) is not None


def secrets_in(url: str) -> list[str]:
    """Read loosely, since a password that was not percent-encoded breaks a strict parser."""
    rest = url.partition("://")[2] or url
    found = re.findall(r"^[^:/]*:(.+)@", rest, re.DOTALL)
    pairs = re.findall(r"[?&;]([^=?&;/]+)=([^&]+)", rest)
    found += [value for name, value in pairs if SECRET_NAME.search(name)]
    return [*found, *map(unquote, found)]
