"""Names for the array types used throughout, and small helpers for them."""

import datetime as dt
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Dates = NDArray[np.datetime64]


def as_date(day: np.datetime64) -> dt.date:
    return dt.date.fromisoformat(str(day.astype("datetime64[D]")))


def is_among(names: Iterable[str], chosen: Iterable[str]) -> Bools:
    """`np.isin` for text, which it would sort."""
    return np.fromiter(map(frozenset(chosen).__contains__, names), dtype=bool)


def cells_of(values: Floats, rows: ArrayLike, columns: ArrayLike) -> Floats:
    """The cells in these rows and columns, given as indices or masks. It may be a view."""
    down, across = (_as_slice(np.asarray(each)) for each in (rows, columns))
    if isinstance(down, slice) or isinstance(across, slice):
        return values[down, across]
    return values[np.ix_(down, across)]


def _as_slice(chosen: NDArray[Any]) -> slice | Ints:
    places = np.flatnonzero(chosen) if chosen.dtype == bool else chosen.astype(np.int64)
    is_run = len(places) and (np.diff(places) == 1).all()
    return slice(places[0], places[-1] + 1) if is_run else places


def known_medians(values: Floats) -> Floats:
    """Medians along the last axis, of the values that are not NaN. It sorts them in place.

    `np.nanmedian` would loop over the rows, and warn of those with no value.
    """
    values.sort()
    known = np.count_nonzero(~np.isnan(values), axis=-1, keepdims=True)
    middle = np.concatenate([np.maximum(known - 1, 0) // 2, known // 2], axis=-1)
    medians: Floats = np.take_along_axis(values, middle, axis=-1).mean(axis=-1)
    return medians


def steadied(values: Floats) -> Floats:
    """Rounded to 24 bits of each row's largest value.

    Linear algebra differs in its last bits between thread counts and processors, and a search
    that is fed those bits ends at another design.
    """
    largest = np.abs(values).max(axis=tuple(range(1, values.ndim)), keepdims=True)
    shift = 24 - np.frexp(largest)[1]
    rounded: Floats = np.ldexp(np.ldexp(values, shift).round(), -shift) + 0.0
    return rounded
