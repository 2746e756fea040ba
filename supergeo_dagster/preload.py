"""Imported once by the fork server, so that no step pays for these imports."""

import gc
from contextlib import suppress
from tempfile import TemporaryDirectory

from supergeo_dagster.garbage import rare_collections

__all__ = ["matplotlib", "supergeo_dagster"]

# After Ctrl-C the command ends, and a traceback from here would only clutter its terminal.
with suppress(KeyboardInterrupt), rare_collections():
    import dagster as dg
    import matplotlib.figure

    import supergeo_dagster.definitions
    from supergeo_core import solver

    solver.load_libraries()
    # Dagster imports its storage when it first opens an instance, which every step does.
    with suppress(OSError), TemporaryDirectory() as folder, dg.DagsterInstance.local_temp(folder):
        pass
    # A step that searched all this for garbage would have to copy its pages.
    gc.freeze()
