"""A text file that stops inside its last number still parses, with 2 in the place of 291."""

import os
import re
from pathlib import Path

import numpy as np

from supergeo_core.errors import DataError
from supergeo_core.formatting import amount
from supergeo_core.reading import Records
from supergeo_core.results import Finding

TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt")

_TAIL_BYTES = 1 << 16
_NEIGHBOURS = 7
# Losing a digit divides a number by ten or more.
_CUT_SHARE = 0.3
_LAST_NUMBER = re.compile(r"(\d+)[.,]?$")


def open_line(path: Path) -> str | None:
    """The last line of a text file that ends in a number, with no line break after it."""
    if path.suffix.lower() not in TEXT_SUFFIXES:
        return None
    with path.open("rb") as stream:
        stream.seek(max(0, stream.seek(0, os.SEEK_END) - _TAIL_BYTES))
        # Without its zero bytes, UTF-16 shows its digits and line breaks too.
        tail = stream.read().replace(b"\0", b"").decode(errors="replace")
    line = re.split(r"[\r\n]", tail)[-1]
    return line if _LAST_NUMBER.search(line) else None


def check_ending(name: str, line: str, records: Records) -> Finding:
    """Many whole files lack the last line break, so only a number that looks cut is refused."""
    opening = f"{name} ends without a line break, in {line[-40:]!r}"
    compared = False
    for row in (row for row, geo in enumerate(records.geos) if geo in line):
        for measure, cells in records.values.items():
            for column in np.flatnonzero(np.isin(cells[row], _readings(line))).tolist():
                near = cells[row, max(0, column - _NEIGHBOURS) : column + _NEIGHBOURS + 1]
                near = np.delete(near, min(column, _NEIGHBOURS))
                near = near[~np.isnan(near)]
                compared |= bool(len(near))
                if len(near) and cells[row, column] < _CUT_SHARE * np.median(near):
                    raise DataError(
                        f"{opening}, and looks cut off: the {measure} of {records.geos[row]!r} is "
                        f"usually {amount(float(np.median(near)))}. Deliver the file again or, "
                        "if it is whole, add a line break at its end."
                    )
    message = f"{opening}. Check that its last number is whole."
    return Finding(
        code="no_last_line_break", message=message, level="note" if compared else "warning"
    )


def _readings(line: str) -> list[float]:
    """What the last number may have been read as, whichever mark is the decimal one."""
    groups = re.findall(r"\d+", re.split(r"[^\d.,]", line.rstrip(".,"))[-1])
    ends = [groups[-size:] for size in range(1, min(len(groups), 4) + 1)]
    whole = [float("".join(end)) for end in ends]
    return whole + [float(f"{''.join(end[:-1])}.{end[-1]}") for end in ends if len(end) > 1]
