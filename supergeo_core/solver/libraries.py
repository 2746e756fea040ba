"""The solver's heavy libraries, which importing the package does not load."""

from importlib import import_module

_MODULES = (
    "pyscipopt",
    "rustworkx",
    "scipy.sparse",
    "supergeo_core.solver.kernels.scan",
    "supergeo_core.solver.kernels.split",
    "supergeo_core.solver.search.local_search",
)


def load_libraries() -> None:
    """Call before solving in threads: two that import one package may find it half made."""
    for name in _MODULES:
        import_module(name)
