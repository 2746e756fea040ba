"""A column per geo, or a column per date."""

from dataclasses import replace

import numpy as np

from supergeo_core.errors import DataError
from supergeo_core.formatting import quoted
from supergeo_core.reading.config import ReadConfig
from supergeo_core.reading.formats.cells import Coded, Table, is_blank
from supergeo_core.reading.tidying import labels
from supergeo_core.reading.tidying.amounts import read_numbers
from supergeo_core.reading.tidying.columns import PanelRoles, name_key, named, usual_role
from supergeo_core.reading.tidying.dating.date_column import (
    find_date,
    holds_dates,
    is_calendar,
    week_date_of,
)
from supergeo_core.reading.tidying.filler import is_summary, is_total
from supergeo_core.reading.tidying.geo_values import Origin
from supergeo_core.reading.tidying.layouts import measures
from supergeo_core.reading.tidying.layouts.entries import (
    Entries,
    data_rows,
    geo_cells,
    not_read,
    unused_names,
)
from supergeo_core.reading.tidying.layouts.headers import Labels, crossed_names
from supergeo_core.reading.tidying.layouts.wide_measure import wide_measure
from supergeo_core.reading.tidying.units import find_currencies


def geos_across(table: Table, heads: Labels, roles: PanelRoles, config: ReadConfig) -> Entries:
    dated = find_date(table, roles)
    table, date = dated.table, dated.index
    rest = [index for index in range(len(table.header)) if index != date]
    if heads:
        across = [index for index in rest if index in heads or is_blank(table.header[index])]
        across = [index for index in across if index >= min(heads)]
    else:
        across = [index for index in rest if index != dated.end and not _is_label(table, index)]
        across, table = _geo_columns(table, date, across, len(across) < len(rest), roles, config)
    others = sorted(set(rest).difference(across))
    entries = _unpivot(table, heads, roles, config, across, others, date=date)
    if dated.end is None:
        return entries
    return replace(entries, end=_tiled(entries.table.text(dated.end), len(entries.date.codes)))


def dates_across(
    table: Table, heads: Labels, roles: PanelRoles, config: ReadConfig, first: int
) -> Entries:
    geo = roles.find(table, "geo")
    if geo is None:
        geo = roles.require(table, "geo") if config.geo_column or first > 1 else 0
        names = [text for text in table.text(0).texts[:200] if roles.is_measure(text)]
        if config.layout == "auto" and 2 * len(names) >= len(table.text(0).texts) > 0:
            raise _no_geos(table, "rows", names)
    added = {index for index, name in enumerate(table.header) if name in table.partition}
    rest = [index for index in range(len(table.header)) if index != geo]
    others = [index for index in rest if index < first or index in added]
    across = [index for index in rest if index >= first and index not in added]
    return _unpivot(table, heads, roles, config, across, others, geo=geo)


def _is_label(table: Table, index: int) -> bool:
    name = table.header[index]
    if index == 0 and name_key(name) in ("", "unnamed0", "index"):
        return True
    if name in table.partition or name_key(name) in ("notes", "note") or is_calendar(name):
        return True
    if usual_role(name) == "date" or labels.is_metric(name) or labels.is_campaign(name):
        return True
    return labels.is_id(name) or (index < 20 and holds_dates(table, index))


def _geo_columns(
    table: Table,
    date: int,
    across: list[int],
    has_labels: bool,
    roles: PanelRoles,
    config: ReadConfig,
) -> tuple[list[int], Table]:
    """A column of numbers is a geo, unless the table looks long or its name is a measure's."""
    texts = [index for index in across if labels.holds_only_words(table.text(index))]
    numeric = sorted(set(across).difference(texts))
    dropped = set(named(table.header, config.drop_geos))
    names = [table.header[i] for i in numeric if i not in dropped]
    metrics = [name for name in names if roles.is_measure(name)]
    if config.layout == "auto":
        # A long table whose columns have unknown names repeats each date.
        repeats = 2 * len(table.text(date).texts) <= len(table) - table.blank(date).sum()
        worded = set(range(len(table.header))).difference(numeric)
        stacked = any(any(map(roles.roles_of, table.text(i).texts[:20])) for i in worded)
        if repeats and not stacked and (texts or not has_labels):
            raise roles.lacking(table, "geo")
        if metrics and 4 * len(metrics) >= len(names):
            raise _no_geos(table, "columns", metrics)
        if len(numeric) < 2:
            raise roles.lacking(table, "geo")
        if metrics:
            message = f"Took {quoted(metrics)} for geos. If not, list them under drop_geos."
            table = table.noting("measure_as_geo", message, warn=True)
        if crossed := crossed_names(names):
            message = (
                f"Took columns such as {names[0]!r} for geos. If {quoted(crossed)} are measures, "
                "set response_column and spend_column to them; if not, set layout to 'wide'."
            )
            table = table.noting("measure_as_geo", message, warn=True)
    if texts:
        message = f"Did not take {quoted(table.header[i] for i in texts)} for geos: no numbers."
        table = table.noting("text_columns", message, warn=True)
    return numeric, table


