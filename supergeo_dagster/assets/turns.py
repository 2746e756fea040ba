"""Steps in threads take turns inside Dagster, whose logging can deadlock if two overlap there."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_turn = threading.Lock()
_has_turn = ContextVar("has_turn", default=False)


@contextmanager
def in_turn() -> Iterator[None]:
    with _turn:
        token = _has_turn.set(True)
        try:
            yield
        finally:
            _has_turn.reset(token)


@contextmanager
def out_of_turn() -> Iterator[None]:
    """Lets other steps go on. What runs inside must not call Dagster, nor log."""
    if not _has_turn.get():
        yield
        return
    _turn.release()
    try:
        yield
    finally:
        _turn.acquire()
