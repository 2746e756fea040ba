"""How many cores the work may use."""

import math
import os
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

from threadpoolctl import ThreadpoolController  # type: ignore[import-untyped]

from supergeo_core.errors import ConfigError

CORES_VARIABLE = "SUPERGEO_CORES"
_QUOTA_FILE = Path("/sys/fs/cgroup/cpu.max")


def usable_cores() -> int:
    """The least of the process's affinity, its container's quota and the user's limit."""
    affinity = getattr(os, "sched_getaffinity", None)
    present = len(affinity(0)) if affinity else os.cpu_count() or 1
    return int(min(present, _quota(), _asked()))


def _asked() -> float:
    if not (text := os.environ.get(CORES_VARIABLE, "").strip()):
        return math.inf
    if not text.isdecimal() or float(text) < 1:
        raise ConfigError(
            f"{CORES_VARIABLE} is {text!r}. Set it to a whole number, 1 or more, or unset it to "
            "use every core."
        )
    return float(text)


def _quota() -> float:
    """A container sees all of its host's cores, however few it is given the time of."""
    older = [_QUOTA_FILE.with_name("cpu") / f"cpu.cfs_{each}_us" for each in ("quota", "period")]
    for files in ([_QUOTA_FILE], older):
        # Without a quota, the first says "max" and the second -1.
        with suppress(OSError, ValueError):
            allowed, period = map(int, " ".join(each.read_text() for each in files).split())
            return math.ceil(allowed / period) if allowed > 0 else math.inf
    return math.inf


class _Blas:
    """Its thread count is the whole process's, so the last user to leave restores it."""

    lock, users, restore = threading.Lock(), 0, ExitStack()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS's own threads would spin on the cores that ours need, and vary the last bits."""
    with _Blas.lock:
        if not _Blas.users:
            _Blas.restore.enter_context(_libraries().limit(limits=1, user_api="blas"))
        _Blas.users += 1
    try:
        yield
    finally:
        with _Blas.lock:
            _Blas.users -= 1
            if not _Blas.users:
                _Blas.restore.close()


@cache
def _libraries() -> ThreadpoolController:
    # The search calls back from C, where the main thread would lose a Ctrl-C.
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(ThreadpoolController).result()
