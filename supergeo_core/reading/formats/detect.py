"""Opens any one source as a table. A file's first bytes decide its format, not its name."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from supergeo_core.errors import DataError
from supergeo_core.reading.formats.cells import Coded, Column, Schema, Table, Typed
from supergeo_core.reading.formats.delimited import read_delimited
from supergeo_core.reading.formats.duckdb_parser import read_database, read_parquet
from supergeo_core.reading.formats.formula_escape import unescape_cell
from supergeo_core.reading.formats.partitions import partition_values
from supergeo_core.reading.formats.paths import File, Source, expand_one
from supergeo_core.reading.formats.workbooks.sheets import read_workbook
from supergeo_core.reading.limits import check_rows, within_memory


def open_table(source: Source, schema: Schema, encoding: str | None = None) -> Table:
    found = expand_one(source)
    if isinstance(found, pd.DataFrame):
        return _read_frame(found, schema)
    try:
        with within_memory(str(found)):
            table = _read_file(found, schema, encoding)
        return replace(table, partition=partition_values(found.path))
    except OSError as error:
        raise DataError(f"Cannot read {found}: {error.strerror or error}.") from None


def _read_file(file: File, schema: Schema, encoding: str | None) -> Table:
    if not file.path.is_file():
        raise DataError(f"{file} is not a regular file. Save the data to a file, and pass that.")
    with file.path.open("rb") as stream:
        start = stream.read(12)
    if start[8:] == b"DUCK":
        return read_database(file, schema)
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _unescaped(read_workbook(file, schema))
    if file.part is not None:
        raise DataError(f"{file.path} has no sheets or tables. Remove #{file.part} from the path.")
    if start.startswith(b"PAR1"):
        return read_parquet(file, schema)
    return _unescaped(read_delimited(file.path, str(file), schema, encoding))


def _unescaped(table: Table) -> Table:
    columns = [
        Coded(c.codes, [_unescape(text) for text in c.texts])
        if isinstance(c, Coded) and re.search("['=]", "".join(c.texts))
        else c
        for c in table.columns
    ]
    return replace(table, header=[_unescape(name) for name in table.header], columns=columns)


def _unescape(text: str) -> str:
    # Exports write ="00501" to stop a spreadsheet from dropping the zeros.
    if text.startswith('="') and text.endswith('"') and text.count('"') == 2:
        return text[2:-1]
    return unescape_cell(text)


def _read_frame(frame: pd.DataFrame, schema: Schema) -> Table:
    name = "The DataFrame"
    check_rows(name, *frame.shape)
    if frame.columns.nlevels > 2:
        raise DataError(f"{name} has three or more levels of column names. Stack or flatten them.")
    if frame.empty:
        raise DataError(f"{name} is empty. Pass one with rows.")
    series: list[Any] = [frame.iloc[:, index] for index in range(frame.shape[1])]
    *above, header = (
        [_text(label) for label in frame.columns.get_level_values(level)]
        for level in range(frame.columns.nlevels)
    )
    for level, label in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        is_dates = isinstance(values, pd.DatetimeIndex | pd.PeriodIndex)
        title = "date" if label is None and is_dates else label
        if title is not None and str(title) not in header:
            header.insert(0, str(title))
            above = [["", *row] for row in above]
            series.insert(0, values.to_series())
    amounts = schema.numeric(header)
    columns = [_column(values, index in amounts) for index, values in enumerate(series)]
    return Table(name, header, columns, "", above=above)


def _column(values: "pd.Series[Any]", is_amount: bool) -> Column:
    if is_amount and values.dtype.kind in "iuf":
        return values.to_numpy(dtype=np.float64, na_value=np.nan)
    try:
        codes, distinct = pd.factorize(values, use_na_sentinel=False)
    except TypeError:
        codes, distinct = pd.factorize(values.map(str), use_na_sentinel=False)
    return Coded(codes, [_text(value) for value in distinct])


def _text(value: Any) -> str:
    if isinstance(value, str):
        return str(value)
    if pd.isna(value) is True:
        return ""
    if isinstance(value, float | np.floating):
        return Typed.of(float(value))
    if isinstance(value, pd.Period):
        return value.start_time.isoformat()
    return Typed(value) if pd.api.types.is_number(value) else str(value)
