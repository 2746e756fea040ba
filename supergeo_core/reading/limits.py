"""Sizes beyond which data is refused. Each is far above real use."""

from supergeo_core.errors import DataError

MAX_TEXT_BYTES = 8 * 2**30
MAX_WORKBOOK_BYTES = 2**30
MAX_SHEET_CELLS = 50_000_000
MAX_ROWS = 200_000_000
MAX_GEOS = 100_000
MAX_CELLS = 200_000_000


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


def check_rows(name: str, rows: int) -> None:
    if rows > MAX_ROWS:
        raise DataError(
            f"{name} has {rows:,} rows, above the limit of {MAX_ROWS:,}. "
            "Sum it to one row per geo and day."
        )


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
