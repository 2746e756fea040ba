"""Reads one source to records."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from supergeo_core.arrays import Bools, Dates
from supergeo_core.errors import DataError
from supergeo_core.formatting import count
from supergeo_core.panel import clean_name, spelling_findings, stray_date, unify
from supergeo_core.reading.config import ReadConfig
from supergeo_core.reading.formats.cells import Coded, NoRowsError, Table, remark
from supergeo_core.reading.formats.detect import open_table
from supergeo_core.reading.formats.partitions import export_of
from supergeo_core.reading.formats.paths import File, OneSource, expand_one
from supergeo_core.reading.limits import check_grid, within_memory
from supergeo_core.reading.tidying.columns import PanelRoles
from supergeo_core.reading.tidying.dating.dates import ParsedDates, parse_dates
from supergeo_core.reading.tidying.dating.spans import check_spans
from supergeo_core.reading.tidying.geo_values import Origin, Records
from supergeo_core.reading.tidying.layouts.choose import read_entries
from supergeo_core.reading.tidying.layouts.entries import Entries
from supergeo_core.reading.tidying.summing.grid import to_records
from supergeo_core.reading.tidying.summing.rows import Rows
from supergeo_core.reading.tidying.totals import grand_total

BLANK_GEO = "(blank)"


def read_records(source: OneSource, config: ReadConfig | None = None) -> Records:
    """One file or DataFrame, with a finding for how it was read and for each change made."""
    config = config or ReadConfig()
    found, roles = expand_one(source), PanelRoles.of(config)
    file = found if isinstance(found, File) else None
    export, name = file.export if file else None, str(file or "The DataFrame")
    try:
        with within_memory(name):
            entries = read_entries(open_table(found, roles, config.encoding), roles, config)
            date = entries.origin.keys.get("date", "")
            if file and export and [*entries.date.texts] == [entries.table.partition.get(date)]:
                export = export_of(file.path, date)
            records = _read(entries, config, export)
    except NoRowsError:
        if export is None:
            raise
        note = remark(name, "empty_part", "This part of the export is empty.")
        records = Records(
            name, (), np.array([], "datetime64[D]"), {}, (note,), Origin(export=export)
        )
    return replace(records, findings=(*records.findings, *(file.findings if file else ())))


def _read(entries: Entries, config: ReadConfig, export: str | None) -> Records:
    parsed = parse_dates(
        entries.date.texts, config, entries.date_place, entries.origin.keys.get("date", "")
    )
    table = entries.table
    for kind, message in parsed.warnings.items():
        table = table.noting(kind, message, warn=True)
    locate = partial(_locate, table)
    kept = np.ones(len(entries.date.codes), dtype=bool)
    if (
        config.subtotals != "keep"
        and (total := grand_total(entries.geo, entries.values)) is not None
    ):
        kept[total] = False
        message = f"Left out {locate([total])}, which is the sum of all other rows."
        table = table.noting("total_rows", message)
    wanted, table = _wanted_dates(parsed.days, table, config)
    if not wanted.all():
        kept &= wanted[entries.date.codes]
    if export is None and (stray := stray_date(np.unique(parsed.days[wanted]))):
        code = int(np.argmax(parsed.days == stray[0]))
        raise DataError(f"{entries.date_place(code)}: {entries.date.texts[code]!r} {stray[1]}")
    week_date = parsed.week_date or entries.origin.week_date
    if warning := _check_ends(entries, parsed, kept, config):
        table = table.noting("short_week", warning, warn=True)
    if week_date and config.week_date not in ("auto", week_date):
        message = f"It dates weeks by their {week_date}, and week_date says {config.week_date}."
        table = table.noting("week_date_overridden", message, warn=True)

    geo, table = _name_geos(entries.geo, table)
    seconds = np.array(parsed.seconds, dtype=np.int64)
    rows = Rows(
        entries.date.codes, parsed.days, seconds, geo, entries.values, entries.splits, entries.stack
    ).take(kept)
    said = {"export": export, "week_date": week_date, "date_order": parsed.order}
    origin = entries.origin.model_copy(update=said)
    records = to_records(table.name, rows, origin, config, locate, whole=export is None)
    if BLANK_GEO in records.geos:
        table = _note_blank_geos(rows, table)

    values = {}
    for measure, grid in records.values.items():
        if grid.size and np.isnan(grid[0, 0]) and np.isnan(grid).all():
            table = table.noting("empty_column", f"The {measure} column is empty.", warn=True)
        else:
            values[measure] = grid
    summary = table.summary(f"{entries.description}.{parsed.how and f' Dates are {parsed.how}.'}")
    # What is said of a part's rows is said when they meet those of the other parts.
    findings = (summary, *table.findings, *(() if export else records.findings))
    records = replace(records, values=values, findings=findings, rows=rows if export else None)
    if wanted.all() and BLANK_GEO not in records.geos:
        return records
    named = np.array([wanted.all() and geo != BLANK_GEO for geo in records.geos], dtype=bool)
    reports = np.any(records.reported(), axis=1)
    return records.select(named | reports, np.ones(len(records.dates), dtype=bool))


def _locate(table: Table, entries: Sequence[int]) -> str:
    lines = list(dict.fromkeys(str(table.line(entry % len(table))) for entry in entries))
    if len(lines) < len(entries):
        return f"{table.unit} {lines[0]}: two columns"
    return f"{table.unit}{'s' * (len(lines) > 1)} {' and '.join(lines)}"


def _wanted_dates(days: Dates, table: Table, config: ReadConfig) -> tuple[Bools, Table]:
    wanted = np.ones(len(days), dtype=bool)
    if config.first_date:
        wanted &= days >= np.datetime64(config.first_date)
    if config.last_date:
        wanted &= days <= np.datetime64(config.last_date)
    if wanted.all():
        return wanted, table
    dropped = count(len(np.unique(days[~wanted])), "date")
    return wanted, table.noting("filtered", f"Left out {dropped}, by first_date and last_date.")


def _check_ends(
    entries: Entries, parsed: ParsedDates, kept: Bools, config: ReadConfig
) -> str | None:
    """Checks the days that rows cover, if ranges or a column of end dates state them."""
    table, end = entries.table, entries.end
    if end is None and not parsed.lengths.any():
        return None
    starts, lengths = parsed.days[entries.date.codes], parsed.lengths[entries.date.codes]
    if end is not None:
        kept = kept & ~end.where(lambda text: not text.strip())
        dated = end.take(kept)
        settings = config.replace(date_order=parsed.order or config.date_order)
        others = parse_dates(dated.texts, settings, lambda _: f"{table.name}, end date")
        lengths[kept] = np.abs(others.days[dated.codes] - starts[kept]).astype(np.int64) + 1
    rows = np.flatnonzero(kept & (lengths > 0))
    return check_spans(starts[rows], lengths[rows], lambda at: table.place(rows[at] % len(table)))


def _name_geos(cells: Coded, table: Table) -> tuple[Coded, Table]:
    """The commonest spelling names a geo."""
    check_grid(table.name, len(cells.texts) // 4, 1)
    texts = [str(text) if clean_name(text) else BLANK_GEO for text in cells.texts]
    spelling = unify(texts)
    if len(set(spelling.values())) < len(texts):
        uses = np.bincount(cells.codes, minlength=len(texts))
        spelling = unify(text for _, text in sorted(zip(-uses, texts, strict=True)))
    table = replace(table, findings=(*table.findings, *spelling_findings(spelling, table.name)))
    return Coded(cells.codes, [spelling[text] for text in texts]), table


def _note_blank_geos(rows: Rows, table: Table) -> Table:
    blank = rows.geo.where(BLANK_GEO.__eq__)
    if not (blank & rows.reported()).any():
        return table
    found = sorted({rows.position(row) % len(table) for row in np.flatnonzero(blank).tolist()})
    if blank.sum() >= len(rows) / 2:
        raise DataError(
            f"{table.place(found[0])}: the geo is empty here and in half the rows or more. "
            "Fill in the geo on every row."
        )
    message = (
        f"The geo is empty in {count(len(found), 'row')}, the first on {table.unit} "
        f"{table.line(found[0])}. They are kept as the geo {BLANK_GEO!r}."
    )
    return table.noting("blank_geo", message, warn=True)
