"""`supergeo flows`: make a table of flows from coordinates."""

from pathlib import Path

import click

from supergeo_core.reading import flows_by_distance
from supergeo_core.report import to_csv, write_file
from supergeo_dagster.cli.options import FILE, given


@click.command()
@click.argument("locations", type=FILE)
@click.option(
    "--leak",
    type=float,
    required=True,
    help="The share of the effect of a geo's spend that lands in other geos, such as 0.2.",
)
@click.option("--distance-km", type=float, help="Over this distance, a flow falls to 37%.")
@click.option("--neighbors", type=int, help="The most geos that one geo leaks to.")
@click.option(
    "--out", type=click.Path(dir_okay=False, path_type=Path), help="A CSV file for the table."
)
def flows(locations: Path, leak: float, out: Path | None, **decay: float | None) -> None:
    """Make a table of flows from coordinates.

    LOCATIONS has the columns geo, latitude and longitude, and optionally population.
    """
    if out is not None and out.exists():
        raise click.UsageError(f"{out} exists. Remove it, or choose another name.")
    table = flows_by_distance(locations, leak, **given(decay)).to_frame()
    text = to_csv(table.astype({"weight": int}))
    if out is None:
        click.echo(text, nl=False)
    else:
        click.echo(f"Wrote {len(table):,} flows to {write_file(out, text)}.", err=True)
