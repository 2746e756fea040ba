"""Imported once by the fork server, so that no step pays for these imports."""

import gc
from contextlib import suppress
from tempfile import TemporaryDirectory

import dagster as dg

__all__ = ["supergeo_dagster"]

# Nothing made here is garbage, and a step that scanned it would have to copy its pages.
gc.disable()
try:
    import supergeo_dagster.definitions
    from supergeo_core import solver

    solver.load_libraries()
    # Dagster imports its storage when it first opens an instance, which every step does.
    with suppress(OSError), TemporaryDirectory() as folder:
        dg.DagsterInstance.local_temp(folder).dispose()
finally:
    gc.freeze()
    gc.enable()
