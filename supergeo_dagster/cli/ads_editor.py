"""The options that ask for geo lists in the columns of Google Ads Editor."""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from supergeo_core.reading import read_location_ids
from supergeo_dagster.cli.options import FILE, named

_OPTIONS = (
    click.option("--campaign", metavar="NAME", help="Write geo lists for Google Ads Editor."),
    click.option("--cell-campaigns", help="One cell's campaign. Repeatable.", **named("CAMPAIGN")),
    click.option("--location-ids", type=FILE, help="A table of geo and Google's location id."),
)


def ads_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds the options to a command, which receives `ads`: arguments of `write_design`."""

    @functools.wraps(command)
    def with_ads(
        campaign: str | None,
        cell_campaigns: dict[str, str] | None,
        location_ids: Path | None,
        **options: Any,
    ) -> Any:
        if campaign is not None and cell_campaigns:
            raise click.UsageError("Give either --campaign or --cell-campaigns.")
        given = {"campaign": cell_campaigns or campaign, "location_ids": location_ids}
        ads = {name: value for name, value in given.items() if value is not None}
        if ads and not (len(ads) == len(given) and options["out"]):
            raise click.UsageError("Ads Editor's lists need --campaign, --location-ids and --out.")
        return command(ads=ads, **options)

    for option in reversed(_OPTIONS):
        option(with_ads)
    return with_ads


def check_ads(ads: dict[str, Any], geos: Sequence[str], cells: Sequence[str]) -> None:
    """Finds a mistake before the long work, and not after it."""
    if ads:
        from supergeo_core.report import campaigns_by_cell

        campaigns_by_cell(ads["campaign"], cells)
        read_location_ids(ads["location_ids"], geos)
