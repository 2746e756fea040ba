"""URLs in the settings, which must hold no secret: the file is committed, copied and quoted."""

import re
from typing import Any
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


def without_secret(setting: Any, *, found: bool = False) -> Any:
    """Checks a URL or {env: NAME} before pydantic does, whose own message would quote it."""
    if isinstance(setting, dict) and [*setting] == ["env"]:
        if not re.fullmatch(r"[A-Za-z_]\w*", str(setting["env"])):
            raise ValueError("env takes the name of an environment variable, not its value.")
    elif not isinstance(setting, str | None):
        raise ValueError("should be a URL, or {env: NAME}.")
    elif found or secrets_in(setting or ""):
        raise ValueError(
            "holds a password or key. Put the URL in an environment variable, and write "
            "{env: NAME} here."
        )
    return setting
