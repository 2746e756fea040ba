"""What the reader understood, as `check` and `init` show it."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import click
import numpy as np

from supergeo_core.formatting import quoted
from supergeo_core.panel import Panel
from supergeo_core.reading import Reading
from supergeo_core.results import Finding
from supergeo_dagster.cli.terminal import print_table

_FIRST_ROWS, _NOTES_OF_A_KIND = 5, 6


def understood(reading: Reading) -> dict[str, Any]:
    """The reader's choices. A null column is a wide table's, which has no column for that role."""
    left_out = ("total_rows", "duplicates", "filtered", "geos_dropped", "files_skipped")
    return {
        "columns": {role: [n or None for n in names] for role, names in reading.columns().items()},
        "summed_over": reading.summed(),
        "columns_left_out": reading.unused(),
        "left_out": [each.message for each in reading.panel.findings if each.code in left_out],
        "week_date": reading.panel.week_date,
        "first_rows": _first_rows(reading.panel),
    }


def print_understood(reading: Reading) -> None:
    facts = understood(reading)
    lines = {
        role: ", ".join(repr(name) if name else _unnamed(role) for name in names)
        for role, names in facts["columns"].items()
    }
    if facts["week_date"]:
        lines["date"] += (
            f", the {'first' if facts['week_date'] == 'start' else 'last'} day of a week"
        )
    lines.setdefault("spend", "none")
    sums = {
        "parts_joined": "the parts of an export",
        "sources_summed": "files",
        "rolled_up": "geo_map",
    }
    codes = {finding.code for finding in reading.panel.findings}
    summed = [*map(repr, facts["summed_over"]), *(sums[code] for code in sums if code in codes)]
    lines["summed over"] = ", ".join(summed) or ("rows" if "rows_summed" in codes else "nothing")
    gone = {"total_rows": "totals", "duplicates": "repeated rows", "filtered": "filtered rows"}
    gone |= {"geos_dropped": "geos", "files_skipped": "files"}
    left_out = [quoted(facts["columns_left_out"], 8), *(gone[c] for c in gone if c in codes)]
    lines["left out"] = ", ".join(filter(None, left_out)) or "nothing"
    click.secho("Read as", bold=True)
    width = max(map(len, lines))
    for role, text in lines.items():
        click.echo(f"  {role:{width}}  {text}")
    click.secho("\nFirst rows", bold=True)
    rows = facts["first_rows"]
    print_table(list(rows[0]), (list(map(_shown, row.values())) for row in rows), labels=2)


def abridged(findings: Iterable[Finding]) -> list[Finding]:
    """Every warning, and the first notes of each kind: an export may have a thousand parts."""
    kept, seen = [], Counter[str]()
    for finding in dict.fromkeys(findings):
        seen[finding.code] += finding.level == "note"
        if finding.level == "warning" or seen[finding.code] <= _NOTES_OF_A_KIND:
            kept.append(finding)
    if more := sum(max(0, number - _NOTES_OF_A_KIND) for number in seen.values()):
        message = f"And {more:,} more like these; supergeo check --json lists them all."
        kept.append(Finding(code="abridged", message=message, level="note"))
    return kept


def _unnamed(role: str) -> str:
    return "across the header" if role in ("date", "geo") else "the cells of a wide table"


def _first_rows(panel: Panel) -> list[dict[str, Any]]:
    rows: list[dict[str, Any]] = []
    for column, date in enumerate(panel.dates):
        cells = np.array([values[:, column] for values in panel.measures.values()]).T
        for geo in np.flatnonzero(~np.isnan(cells).all(axis=1))[: _FIRST_ROWS - len(rows)]:
            values = [None if np.isnan(value) else float(value) for value in cells[geo]]
            keys = {"date": str(date), "geo": panel.geos[geo]}
            rows.append(keys | dict(zip(panel.measures, values, strict=True)))
        if len(rows) == _FIRST_ROWS:
            break
    return rows


def _shown(value: str | float | None) -> str:
    return f"{value:,.2f}" if isinstance(value, float) else value or ""
