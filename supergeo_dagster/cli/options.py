"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

FILE = click.Path(exists=True, dir_okay=False, path_type=Path)

treatment_code_option = click.option(
    "--treatment-code", metavar="CODE", help="What marks treated geos in the table."
)
control_code_option = click.option(
    "--control-code", metavar="CODE", help="What marks control geos in the table."
)
exclude_dates_option = click.option(
    "--exclude-dates", multiple=True, metavar="DATE[..DATE]", help="Dates to leave out. Repeatable."
)
exclude_geos_option = click.option(
    "--exclude-geos", multiple=True, metavar="GEO", help="A geo to leave out. Repeatable."
)
locations_option = click.option(
    "--locations", type=FILE, help="GeoJSON, or a table of geo, latitude and longitude, for a map."
)


def named_option(
    flag: str, value: str, text: str
) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """A repeatable NAME=VALUE, which the command receives as a mapping."""

    def as_mapping(
        _: click.Context, __: click.Parameter, items: tuple[str, ...]
    ) -> dict[str, str] | None:
        if bad := [item for item in items if "=" not in item]:
            raise click.BadParameter(f"write {bad[0]!r} as NAME={value}.")
        return {
            name.strip(): rest.strip() for name, rest in (i.rsplit("=", 1) for i in items)
        } or None

    return click.option(
        flag,
        multiple=True,
        metavar=f"NAME={value}",
        callback=as_mapping,
        help=f"{text} Repeatable.",
    )


def method_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """The settings that a plan and its readout share."""
    options = [
        click.option("--break-even", type=float, help="The iROAS that pays back.  [default: 1]"),
        click.option("--margin", type=float, help="The share of the response that is profit."),
        click.option("--value-per-conversion", type=float, help="If the response is a count."),
        click.option(
            "--response-kind",
            type=click.Choice(["auto", "money", "count"]),
            help="[default: by the column's name]",
        ),
        click.option(
            "--baseline",
            type=click.Choice(["auto", "frozen", "fresh"]),
            help="fresh forecasts each measure up to the test.  [default: as frozen]",
        ),
        named_option("--cell-test-types", "TYPE", "One cell's test type."),
        click.option("--swap-date", metavar="DATE", help="A crossover's other side starts then."),
        click.option("--washout-days", type=int, help="Untreated days before the swap."),
        click.option(
            "--sequential", is_flag=True, default=None, help="Allow a look at every date."
        ),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def out_option(text: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    return click.option("--out", type=click.Path(file_okay=False, path_type=Path), help=text)


def given(options: dict[str, Any]) -> dict[str, Any]:
    """The options that were set, so that defaults live in the config classes alone."""
    return {name: value for name, value in options.items() if value not in (None, ())}
