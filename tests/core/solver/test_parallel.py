"""Work on several threads gives what a plain loop gives, within its limit, and can be stopped."""

import ctypes
import os
import signal
import threading

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from supergeo_core import cores, parallel
from supergeo_core.cores import one_blas_thread, usable_cores
from supergeo_core.errors import ConfigError
from supergeo_core.parallel import in_parallel
from supergeo_core.solver import solve
from supergeo_core.solver.search import annealing, cover
from tests.core.solver.truth import lognormal, make, trajectories

# Only a failing test waits this long.
PATIENCE = 60


@pytest.fixture(autouse=True)
def four_cores(monkeypatch, tmp_path):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: {0, 2, 4, 6}, raising=False)
    monkeypatch.setattr(cores, "_QUOTA_FILE", tmp_path / "cpu.max")
    monkeypatch.delenv("SUPERGEO_CORES", raising=False)


def test_the_tightest_limit_counts(monkeypatch, tmp_path):
    assert usable_cores() == 4
    (tmp_path / "cpu.max").write_text("max 100000\n")
    monkeypatch.setenv("SUPERGEO_CORES", "9")
    assert usable_cores() == 4
    (tmp_path / "cpu.max").write_text("250000 100000\n")
    assert usable_cores() == 3
    monkeypatch.setenv("SUPERGEO_CORES", "2")
    assert usable_cores() == 2


@pytest.mark.parametrize("text", ["0", "-1", "1.5", "all"])
def test_a_bad_limit_is_refused_and_not_taken_for_a_failed_strategy(text, monkeypatch):
    monkeypatch.setenv("SUPERGEO_CORES", text)
    with pytest.raises(ConfigError, match="SUPERGEO_CORES"):
        solve(make(lognormal(8)))


def test_nested_work_fills_the_cores_and_no_more():
    together, seats = threading.Barrier(4, timeout=PATIENCE), threading.Semaphore(4)

    def square(number):
        assert seats.acquire(blocking=False)
        together.wait()
        seats.release()
        return number**2

    assert in_parallel(lambda row: in_parallel(square, row), [[0, 1], [2, 3]]) == [[0, 1], [4, 9]]


def test_the_first_error_in_order_is_raised():
    later_failed = threading.Event()

    def fail(number):
        if number == 0:
            later_failed.wait(PATIENCE)
        later_failed.set()
        raise ValueError(f"item {number}")

    with pytest.raises(ValueError, match="item 0"):
        in_parallel(fail, range(9))


def test_progress_is_told_in_order_in_the_callers_thread():
    told = []
    in_parallel(abs, range(6), lambda index: told.append((index, threading.current_thread())))
    assert told == [(index, threading.current_thread()) for index in range(6)]


def test_blas_gets_its_threads_back():
    def counts():
        return [each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"]

    with threadpool_limits(2, "blas"):
        before = counts()
        with one_blas_thread():
            in_parallel(abs, range(4))
            assert min(counts(), default=1) == 1
        assert counts() == before


@pytest.fixture
def ctrl_c():
    if os.name == "nt":
        pytest.skip("sends a POSIX signal")
    # A shell starts background jobs with the signal ignored.
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
    signal.signal(signal.SIGINT, usual)


def test_ctrl_c_is_not_lost_while_blas_is_looked_for(ctrl_c, monkeypatch):
    real = cores.ThreadpoolController

    def interrupted():
        ctypes.CFUNCTYPE(None)(ctrl_c)()
        return real()

    monkeypatch.setattr(cores, "ThreadpoolController", interrupted)
    cores._libraries.cache_clear()
    with pytest.raises(KeyboardInterrupt), one_blas_thread():
        pass


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "geos", "module", "name"),
    [("local_search", 3_000, annealing, "anneal"), ("exhaustive", 36, cover, "optimize")],
)
def test_ctrl_c_ends_every_thread(kind, geos, module, name, monkeypatch, ctrl_c):
    real, once, statuses = getattr(module, name), threading.Lock(), []

    def interrupted(first, *rest):
        if once.acquire(blocking=False):
            threading.Timer(0.05, ctrl_c).start()
        try:
            return real(first, *rest)
        finally:
            statuses.append(first.getStatus() if module is cover else None)

    monkeypatch.setattr(module, name, interrupted)
    monkeypatch.setattr(parallel, "_STOP_SECONDS", PATIENCE)
    features = trajectories(geos) if module is annealing else lognormal(geos)
    with pytest.raises(KeyboardInterrupt):
        solve(make(features, effort="thorough", strategies=[kind, kind]))
    assert not [thread for thread in threading.enumerate() if thread.name == "supergeo"]
    assert not {"optimal", "totalnodelimit"} & set(statuses)
