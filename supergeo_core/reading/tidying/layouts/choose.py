"""Which layout a table has."""

from dataclasses import replace

import numpy as np

from supergeo_core.reading.config import ReadConfig
from supergeo_core.reading.formats.cells import Coded, Table
from supergeo_core.reading.tidying import labels
from supergeo_core.reading.tidying.columns import PanelRoles, named, usual_role
from supergeo_core.reading.tidying.dating.date_column import holds_dates, is_calendar
from supergeo_core.reading.tidying.dating.stamps import parse_stamp
from supergeo_core.reading.tidying.filler import drop_filler, require_rows
from supergeo_core.reading.tidying.layouts.entries import Entries
from supergeo_core.reading.tidying.layouts.headers import (
    Labels,
    join_header_rows,
    split_column_names,
)
from supergeo_core.reading.tidying.layouts.long import read_long
from supergeo_core.reading.tidying.layouts.wide import dates_across, geos_across


def read_entries(table: Table, roles: PanelRoles, config: ReadConfig) -> Entries:
    if table.partition or roles.score(table.header):
        require_rows(table)
    entries = _by_layout(table, roles, config)
    # Folders tell the rows of an export's parts apart, as columns would.
    folders = {
        key: _constant(value, len(entries.date.codes))
        for key, value in table.partition.items()
        if key not in entries.origin.keys.values()
    }
    if not folders:
        return entries
    splits = folders | entries.splits
    origin = entries.origin.model_copy(update={"campaigns": labels.campaigns(splits)})
    return replace(entries, splits=splits, origin=origin)


def _by_layout(table: Table, roles: PanelRoles, config: ReadConfig) -> Entries:
    heads: Labels = {}
    if config.layout != "long":
        table, heads = join_header_rows(table, roles)
    if config.layout != "long" and not roles.candidates(table.header, "date"):
        dated = [index for index, name in enumerate(table.header) if parse_stamp(name)]
        if 0 not in dated and 2 * len(dated) >= len(table.header) and not holds_dates(table, 0):
            table = _with_partition(table, roles, config, has_dates=True)
            return dates_across(table, heads, roles, config, dated[0])
    if table.partition:
        own = bool(roles.candidates(table.header, "date")) or any(
            holds_dates(table, index) and not labels.is_bookkeeping(name)
            for index, name in enumerate(table.header[:50])
        )
        table = _with_partition(table, roles, config, has_dates=own)
    has_geo = config.geo_column or roles.candidates(table.header, "geo")
    if not heads and (config.layout == "wide" or (config.layout == "auto" and not has_geo)):
        table, heads = split_column_names(table, roles)
    wide = not (has_geo or roles.numeric(table.header)) and len(table.header) > 2
    if heads or config.layout == "wide" or (config.layout == "auto" and wide):
        return geos_across(table, heads, roles, config)
    return read_long(table, roles, config)


def _with_partition(
    table: Table, roles: PanelRoles, config: ReadConfig, *, has_dates: bool
) -> Table:
    """Adds the columns that folders stand for, unless the file fills their role itself."""
    lacks_geo = roles.numeric(table.header) and not roles.candidates(table.header, "geo")
    stated = [*config.where, *config.geo_within, *config.date_column, *config.geo_column]
    added = {}
    for key, value in table.partition.items():
        role = usual_role(key)
        if role == "date" or is_calendar(key) or (not value.isdigit() and parse_stamp(value)):
            is_needed = not has_dates
        else:
            is_needed = bool(lacks_geo) if role == "geo" else role is None
        if (is_needed or named([key], stated)) and not named(table.header, [key]):
            added[key] = value
    if added:
        # Footnotes and empty rows would no longer look like them.
        table = drop_filler(table, [0])
    for key, value in added.items():
        table = table.with_column(key, _constant(value, len(table)))
    return table


def _constant(text: str, size: int) -> Coded:
    return Coded(np.zeros(size, dtype=np.int32), [text] if size else [])
