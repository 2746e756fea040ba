"""The options that say how to read data files. Each is a `ReadConfig` setting."""

import functools
import re
from collections.abc import Callable
from typing import Any

import click

from supergeo_core.errors import DataError
from supergeo_core.reading import ReadConfig, within_memory


def _choice(*values: str) -> dict[str, Any]:
    return {"type": click.Choice(values)}


_NAMES = {"multiple": True, "metavar": "NAME"}
_OPTIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "date_column": ("The column with dates. Repeat it if files differ.", _NAMES),
    "geo_column": ("The column with geos. Repeat it if files differ.", _NAMES),
    "response_column": ("The column with the response. Repeat it if files differ.", _NAMES),
    "spend_column": ("The column with spend. Repeat it if files differ.", _NAMES),
    "sum_spend": ("A column to add into spend, such as a channel's. Repeatable.", _NAMES),
    "geo_within": ("A column, such as state, that tells geos of one name apart.", _NAMES),
    "kpi_columns": ("A further KPI to read. Repeatable.", _NAMES),
    "layout": ("A row per geo and date, or a column per geo.", _choice("long", "wide")),
    "wide_measure": ("What a wide table holds, if it does not say.", _choice("response", "spend")),
    "encoding": ("The encoding of files that are not Unicode.", {"metavar": "NAME"}),
    "decimal": ("The decimal mark.", _choice(".", ",")),
    "date_order": ("How to read 04/03/25.", _choice("day_first", "month_first", "year_first")),
    "timezone": ("Where timestamps' days start at midnight.", {"metavar": "ZONE"}),
    "period": ("What one row covers.", _choice("daily", "weekly")),
    "week_date": ("Which end of its week a row is dated by.", _choice("start", "end")),
    "week_numbers": ("Whether week 10 is from Monday (iso) or Sunday (us).", _choice("iso", "us")),
    "units": ("Amounts are in one currency, whatever they are labelled.", _choice("same")),
    "where": ("Keep only such rows. Repeatable.", {"multiple": True, "metavar": "COLUMN=VALUE"}),
    "first_date": ("Leave out earlier rows.", {"metavar": "DATE"}),
    "last_date": ("Leave out later rows.", {"metavar": "DATE"}),
    "drop_geos": ("A geo to leave out of the data. Repeatable.", _NAMES),
    "geo_map": ("A table of fine geos and the geos to sum them to.", {"metavar": "FILE"}),
    "unmapped": ("Geos that --geo-map lacks.", _choice("refuse", "drop")),
    "split_by": ("A column whose rows add up to a geo's day. Repeatable.", _NAMES),
    "subtotals": ("Rows or columns that equal the sum of others.", _choice("drop", "keep")),
    "duplicates": ("Rows of one file for the same geo and date.", _choice("sum", "last")),
    "overlap": ("Files that cover the same geo and date.", _choice("replace", "sum")),
    "absent": ("What a missing geo-date means.", _choice("auto", "zero", "zero_spend", "refuse")),
}


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds the options to a command, which receives them as `read_config`."""

    @functools.wraps(command)
    def with_config(*args: Any, **options: Any) -> Any:
        given = {name: value for name in _OPTIONS if (value := options.pop(f"read_{name}"))}
        if "where" in given:
            given["where"] = _filters(given["where"])
        try:
            with within_memory("The data"):
                return command(*args, read_config=ReadConfig(**given), **options)
        except DataError as error:
            raise type(error)(_with_flags(str(error))) from None

    for name, (text, details) in reversed(_OPTIONS.items()):
        click.option(_flag(name), f"read_{name}", help=text, **details)(with_config)
    return with_config


def _with_flags(message: str) -> str:
    """Messages name settings as Python and supergeo.yaml spell them."""
    offered = {
        flag for option in click.get_current_context().command.params for flag in option.opts
    }
    names = re.findall(r"(?:[Ss]et|Correct|under) (\w+)", message)
    flags = [flag for name in dict.fromkeys(names) if (flag := _flag(name)) in offered]
    return f"{message} (On the command line: {', '.join(flags)}.)" if flags else message


def _flag(setting: str) -> str:
    return f"--{setting.replace('_', '-')}"


def _filters(items: tuple[str, ...]) -> dict[str, list[str]]:
    filters: dict[str, list[str]] = {}
    for item in items:
        column, equals, value = item.partition("=")
        if not equals:
            raise click.BadParameter(f"write {item!r} as COLUMN=VALUE.", param_hint="--where")
        filters.setdefault(column.strip(), []).append(value)
    return filters
