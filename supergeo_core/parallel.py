"""Runs independent pieces of work on all cores, with the results of a plain loop.

Threads need no `__main__` guard and copy nothing, and the kernels, SCIP and NumPy release the GIL.
Calls may nest: an inner one works in its own thread, and borrows whichever cores are idle.
"""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Generic, TypeVar

from supergeo_core.cores import one_blas_thread, usable_cores

Item = TypeVar("Item")
Result = TypeVar("Result")

# On Windows a wait without a timeout cannot be interrupted.
_POLL_SECONDS = 0.05
# A thread that is compiling cannot stop, and is left to do so when it has finished.
_STOP_SECONDS = 1.0


class _Stopped(BaseException):
    """Not an `Exception`, which a strategy would report as its failure."""


class _Team:
    """What an outermost call shares with the calls inside it."""

    def __init__(self, cores: int) -> None:
        self.idle = threading.Semaphore(cores)
        self.stopped = False
        self.threads: list[threading.Thread] = []
        self.interrupts: set[Callable[[], None]] = set()


_team: ContextVar[_Team | None] = ContextVar("team", default=None)


def in_parallel(
    work: Callable[[Item], Result],
    items: Iterable[Item],
    announce: Callable[[int], None] = lambda index: None,
) -> list[Result]:
    """`[work(item) for item in items]`, down to which error is raised.

    `announce` is called in the caller's thread with each index in turn, as its result is awaited.
    """
    listed, team = list(items), _team.get()
    if team is not None:
        batch = _Batch(work, listed, team)
        batch.drain()
        return batch.collect(announce)
    cores = usable_cores()
    with one_blas_thread():
        if cores == 1 or len(listed) < 2:
            results = []
            for index, item in enumerate(listed):
                announce(index)
                results.append(work(item))
            return results
        # The caller only waits, so that it is free to take a signal.
        batch = _Batch(work, listed, _Team(cores))
        try:
            batch.recruit()
            return batch.collect(announce)
        finally:
            batch.stop()


def is_worker() -> bool:
    """Whether this is one of `in_parallel`'s threads, which signals do not reach."""
    return _team.get() is not None


def end_if_stopped() -> None:
    """Long work calls this often, so that it ends soon after its caller is interrupted."""
    if (team := _team.get()) is not None and team.stopped:
        raise _Stopped


@contextmanager
def stopped_by(interrupt: Callable[[], None]) -> Iterator[None]:
    """For native code that cannot call `end_if_stopped`. Another thread calls `interrupt`."""
    interrupts = team.interrupts if (team := _team.get()) else set()
    interrupts.add(interrupt)
    try:
        end_if_stopped()
        yield
    finally:
        interrupts.discard(interrupt)
    end_if_stopped()


class _Batch(Generic[Item, Result]):
    """Items are claimed in order, so every one before a failure is finished."""

    def __init__(self, work: Callable[[Item], Result], items: list[Item], team: _Team) -> None:
        self._work, self._items, self._team = work, items, team
        self._results: list[Future[Result]] = [Future() for _ in items]
        self._lock, self._next = threading.Lock(), 0

    def recruit(self) -> None:
        """Starts a thread if a core is idle. It starts the next in its turn."""
        if self._next < len(self._items) and self._team.idle.acquire(blocking=False):
            thread = threading.Thread(
                target=copy_context().run, args=(self._help,), name="supergeo", daemon=True
            )
            self._team.threads.append(thread)
            thread.start()

    def drain(self) -> None:
        while (index := self._claim()) is not None:
            try:
                end_if_stopped()
                self.recruit()
                self._results[index].set_result(self._work(self._items[index]))
            except BaseException as error:
                with self._lock:
                    self._next = len(self._items)
                self._results[index].set_exception(error)

    def collect(self, announce: Callable[[int], None]) -> list[Result]:
        results = []
        for index, result in enumerate(self._results):
            announce(index)
            while not result.done():
                wait([result], _POLL_SECONDS)
            results.append(result.result())
        return results

    def stop(self) -> None:
        self._team.stopped = True
        end = time.monotonic() + _STOP_SECONDS
        for thread in self._team.threads:
            while thread.is_alive() and time.monotonic() < end:
                for interrupt in self._team.interrupts.copy():
                    interrupt()
                thread.join(_POLL_SECONDS)

    def _help(self) -> None:
        _team.set(self._team)
        try:
            self.drain()
        finally:
            self._team.idle.release()

    def _claim(self) -> int | None:
        with self._lock:
            self._next += 1
            return self._next - 1 if self._next <= len(self._items) else None
