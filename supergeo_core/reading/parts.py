"""The parts of one export as the one table that they were cut from."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from supergeo_core.errors import DataError
from supergeo_core.formatting import count
from supergeo_core.panel import unify
from supergeo_core.reading.config import ReadConfig
from supergeo_core.reading.formats.cells import Coded, remark
from supergeo_core.reading.tidying.columns import name_key
from supergeo_core.reading.tidying.geo_values import Origin, Records
from supergeo_core.reading.tidying.summing.grid import to_records
from supergeo_core.reading.tidying.summing.rows import Rows, join_rows, refine


def join_parts(sources: Sequence[Records], config: ReadConfig) -> list[Records]:
    """Each export's parts become one source, in the place of the last of them."""
    groups: dict[object, list[Records]] = {}
    for index, source in enumerate(sources):
        key = index if source.rows is None else source.origin.export
        groups[key] = [*groups.pop(key, ()), source]
    return [
        group[0] if group[0].rows is None else _joined(group, config) for group in groups.values()
    ]


def _joined(parts: list[Records], config: ReadConfig) -> Records:
    """Totals, copies and conflicts are judged on all rows, as if they were in one file."""
    if config.overlap == "auto":
        _refuse_other_measures(parts, config)
    own = [_rows_of(part) for part in parts]
    rows, ends = join_rows(own), np.cumsum([len(each) for each in own])
    spelling = unify(rows.geo.texts)
    rows = replace(rows, geo=Coded(rows.geo.codes, [spelling[text] for text in rows.geo.texts]))
    name = parts[0].name
    if len(parts) > 1:
        name = f"{name} and {count(len(parts) - 1, 'more part')}"
    if config.overlap == "sum":
        numbers = np.repeat(np.arange(len(parts)), [len(each) for each in own])
        # Rows of different files then add up, as rows of different measures stay apart.
        apart = numbers if rows.stack is None else refine(numbers, rows.stack.codes)
        rows = replace(rows, stack=Coded(apart, list(map(str, range(apart.max(initial=0) + 1)))))
    elif config.overlap == "replace" and config.duplicates == "auto":
        config = config.replace(duplicates="last")

    def locate(positions: Sequence[int]) -> str:
        files = [Path(parts[at].name).name for at in np.searchsorted(ends, positions, "right")]
        return f"{'rows' if len(files) > 1 else 'a row'} of {' and '.join(dict.fromkeys(files))}"

    origin = Origin.of_all([part.origin for part in parts]).model_copy(update={"summed": ()})
    records = to_records(name, rows, origin, config, locate)
    findings = [finding for part in parts for finding in part.findings]
    if len(parts) > 1:
        findings.append(remark(name, "parts_joined", "Read as the parts of one export."))
    return replace(records, findings=(*findings, *records.findings))


def _refuse_other_measures(parts: list[Records], config: ReadConfig) -> None:
    """In an export with a row per measure, one part may hold revenue and the next only orders."""
    for measure in ("response",) if config.sum_spend else ("response", "spend"):
        found = {name_key(p.origin.columns[measure]): p for p in parts if measure in p.origin.units}
        if len(found) > 1:
            first, second, *_ = found.values()
            raise DataError(
                f"{first.name} and {second.name} are parts of one export, with {measure} from "
                f"{first.origin.columns[measure]!r} and {second.origin.columns[measure]!r}. Set "
                "where to keep one, or set overlap to 'sum' to add them."
            )


def _rows_of(part: Records) -> Rows:
    """The rows of the geos, dates and measures that are still in the records."""
    assert part.rows is not None
    rows, geos = part.rows, set(part.geos)
    kept = np.isin(rows.days, part.dates)[rows.date] & rows.geo.where(geos.__contains__)
    return replace(rows, values={name: rows.values[name] for name in part.values}).take(kept)