def _no_geos(table: Table, what: str, names: list[str]) -> DataError:
    return DataError(
        f"{table.name} has no geos: its {what} {quoted(names)} are named like measures. Export it "
        "by geo. If a column holds the geos, set geo_column; if these are geos, set layout to "
        "'wide'."
    )


def _tiled(cells: Coded, size: int) -> Coded:
    return Coded(np.resize(cells.codes, size), cells.texts)


def _value_columns(table: Table, across: list[int], *, are_dates: bool) -> tuple[list[int], Table]:
    for index in across:
        if is_blank(table.header[index]) and not table.blank(index).all():
            raise DataError(f"{table.name}: column {index + 1} has values and no name. Name it.")
    is_derived = is_summary if are_dates else is_total
    if totals := [name for index in across if is_derived(name := table.header[index])]:
        message = f"Left out the total column {quoted(dict.fromkeys(totals))}."
        table = table.noting("total_rows", message)
    across = [i for i in across if not (is_blank(table.header[i]) or table.header[i] in totals)]
    if not across:
        raise DataError(f"{table.name} has no column of values. Check the layout setting.")
    return across, table


def _unpivot(
    table: Table,
    heads: Labels,
    roles: PanelRoles,
    config: ReadConfig,
    across: list[int],
    others: list[int],
    *,
    date: int | None = None,
    geo: int | None = None,
) -> Entries:
    """One of `date` and `geo` is a column. The other is in the header of the columns `across`."""
    key = date or geo or 0
    across, table = _value_columns(table, across, are_dates=date is None)
    across = [index for index in across if index in heads or not heads]
    role_of: dict[str, str] = {}
    found: list[str] = []
    if heads:
        role_of, names, found, table = measures.label_roles(
            table, [heads[i] for i in across], roles
        )
        across = [index for index in across if heads[index] in role_of]
    table, filters = data_rows(table, config, date, geo, others, across)
    numbers, table = read_numbers(table, across, config.decimal)
    size = len(table) * len(across)

    def repeated(texts: list[str]) -> Coded:
        codes = np.repeat(np.arange(len(across), dtype=np.int32), len(table))
        return Coded(codes, texts if len(table) else [])

    def date_place(code: int) -> str:
        if date is None:
            return f"{table.name}, header of column {across[code] + 1}"
        return table.place(table.text(key).first_row(code), key)

    stack = repeated([heads[index] for index in across]) if heads else None
    parts = config.split_by or ()
    metric = measures.measure_column(table, others, roles, plain=not heads, parts=parts)
    if metric is not None and _has_roles(table.text(metric), roles):
        role_of, names, found, table = measures.label_roles(table, table.text(metric).texts, roles)
        stack, others = _tiled(table.text(metric), size), [i for i in others if i != metric]
    title = ""
    if stack is None:
        measure, title = wide_measure(table, others, key, config)
        label = "" if metric is None else table.text(metric).texts[0].strip()
        names, values = {measure: label}, {measure: np.concatenate(numbers)}
    else:
        values = measures.unstack(stack, np.concatenate(numbers), role_of)
    chosen = {m: [i for i in across if not heads or role_of[heads[i]] == m] for m in values}
    units, table = find_currencies(table, others, chosen, names, values, config.units)

    down = _tiled(table.text(key) if geo is None else geo_cells(table, geo, config), size)
    top = repeated([table.header[index] for index in across])
    splits = labels.find_splits(table, others, parts)
    unused = (*unused_names(table, others), *(text for text in found if text not in role_of))
    contents = ", ".join(f"{role} from {name!r}" if name else role for role, name in names.items())
    return Entries(
        table,
        *((top, down) if date is None else (down, top)),
        values,
        {name: _tiled(cells, size) for name, cells in splits.items()},
        f"a column per {'date' if date is None else 'geo'}, holding {contents}{not_read(unused)}",
        date_place,
        Origin(
            columns=names,
            keys={"geo" if date is None else "date": table.header[key].strip()},
            title=title,
            units=units,
            unused=unused,
            campaigns=labels.campaigns(splits),
            filters=filters,
            header=(*unused_names(table, [key, *others]), *found),
            week_date=None if date is None else week_date_of(table.header[date]),
        ),
        stack=stack,
    )


def _has_roles(cells: Coded, roles: PanelRoles) -> bool:
    """A lone label that no role takes, such as 'Sessions', is still what the table holds."""
    return len(cells.texts) > 1 or any(roles.candidates(cells.texts, m) for m in roles.measures)
