"""Amounts as people write them. One decimal mark holds for a whole table."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.errors import DataError
from supergeo_core.formatting import quoted
from supergeo_core.reading.formats.cells import Coded, Table
from supergeo_core.reading.formats.number_text import DASHES, LARGEST, MISSING, Amount, parse_amount


def read_numbers(
    table: Table, columns: Sequence[int], decimal: str = "auto"
) -> tuple[list[Floats], Table]:
    """Each column's values, NaN where a cell is empty, and the table with any notes added."""
    parsed: dict[int, list[Amount]] = {}
    for index in columns:
        cells = table.columns[index]
        if isinstance(cells, Coded):
            parsed[index] = [parse_amount(text) for text in cells.texts]
            broken = [c for c, a in enumerate(parsed[index]) if a.point is None and a.comma is None]
            if broken:
                raise _not_a_number(table, index, broken, "")
        elif (np.abs(cells) > LARGEST).any():
            row = int(np.argmax(np.abs(cells) > LARGEST))
            raise DataError(
                f"{table.place(row, index)}: {cells[row]} is not a usable number. Correct it."
            )
    mark, table = _decimal_mark(table, parsed) if decimal == "auto" else (decimal, table)
    values = []
    currencies: dict[int, str] = {}
    for index in columns:
        cells = table.columns[index]
        if not isinstance(cells, Coded):
            values.append(cells)
            continue
        numbers = [amount.point if mark == "." else amount.comma for amount in parsed[index]]
        if broken := [code for code, number in enumerate(numbers) if number is None]:
            word = "point" if mark == "." else "comma"
            raise _not_a_number(table, index, broken, f" in a table with decimal {word}s")
        values.append(np.array(numbers, dtype=np.float64)[cells.codes])
        if len(signs := sorted({amount.currency for amount in parsed[index]} - {""})) > 1:
            raise DataError(
                f"{table.name}, column {table.header[index]!r} mixes the currencies "
                f"{quoted(signs)}. Convert it to one."
            )
        currencies |= {index: signs[0]} if signs else {}
    return values, _conversion_notes(replace(table, signs=currencies), parsed, mark)


def _conversion_notes(table: Table, parsed: dict[int, list[Amount]], mark: str) -> Table:
    texts = {t.strip() for i in parsed for t in table.text(i).texts if not t[-1:].isdigit()}
    signs = sorted({amount.currency for column in parsed.values() for amount in column} - {""})
    changes = ["decimal commas"] if mark == "," and parsed else []
    if signs:
        changes.append(f"currency signs ({', '.join(signs)})")
    if any(text.startswith("(") for text in texts):
        changes.append("brackets for negatives")
    if texts & DASHES:
        changes.append("a dash for zero")
    if markers := sorted(text for text in texts if text and text.casefold() in MISSING):
        changes.append(f"{quoted(markers)} for no value")
    if not changes:
        return table
    return table.noting("numbers", f"Numbers have {'; '.join(changes)}.", warn=bool(texts & DASHES))


def _not_a_number(table: Table, index: int, codes: list[int], context: str) -> DataError:
    cells = table.text(index)
    rows = np.flatnonzero(np.isin(cells.codes, codes))
    more = f" {len(rows) - 1:,} more in this column are not numbers." if len(rows) > 1 else ""
    fix = "Correct it, or set decimal." if context else "Correct it, or empty the cell."
    return DataError(
        f"{table.place(rows[0], index)}: {cells[rows[0]][:60]!r} is not a number{context}. "
        f"{fix}{more}"
    )


def _decimal_mark(table: Table, parsed: dict[int, list[Amount]]) -> tuple[str, Table]:
    amounts = [amount for column in parsed.values() for amount in column]
    points = sum(amount.comma is None for amount in amounts)
    commas = sum(amount.point is None for amount in amounts)
    if points or commas:
        return "." if points >= commas else ",", table
    unclear = [
        (index, code)
        for index, column in parsed.items()
        for code, amount in enumerate(column)
        if amount.point and amount.comma and abs(amount.point - amount.comma) > 0
    ]
    if not unclear:
        return ".", table
    index, code = unclear[0]
    cells, amount = table.text(index), parsed[index][code]
    text = cells.texts[code]
    # Whole numbers among the likes of 1.234 are what grouped thousands look like.
    has_whole = any(a.point == a.comma and a.point for a in parsed[index])
    decimals = "." in text and not has_whole
    if table.separator == "," and decimals:
        return ".", table
    if (table.separator == "," and "," in text) or (table.separator != ";" and decimals):
        message = (
            f"Read {text!r} as {amount.point:.10g}. "
            f"If it means {amount.comma:.10g}, set decimal to ','."
        )
        return ".", table.noting("decimal_assumed", message, warn=True)
    raise DataError(
        f"{table.place(cells.first_row(code), index)}: {text!r} could be {amount.point:.10g} or "
        f"{amount.comma:.10g}, and no other number decides. Set decimal to '.' for the first "
        "reading or ',' for the second."
    )
