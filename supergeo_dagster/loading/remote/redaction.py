"""Other libraries' errors, without the secrets that they may quote."""

import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

from supergeo_dagster.project import SECRET_NAME, is_url, secrets_in

_LONGEST = 500
# Shorter values are flags such as "true" more often than secrets.
_SHORTEST_VARIABLE = 6
_SHORTEST_PIECE = 3


def explain(error: BaseException, url: str = "") -> str:
    """One line. Raise it outside the `except` block: Dagster logs even a suppressed context."""
    own = secrets_in(url)
    # A driver that misparses a URL quotes pieces of its password as a host or a port.
    pieces = [piece for secret in own for piece in re.split(r"[@:/?#&;=\s]", secret)]
    hidden = {url, *own, *(p for p in pieces if len(p) >= _SHORTEST_PIECE), *_in_environment()}
    text = str(error)
    for secret in sorted(filter(None, hidden), key=len, reverse=True):
        text = text.replace(secret, "***")
    text = " ".join(text.split())[:_LONGEST].rstrip(".")
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


def _in_environment() -> Iterator[str]:
    settings: list[tuple[str, object]] = [*os.environ.items()]
    for name, value in os.environ.items():
        if name.startswith("FSSPEC_"):
            with suppress(ValueError):
                settings.append((name, json.loads(value)))
    return (secret for secret in _secrets(settings) if len(secret) >= _SHORTEST_VARIABLE)


def _secrets(settings: Iterable[tuple[str, object]]) -> Iterator[str]:
    for name, value in settings:
        if isinstance(value, dict):
            yield from _secrets(value.items())
        elif not isinstance(value, str) or name in ("PWD", "OLDPWD"):
            continue
        elif SECRET_NAME.search(name) or name.lower() == "authorization":
            yield value
        elif is_url(value):
            yield from secrets_in(value)
