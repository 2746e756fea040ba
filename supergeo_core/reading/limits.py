"""Sizes beyond which data is refused. Each is far above real use."""

import functools
import math
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from supergeo_core.errors import DataError

MAX_TEXT_BYTES = 8 * 2**30
MAX_LINE_BYTES = 8 * 2**20
MAX_COLUMNS = 100_000
MAX_WORKBOOK_BYTES = 2**30
MAX_SHEET_CELLS = 50_000_000
MAX_ROWS = 200_000_000
MAX_GEOS = 100_000
MAX_CELLS = 200_000_000
# The memory that reading takes at its peak, in bytes for each.
_PER_SHEET_CELL, _PER_TABLE_CELL, _PER_ROW, _PER_GEO_DATE = 120, 12, 72, 44
_SMALLER = "Export fewer dates or larger geos, with a row per geo and day, or use more memory."


def check_bytes(name: str, size: int, limit: int) -> None:
    if size > limit:
        raise DataError(
            f"{name} holds more than the limit of {limit / 2**30:.3g} GB, uncompressed. "
            "Split it by date, or sum it to one row per geo and day."
        )


def check_sheet(name: str, rows: int, columns: int) -> None:
    if rows * columns > MAX_SHEET_CELLS:
        raise DataError(
            f"{name} spans {rows:,} rows by {columns:,} columns, above the limit of "
            f"{MAX_SHEET_CELLS:,} cells. Delete stray cells, or save it as CSV."
        )
    what = f"cells as far as row {rows:,} and column {columns:,}"
    check_memory(name, what, rows * columns * _PER_SHEET_CELL)


def check_rows(name: str, rows: int, columns: int = 1) -> None:
    if rows > MAX_ROWS:
        raise DataError(
            f"{name} has {rows:,} rows, above the limit of {MAX_ROWS:,}. "
            "Sum it to one row per geo and day."
        )
    check_columns(name, columns)
    check_memory(name, f"{rows:,} rows", rows * max(_PER_ROW, columns * _PER_TABLE_CELL))


def check_grid(name: str, geos: int, dates: int) -> None:
    if geos > MAX_GEOS:
        raise DataError(
            f"{name} has {geos:,} geos, above the limit of {MAX_GEOS:,}. "
            "Check that geo_column names the right column, or export larger geos."
        )
    if geos * dates > MAX_CELLS:
        raise DataError(
            f"{name} has {geos:,} geos by {dates:,} dates, above the limit of {MAX_CELLS:,} "
            "geo-dates. Set first_date to read fewer dates, or export larger geos."
        )
    check_memory(name, f"{geos:,} geos by {dates:,} dates", geos * dates * _PER_GEO_DATE)


def check_columns(name: str, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise DataError(
            f"{name} has {columns:,} columns, above the limit of {MAX_COLUMNS:,}. "
            "Export it with a row per geo and date."
        )


def line_too_long(name: str) -> DataError:
    return DataError(
        f"{name} has a line, or a run of empty lines, longer than the limit of "
        f"{MAX_LINE_BYTES // 2**20} MB. Export it as CSV, with a row per geo and date."
    )


@functools.cache
def usable_memory() -> float:
    """The least of the machine's memory, its container's and this process's own limit."""
    if sys.platform == "win32":
        return math.inf
    import resource

    sizes = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    sizes += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            sizes.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return min(size for size in sizes if size > 0)


def check_memory(name: str, what: str, needed: int) -> None:
    """Refuses beforehand, since a system that runs out may end the process without an error."""
    if needed > usable_memory():
        raise DataError(
            f"{name} has {what}, which need more than the limit of "
            f"{usable_memory() / 2**30:.1f} GB of memory here. {_SMALLER}"
        )


@contextmanager
def within_memory(name: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise DataError(
            f"{name} needs more memory than is free of the limit of "
            f"{usable_memory() / 2**30:.1f} GB here. {_SMALLER}"
        ) from None
