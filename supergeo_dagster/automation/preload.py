"""Imported once by the fork server, so that no step pays for these imports."""

import gc
from contextlib import suppress
from importlib import import_module
from tempfile import TemporaryDirectory

import dagster as dg

# Nothing made here is garbage, and a step that scanned it would have to copy its pages.
gc.disable()
try:
    import_module("supergeo_dagster.definitions")
    import_module("supergeo_core.solver").load_libraries()
    # Dagster imports its storage when it first opens an instance, which every step does.
    with suppress(OSError), TemporaryDirectory() as folder:
        dg.DagsterInstance.local_temp(folder).dispose()
finally:
    gc.freeze()
    gc.enable()
