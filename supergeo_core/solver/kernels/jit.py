"""Compilation, and where its results are kept."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_HERE = Path(__file__).parent
_jit: Any = numba.njit
_config: Any = numba.config


def helper(function: Function) -> Function:
    """Compiled into the kernels that call it. It may not allocate arrays."""
    # Counting references to the array arguments would take longer than most helpers do.
    compile_ = _jit(error_model="numpy", no_cfunc_wrapper=True, _nrt=False)
    return cast(Function, compile_(function))


def inlined(function: Function) -> Function:
    """A small helper of an inner loop, where passing arrays would take longer than its work."""
    compile_ = _jit(error_model="numpy", no_cfunc_wrapper=True, _nrt=False, forceinline=True)
    return cast(Function, compile_(function))


def kernel(function: Function) -> Function:
    """Compiled on first use and cached on disk, if any folder can be written to."""
    folder, usual = _cache_folder(), _config.CACHE_DIR
    _config.CACHE_DIR = str(folder or usual)
    try:
        compile_ = _jit(
            cache=folder is not None, error_model="numpy", nogil=True, no_cfunc_wrapper=True
        )
        return cast(Function, compile_(function))
    finally:
        _config.CACHE_DIR = usual


@cache
def _cache_folder() -> Path | None:
    # Numba only notices changes to a kernel's own file, so the name covers its helpers too.
    sources = b"".join(path.read_bytes() for path in sorted(_HERE.glob("*.py")))
    name = f"kernels-{hashlib.sha256(sources).hexdigest()[:12]}"
    for parent in _cache_parents():
        with suppress(OSError):
            (parent / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=parent / name).close()
            return parent / name
    return None


def _cache_parents() -> Iterator[Path]:
    if _config.CACHE_DIR:
        yield Path(_config.CACHE_DIR)
    yield _HERE / "__pycache__"
    with suppress(RuntimeError):  # Some containers have no home directory.
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "supergeo"
