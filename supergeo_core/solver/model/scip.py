"""Runs SCIP so that other threads work meanwhile, and Ctrl-C still stops it."""

from contextlib import suppress
from typing import Any

from supergeo_core.parallel import is_worker, stopped_by


def optimize(model: Any) -> None:
    def interrupt() -> None:
        with suppress(Exception):  # SCIP refuses in some stages, and is asked again.
            model.interruptSolve()

    # SCIP's handler is the whole process's, so solves that overlap must leave it alone.
    model.setParam("misc/catchctrlc", not is_worker())
    with stopped_by(interrupt):
        if is_worker():
            model.optimizeNogil()
        else:
            model.optimize()
    # Where SCIP takes Ctrl-C for itself, it only ends its search.
    if model.getStatus() == "userinterrupt":
        raise KeyboardInterrupt
