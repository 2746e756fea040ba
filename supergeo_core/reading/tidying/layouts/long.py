"""A row per geo and date, with a column per measure or a column that names the measure."""

from contextlib import suppress

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.errors import DataError
from supergeo_core.reading.config import ReadConfig
from supergeo_core.reading.formats.cells import Table, is_blank
from supergeo_core.reading.tidying import labels
from supergeo_core.reading.tidying.amounts import read_numbers
from supergeo_core.reading.tidying.channels import spend_by_channel
from supergeo_core.reading.tidying.columns import PanelRoles, name_key
from supergeo_core.reading.tidying.dating.date_column import find_date, week_date_of
from supergeo_core.reading.tidying.geo_values import Origin
from supergeo_core.reading.tidying.layouts import measures
from supergeo_core.reading.tidying.layouts.entries import (
    Entries,
    data_rows,
    geo_cells,
    not_read,
    unused_names,
)
from supergeo_core.reading.tidying.units import find_currencies


def read_long(table: Table, roles: PanelRoles, config: ReadConfig) -> Entries:
    dated = find_date(table, roles)
    table, date, header = dated.table, dated.index, dated.table.header
    geo = roles.require(table, "geo")
    value = _value_column(table, roles, {date, geo})
    # A column called 'kpi' is the response, unless it names what the value is.
    is_named = value is not None and any(_names_measures(table, i) for i in range(len(header)))
    chosen = {} if is_named else measures.choose_measures(table, roles)
    columns = [index for found in chosen.values() for index in found]
    if not columns and value is None:
        raise _no_measure(table, roles)
    columns = columns or ([] if value is None else [value])
    main = [date, geo, *chosen.get("response", ()), *chosen.get("spend", ())]
    if len(set(main)) < len(main):
        raise DataError(f"{table.name}: one column is given two roles. Check the column settings.")
    used = {date, geo, *columns}
    others = [index for index in range(len(header)) if index not in used]
    table, filters = data_rows(table, config, date, geo, others, columns)
    if table.blank(geo).all() and len(table):
        raise DataError(f"{table.name}, column {header[geo]!r} is empty. Fill in the geos.")
    table = _warn_of_shifts(table, [index for index in others if index > max(used)])

    plain = columns == [value]
    metric = measures.measure_column(table, others, roles, plain=plain, parts=config.split_by or ())
    found: list[str] = []
    if metric is not None:
        others.remove(metric)
        role_of, names, found, table = measures.label_roles(table, table.text(metric).texts, roles)
        numbers, table = _stacked_numbers(table, metric, columns[0], role_of, config.decimal)
        values = measures.unstack(table.text(metric), numbers, role_of)
        chosen = dict.fromkeys(values, columns)
        unused = (*unused_names(table, others), *(text for text in found if text not in role_of))
    elif chosen or not len(table):
        values, table = _read_columns(table, chosen, roles, config.decimal)
        names, unused = measures.source_names(header, chosen), unused_names(table, others)
    else:
        raise _no_measure(table, roles)

    keys = {"date": header[date].strip(), "geo": header[geo].strip()}
    splits = labels.find_splits(table, others, (*(config.split_by or ()), *config.channel_column))
    units, table = find_currencies(table, others, chosen, names, values, config.units)
    if config.channel_column and "spend" in values:
        by_channel = spend_by_channel(table, config.channel_column, values["spend"])
        values |= by_channel
        units |= dict.fromkeys(by_channel if "spend" in units else (), units.get("spend", ""))
    return Entries(
        table,
        table.text(date),
        geo_cells(table, geo, config),
        values,
        splits,
        ", ".join(f"{role} from {name!r}" for role, name in (keys | names).items())
        + not_read(unused),
        lambda code: table.place(table.text(date).first_row(code), date),
        Origin(
            columns=names,
            keys=keys,
            units=units,
            unused=unused,
            campaigns=labels.campaigns(splits),
            filters=filters,
            header=tuple(map(str, (*header, *found))),
            week_date=week_date_of(header[date]),
        ),
        stack=None if metric is None else table.text(metric),
        end=None if dated.end is None else table.text(dated.end),
    )


def _names_measures(table: Table, index: int) -> bool:
    return labels.is_metric(table.header[index]) and labels.holds_text(table.text(index))


def _value_column(table: Table, roles: PanelRoles, keys: set[int]) -> int | None:
    """The one column of amounts, if its name does not say what they are."""
    rest = [index for index in range(len(table.header)) if index not in keys]
    plain = [index for index in rest if measures.is_plain_value(table.header[index])]
    if not plain and all(_names_measures(table, at) for at in roles.numeric(table.header)):
        named = [index for index in rest if name_key(table.header[index]) not in ("", "unnamed0")]
        plain = [index for index in named[:50] if not labels.holds_text(table.text(index))]
    if len(plain) > 1:
        plain = [index for index in plain if name_key(table.header[index]) in ("value", "amount")]
    return plain[0] if len(plain) == 1 else None


def _no_measure(table: Table, roles: PanelRoles) -> DataError:
    error = roles.lacking(table, "response")
    if spend := [table.header[index] for index in measures.unread_spend(table.header, {}, roles)]:
        return DataError(f"{error} {measures.spend_advice(spend)}")
    return error


def _warn_of_shifts(table: Table, columns: list[int]) -> Table:
    for index in columns:
        if is_blank(table.header[index]) and not table.blank(index).all():
            message = (
                f"Column {index + 1} has no name and is not read, but {table.unit} "
                f"{table.line(int(table.blank(index).argmin()))} has a value there. "
                "Check that the row's cells have not shifted."
            )
            table = table.noting("unnamed_column", message, warn=True)
    return table


def _stacked_numbers(
    table: Table, metric: int, value: int, role_of: dict[str, str], decimal: str
) -> tuple[Floats, Table]:
    """Other measures help to decide the decimal mark, but a rate of '3%' is no fault."""
    try:
        (numbers,), table = read_numbers(table, [value], decimal)
    except DataError:
        table = table.without(~table.text(metric).where(role_of.__contains__))
        (numbers,), table = read_numbers(table, [value], decimal)
    return numbers, table


def _read_columns(
    table: Table, chosen: measures.Chosen, roles: PanelRoles, decimal: str
) -> tuple[dict[str, Floats], Table]:
    columns = [index for found in chosen.values() for index in found]
    numbers, table = read_numbers(table, columns, decimal)
    read, values = dict(zip(columns, numbers, strict=True)), {}
    for role, found in chosen.items():
        values[role], table = measures.add_columns(table, [read[index] for index in found])
    unread = measures.unread_spend(table.header, chosen, roles)
    unread = [index for index in unread if not labels.holds_text(table.text(index))]
    if unread and "spend" in values:
        # Channels beside their total need no warning.
        with suppress(DataError):
            total = np.nansum(read_numbers(table, unread, decimal)[0])
            unread = [] if np.isclose(total, np.nansum(values["spend"]), rtol=0.005) else unread
    return values, measures.warn_of_spend(table, table.header, unread, roles)
