"""Reads one source to records."""

from dataclasses import replace

import numpy as np

from supergeo_core.arrays import Bools, Dates
from supergeo_core.errors import DataError
from supergeo_core.formatting import count
from supergeo_core.panel import clean_name, geo_key, spelling_findings, stray_date, unify
from supergeo_core.reading.config import ReadConfig
from supergeo_core.reading.formats.cells import Codes
from supergeo_core.reading.formats.detect import open_table
from supergeo_core.reading.formats.paths import OneSource
from supergeo_core.reading.limits import check_grid
from supergeo_core.reading.tidying.dates import parse_dates
from supergeo_core.reading.tidying.geo_values import Records
from supergeo_core.reading.tidying.layout import Entries, PanelRoles, read_entries
from supergeo_core.reading.tidying.repeats import fill_cells

BLANK_GEO = "(blank)"


def read_records(source: OneSource, config: ReadConfig | None = None) -> Records:
    """One file or DataFrame, with a finding for how it was read and for each change made."""
    config = config or ReadConfig()
    roles = PanelRoles.of(config)
    entries = read_entries(open_table(source, roles, config.encoding), roles, config)
    parsed = parse_dates(entries.date.texts, config, entries.date_place)
    if parsed.warning:
        table = entries.table.noting("utc_times", parsed.warning, warn=True)
        entries = replace(entries, table=table)
    wanted, entries = _wanted_dates(parsed.days, entries, config)
    dates = np.unique(parsed.days[wanted])
    if stray := stray_date(dates):
        code = int(np.argmax(parsed.days == stray[0]))
        raise DataError(f"{entries.date_place(code)}: {entries.date.texts[code]!r} {stray[1]}")

    geos, row, entries = _name_geos(entries)
    name = entries.table.name
    check_grid(name, len(geos), len(dates))
    # Unwanted dates are parked after the grid's end, without their values.
    column = np.where(wanted, np.searchsorted(dates, parsed.days), len(dates))
    cell = (column * len(geos))[entries.date.codes]
    cell += row[entries.geo.codes]
    if not wanted.all():
        kept = wanted[entries.date.codes]
        values = {key: np.where(kept, cells, np.nan) for key, cells in entries.values.items()}
        entries = replace(entries, values=values)
        cell[~kept] = len(dates) * len(geos)
    size = len(dates) * len(geos)
    grids, table = fill_cells(entries, cell, size + 1, parsed.seconds, config.duplicates)

    values = {}
    for measure, grid in grids.items():
        if size and np.isnan(grid[:size]).all():
            table = table.noting("empty_column", f"The {measure} column is empty.", warn=True)
        else:
            values[measure] = grid[:size].reshape(len(dates), len(geos)).T
    summary = table.summary(f"{entries.description}.{parsed.how and f' Dates are {parsed.how}.'}")
    records = Records(name, geos, dates, values, (summary, *table.findings), entries.origin)
    if wanted.all() and BLANK_GEO not in geos:
        return records
    named = np.array([wanted.all() and geo != BLANK_GEO for geo in geos], dtype=bool)
    return records.select(named | np.any(records.reported(), axis=1), np.ones(len(dates), bool))


def _wanted_dates(days: Dates, entries: Entries, config: ReadConfig) -> tuple[Bools, Entries]:
    wanted = np.ones(len(days), dtype=bool)
    if config.first_date:
        wanted &= days >= np.datetime64(config.first_date)
    if config.last_date:
        wanted &= days <= np.datetime64(config.last_date)
    if wanted.all():
        return wanted, entries
    dropped = count(len(np.unique(days[~wanted])), "date")
    table = entries.table.noting("filtered", f"Left out {dropped}, by first_date and last_date.")
    return wanted, replace(entries, table=table)


def _name_geos(entries: Entries) -> tuple[tuple[str, ...], Codes, Entries]:
    """The sorted geos, and each text's place among them. The commonest spelling names a geo."""
    table = entries.table
    check_grid(table.name, len(entries.geo.texts) // 4, 1)
    texts = [str(text) if clean_name(text) else BLANK_GEO for text in entries.geo.texts]
    ranked = texts
    if len(set(map(geo_key, texts))) < len(texts):
        uses = np.bincount(entries.geo.codes, minlength=len(texts))
        ranked = [text for _, text in sorted(zip(-uses, texts, strict=True))]
    spelling = unify(ranked)
    findings = (*table.findings, *spelling_findings(spelling, table.name))
    table = replace(table, findings=findings)
    if blanks := [code for code, text in enumerate(entries.geo.texts) if not clean_name(text)]:
        rows = np.flatnonzero(np.isin(entries.geo.codes, blanks)) % len(table)
        if any((~np.isnan(values[rows])).any() for values in entries.values.values()):
            if len(rows) >= len(entries.geo.codes) / 2:
                raise DataError(
                    f"{table.place(rows[0])}: the geo is empty here and in half the rows or more. "
                    "Fill in the geo on every row."
                )
            message = (
                f"The geo is empty in {count(len(set(rows)), 'row')}, the first on {table.unit} "
                f"{table.line(rows[0])}. They are kept as the geo {BLANK_GEO!r}."
            )
            table = table.noting("blank_geo", message, warn=True)
    geos = tuple(sorted(set(spelling.values())))
    place = {geo: index for index, geo in enumerate(geos)}
    row = np.array([place[spelling[text]] for text in texts], dtype=np.int32)
    return geos, row, replace(entries, table=table)
