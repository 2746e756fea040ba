"""The options that say how to read data files. Each is a `ReadConfig` setting."""

import datetime as dt
import functools
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np

from supergeo_core.errors import DataError
from supergeo_core.experiment import read_experiment
from supergeo_core.formatting import count, listing
from supergeo_core.panel import Panel, has_missing_dates, is_excluded, outlier_findings
from supergeo_core.programme import without_tests
from supergeo_core.reading import ReadConfig, read_panel, within_memory
from supergeo_core.results import Finding, finding_codes
from supergeo_core.settings import DateRange
from supergeo_dagster.cli.options import FILE, flag, setting_options

_OF_DATES = {"missing_dates", "outlier_dates"}

earlier_tests_option = click.option(
    "--earlier-test",
    type=FILE,
    multiple=True,
    help="The experiment.json of a test to take out of the history. Repeatable.",
)


def without_earlier_tests(
    panel: Panel, paths: tuple[Path, ...], start: dt.date | None
) -> tuple[Panel, list[Finding]]:
    """The panel for a test that begins on `start`, and what there is to say about that."""
    if not paths:
        return panel, []
    tests = {str(path): read_experiment(path) for path in paths}
    clean = without_tests(panel, tests, until=start and start - dt.timedelta(days=1))
    return replace(clean, findings=panel.findings), [*clean.findings[len(panel.findings) :]]


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds the options to a command, which receives them as `read_config`."""

    @functools.wraps(command)
    def with_config(*args: Any, **options: Any) -> Any:
        given = {n: value for n in ReadConfig.model_fields if (value := options.pop(f"read_{n}"))}
        if "where" in given:
            given["where"] = _filters(given["where"])
        try:
            with within_memory("The data"):
                return command(*args, read_config=ReadConfig(**given), **options)
        except DataError as error:
            raise type(error)(_with_flags(str(error))) from None

    where = {"multiple": True, "metavar": "COLUMN=VALUE"}
    return setting_options(ReadConfig, prefix="read_", where=where)(with_config)


def read_as_planned(
    files: tuple[str, ...], planned: ReadConfig, stated: ReadConfig
) -> tuple[Panel, list[Finding]]:
    """Reads files as for the plan, apart from the options that are stated now, and says so."""
    kept = planned.model_dump(exclude_defaults=True, exclude=set(stated.given))
    told = f"The files are read with the plan's {listing(map(flag, kept), 10)}"
    try:
        panel = read_panel(list(files), ReadConfig(**kept, **stated.given))
    except DataError as error:
        raise type(error)(
            f"{error} {told}; give another value to replace one." if kept else error
        ) from None
    return panel, [Finding(code="read_as_planned", level="note", message=f"{told}.")] * bool(kept)


def data_findings(panel: Panel, exclude: Sequence[DateRange] = ()) -> list[Finding]:
    """The panel's findings, less those that excluded dates settle. Alike files share one."""
    return _merged_over_files(_outside_of(exclude, panel))


def _outside_of(exclude: Sequence[DateRange], panel: Panel) -> list[Finding]:
    found, excluded = [*panel.findings], is_excluded(panel.dates, exclude)
    if not (excluded.any() and any(each.code in _OF_DATES for each in found)):
        return found
    settled = {"outlier_dates"} if has_missing_dates(panel, excluded) else _OF_DATES
    used = replace(panel, response=np.where(excluded, np.nan, panel.response))
    return [
        *(each for each in found if each.code not in settled),
        *(each for each in outlier_findings(used) if each.code == "outlier_dates"),
    ]


def _merged_over_files(found: list[Finding]) -> list[Finding]:
    of_files = {*finding_codes()["Reading a file"], "geo_spellings", "overlap"}
    alike: dict[object, list[Finding]] = defaultdict(list)
    for each in dict.fromkeys(found):
        said = each.message.partition(": ")[2]
        # Daily exports of one report differ in their dates and their counts of rows.
        said = re.sub(r"\d[\d,]*", "", said) if each.level == "note" else said
        alike[(each.code, said) if said and each.code in of_files else each].append(each)
    merged = []
    for first, *more in alike.values():
        also = f" Likewise in {count(len(more), 'more file')}." if more else ""
        merged.append(first.model_copy(update={"message": first.message + also}))
    return merged


def _with_flags(message: str) -> str:
    """Messages name settings as Python and supergeo.yaml spell them."""
    offered = {opt for option in click.get_current_context().command.params for opt in option.opts}
    names = re.findall(r"(?:[Ss]et|Correct|under) (\w+)", message)
    flags = [flag(name) for name in dict.fromkeys(names) if flag(name) in offered]
    return f"{message} (On the command line: {', '.join(flags)}.)" if flags else message


def _filters(items: tuple[str, ...]) -> dict[str, list[str]]:
    filters: dict[str, list[str]] = {}
    for item in items:
        column, equals, value = item.partition("=")
        if not equals:
            raise click.BadParameter(f"write {item!r} as COLUMN=VALUE.", param_hint="--where")
        filters.setdefault(column.strip(), []).append(value)
    return filters
