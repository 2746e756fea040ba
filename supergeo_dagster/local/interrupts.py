"""Makes Ctrl-C end a command that is running a job."""

import os
import select
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_STOPS = {signal.SIGINT, signal.SIGTERM}
_RESEND_SECONDS = 0.1


@contextmanager
def stopping_on_interrupt() -> Iterator[None]:
    """Dagster takes Ctrl-C for itself and ends only its run, so note the signal on the side."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    reader, writer = socket.socketpair()

    def was_sent() -> bool:
        is_ready = select.select([reader], [], [], 0)[0]
        return bool(is_ready and _STOPS.intersection(reader.recv(4096, socket.MSG_PEEK)))

    with reader, writer:
        writer.setblocking(False)
        before = signal.set_wakeup_fd(writer.fileno())
        try:
            with _resending_ignored(was_sent):
                yield
        finally:
            signal.set_wakeup_fd(before)
            if was_sent():
                raise KeyboardInterrupt


@contextmanager
def _resending_ignored(was_sent: Callable[[], bool]) -> Iterator[None]:
    """Python ignores an interrupt that lands in a finalizer or in a callback from C."""
    usual, timers = sys.unraisablehook, list[threading.Timer]()

    def resend(ignored: "sys.UnraisableHookArgs") -> None:
        if isinstance(ignored.exc_value, Exception) or not was_sent():
            usual(ignored)
            return
        # Sent at once, it would land in this hook and be ignored again.
        timers.append(threading.Timer(_RESEND_SECONDS, os.kill, (os.getpid(), signal.SIGINT)))
        timers[-1].start()

    sys.unraisablehook = resend
    try:
        yield
    finally:
        sys.unraisablehook = usual
        for timer in timers:
            timer.cancel()
