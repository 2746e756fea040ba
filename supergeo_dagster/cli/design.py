"""`supergeo design`: pair the geos of some files and flip the coins."""

from pathlib import Path
from typing import Any

import click

from supergeo_core.assignment import Assignment, randomize
from supergeo_core.design import TREATMENT, Design, DesignConfig, find_design
from supergeo_core.formatting import count
from supergeo_core.panel import match_geos
from supergeo_core.reading import ReadConfig, read_panel, read_places
from supergeo_dagster.cli.ads_editor import ads_options, check_ads
from supergeo_dagster.cli.options import (
    FILE,
    exclude_dates_option,
    exclude_geos_option,
    given,
    locations_option,
    named_option,
    out_option,
)
from supergeo_dagster.cli.reading import reading_options
from supergeo_dagster.cli.terminal import json_option, print_findings, print_table, progress


@click.command()
@click.argument("files", nargs=-1, required=True)
@click.option("--pretest-end", metavar="DATE", help="The last date to use.  [default: the data's]")
@click.option("--pretest-days", type=int, help="The days that totals cover.  [default: 28]")
@click.option("--test-days", type=int, help="The planned length of the test.  [default: 28]")
@click.option(
    "--objective", type=click.Choice(["auto", "total", "trajectory"]), help="What to match on."
)
@click.option("--min-size", type=int, help="The fewest geos in a pair.  [default: 2]")
@click.option("--max-size", metavar="N|auto", help="The most geos in a pair.  [default: 4]")
@click.option("--min-pairs", metavar="N|auto", help="The fewest pairs.  [default: auto]")
@click.option(
    "--effort", type=click.Choice(["quick", "standard", "thorough"]), help="[default: standard]"
)
@click.option("--time-limit", type=float, metavar="SECONDS", help="Stop with the best so far.")
@exclude_dates_option
@exclude_geos_option
@click.option("--treated-share", type=float, help="Of the response, 0.05 to 0.95.  [default: 0.5]")
@named_option("--cells", "SHARE", "One of several treatments.")
@click.option("--never-treat", multiple=True, metavar="GEO", help="Always control. Repeatable.")
@click.option("--always-treat", multiple=True, metavar="GEO", help="Always treated. Repeatable.")
@click.option(
    "--same-arm",
    multiple=True,
    nargs=2,
    metavar="GEO GEO",
    help="Geos to keep together. Repeatable.",
)
@click.option("--regions", type=FILE, help="A table of geo and region, to match within regions.")
@click.option("--covariates", type=FILE, help="A table of geo and further amounts to match on.")
@click.option("--max-pair-share", type=float, help="The most of the total that a pair may hold.")
@click.option("--rerandomize/--no-rerandomize", default=None, help="[default: for trajectories]")
@click.option("--seed", type=int, help="Of the search and the coins.  [default: fresh coins]")
@out_option("A folder for the report, the geo lists and assignment.json.")
@click.option("--replace", is_flag=True, help="Overwrite another assignment in that folder.")
@locations_option
@ads_options
@json_option
@reading_options
def design(
    files: tuple[str, ...],
    out: Path | None,
    replace: bool,
    locations: Path | None,
    ads: dict[str, Any],
    as_json: bool,
    read_config: ReadConfig,
    **settings: Any,
) -> None:
    """Pair geos and choose who is treated."""
    config = DesignConfig(**given(settings))
    with progress() as say:
        say("Reading the data")
        panel = read_panel(list(files), read_config)
        if locations is not None:
            read_places(locations, panel.geos)
        left_out = set(match_geos(config.exclude_geos, panel.geos).values())
        used = [geo for geo in panel.geos if geo not in left_out]
        check_ads(ads, used, [*config.cells] or [TREATMENT])
        found = find_design(panel, config, progress=say)
    assignment = randomize(found, settings["seed"])

    print_findings([*panel.findings, *found.findings, *assignment.findings])
    if out is not None:
        from supergeo_core.report import write_design

        report = write_design(out, found, assignment, replace=replace, locations=locations, **ads)[
            0
        ]
        click.echo(f"Wrote {report}, the geo lists and assignment.json.", err=True)
    elif not as_json:
        click.echo("Nothing was saved. To run this test, keep it with --out FOLDER.", err=True)
    if as_json:
        click.echo(assignment.to_json())
    else:
        _print(found, assignment, with_geos=out is None)


def _print(found: Design, assignment: Assignment, *, with_geos: bool) -> None:
    paired = "" if found.splits else f" in {count(found.pairs, 'pair')}"
    click.echo(
        f"{count(len(assignment.geos), 'geo')}{paired}, matched on "
        f"{'totals' if found.objective == 'total' else 'trajectories'} up to {found.pretest_end}. "
        f"{sum(assignment.treated):,} are treated (seed {assignment.seed})."
    )
    proof = "proven optimal" if found.optimal else f"lower bound {found.lower_bound:.3g}"
    click.echo(
        f"Loss {found.loss:.3g}, against {found.matched_pairs_loss:.3g} for matched pairs; {proof}."
    )
    print_table(
        ["Strategy", "Status", "Loss", "Seconds"],
        [
            [
                row.name,
                row.status,
                "" if row.loss is None else f"{row.loss:.3g}",
                f"{row.seconds:.1f}",
            ]
            for row in found.strategies
        ],
        labels=2,
    )
    if with_geos and found.splits:
        by_arm = assignment.to_frame().groupby("arm").geo.agg("; ".join)
        print_table(["Arm", "Geos"], ([str(arm), geos] for arm, geos in by_arm.items()), labels=2)
    elif with_geos:
        arms = assignment.to_frame().groupby(["pair", "arm"]).geo.agg("; ".join)
        rows = [
            [str(pair), arms[pair, assignment.cells[0]], arms[pair, "control"]]
            for pair in assignment.pair_labels
        ]
        print_table(["Pair", "Treatment", "Control"], rows, labels=3)
