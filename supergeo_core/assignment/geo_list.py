"""A plain list of treated geos: a Python list, a table of one column, or a file of lines."""

import csv
import io
import os
import re
from pathlib import Path

import numpy as np
import pandas as pd

from supergeo_core.assignment.result import Assignment
from supergeo_core.errors import DataError
from supergeo_core.formatting import count, quoted
from supergeo_core.panel import Panel, clean_name, is_placeholder, match_geos, unify
from supergeo_core.reading import File, Roles, decode_text, unescape_cell
from supergeo_core.results import Finding

_LARGEST_BYTES = 5_000_000
_HEADER = re.compile(
    r"(treat(ed|ment)|test)?[ _]*(geos?|markets?|dmas?|regions?|locations?)?", re.I
)


def listed_geos(source: object, encoding: str | None) -> Assignment | None:
    """None if the source is anything else. The control geos are left for the panel to supply."""
    name, cells = "The list", None
    if isinstance(source, pd.DataFrame):
        if source.shape[1] == 1:
            _refuse_control(str(source.columns[0]))
            cells = source.iloc[:, 0].dropna().tolist()
    elif isinstance(source, str | os.PathLike | File):
        path = source.path if isinstance(source, File) else Path(source)
        name, cells = path.name, _lines(path, encoding)
        for label in (path.stem, cells[0]) if cells else ():
            _refuse_control(label)
        if cells and _is_header(cells[0]):
            del cells[0]
    elif isinstance(source, list | tuple | set | frozenset | pd.Series | pd.Index | np.ndarray):
        cells = sorted(source, key=str)
        if not all(isinstance(each, str | int | np.integer) for each in cells) or (
            len(cells) == 1 and os.path.isfile(str(cells[0]))  # noqa: PTH113
        ):
            return None
    if cells is None:
        return None
    geos = tuple(sorted(set(unify(str(each) for each in cells if clean_name(str(each))).values())))
    if not geos:
        raise DataError(f"{name} names no geo. List the treated geos, one to a line.")
    message = (
        f"{name} is taken to name {count(len(geos), 'treated geo')}, {quoted(geos)}. Every other "
        "geo in the data is control."
    )
    finding = Finding(code="treated_list", level="note", message=message)
    return Assignment(geos=geos, treated=(True,) * len(geos), findings=(finding,))


def with_controls(assignment: Assignment, panel: Panel) -> Assignment:
    """A plain list of treated geos gets the rest of the panel's as its control.

    Placeholders such as "Unknown" and geos with no response are left out, since they are no place.
    """
    if assignment.is_randomized or not all(assignment.treated):
        return assignment
    listed = set(match_geos(assignment.geos, panel.geos).values())
    reports = zip(panel.geos, np.any(~np.isnan(panel.response), axis=1), strict=True)
    rest = tuple(
        g for g, is_known in reports if is_known and not (g in listed or is_placeholder(g))
    )
    update = {"geos": assignment.geos + rest, "treated": assignment.treated + (False,) * len(rest)}
    return assignment.model_copy(update=update)


def is_headed_list(file: File, encoding: str | None) -> bool:
    """Without its header, a list could as well be data that has lost its columns."""
    lines = _lines(file.path, encoding)
    return bool(lines and _is_header(lines[0]))


def _lines(path: Path, encoding: str | None) -> list[str] | None:
    try:
        if not path.is_file() or path.stat().st_size > _LARGEST_BYTES:
            return None
        content = path.read_bytes()
        text = content.decode(encoding) if encoding else decode_text(content, str(path))
        rows = [row for row in csv.reader(io.StringIO(text, newline="")) if "".join(row).strip()]
    except (OSError, UnicodeError, DataError, csv.Error):
        return None
    if not rows or text.lstrip().startswith(("{", "[")) or re.search(r"[\t;|\0]", text[:200]):
        return None
    if any("".join(row[1:]).strip() for row in rows):
        return None
    return [unescape_cell(row[0].strip()) for row in rows]


def _is_header(line: str) -> bool:
    return bool(_HEADER.fullmatch(line) or Roles({"geo": ()}).candidates([line], "geo"))


def _refuse_control(label: str) -> None:
    if re.search(r"(?<![a-z])controls?(?![a-z])", label.casefold()):
        raise DataError(
            f"{label!r} looks like a list of control geos, and a plain list names the treated "
            "ones. Give that list, or a table of geo and arm."
        )
