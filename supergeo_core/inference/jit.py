"""Compilation, cached on disk where that is possible."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    try:
        return cast(Function, numba.njit(cache=True, inline="always")(function))
    except RuntimeError:  # There is no folder that the cache can be written to.
        return cast(Function, numba.njit(inline="always")(function))
